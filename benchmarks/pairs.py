"""One pair of clouds that POT can solve too. Each benchmark yields the rows of a table."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from measure import Setting, ours, pot, require_agreement, scipy_assignment, timed
from workloads import Pair, available, make

NAMES = (
    "uniform",
    "weighted",
    "apart",
    "drift",
    "clusters",
    "photos",
    "taxi",
    "uber",
    "cube",
    "ten-dim",
)


def against_pot(setting: Setting) -> Iterator[dict]:
    """4,096 points, beside `ot.emd2` and its cost matrix."""
    pot(make("uniform", 8), 1)
    for name in available(NAMES, setting.data):
        pair, row = make(name, setting.size(4096), data=setting.data), {"workload": name}
        for p in 1, 2:
            cost, mine = timed(partial(ours, pair, p), 5)
            wanted, theirs = timed(partial(pot, pair, p))
            require_agreement(cost, wanted)
            row[f"p = {p}: ours (s)"], row[f"p = {p}: POT (s)"] = mine, theirs
            row[f"p = {p}: times faster"] = theirs / mine
        yield row


def _on_line(pair: Pair, _: int) -> float:
    from scipy.stats import wasserstein_distance

    return wasserstein_distance(pair.a, pair.b)


def _each(solver: Callable[[Pair, int], float], pairs: list[Pair]) -> list[float]:
    return [solver(pair, 1) for pair in pairs]


def _times_faster(peer: Callable[[Pair, int], float], pairs: list[Pair]) -> float:
    """Let a peer and `emd_dc` take turns, and leave out the first round."""
    ratios = []
    for _ in range(4):
        (cost, mine), (wanted, theirs) = (timed(partial(_each, s, pairs)) for s in (ours, peer))
        require_agreement(cost, wanted)
        ratios.append(theirs / mine)
    return float(np.median(ratios[1:]))


def small(setting: Setting) -> Iterator[dict]:
    """How many times faster one call on small clouds is, checks included."""
    for name, label, peer in (
        ("uniform", "POT", pot),
        ("uniform", "SciPy's `cdist` and `linear_sum_assignment`", scipy_assignment),
        ("weighted", "POT", pot),
        ("line", "SciPy's `wasserstein_distance`", _on_line),
    ):
        row = {"workload": name, "against": label}
        for n in 30, 100, 300, 1000:
            pairs = [make(name, n, seed) for seed in range(max(1, setting.size(3000) // n))]
            row[f"{n:,} points"] = _times_faster(peer, pairs)
        yield row


def start_up(_: Setting) -> Iterator[dict]:
    """Time a new interpreter that imports the package and solves 3,000 points."""
    code = "import numpy, dchungarian; dchungarian.emd_dc(*numpy.random.rand(2, 3000, 2))"
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        start = partial(subprocess.run, [sys.executable, "-c", code], env=environment, check=True)
        yield {"Numba's cache": "empty", "seconds": timed(start)[1]}
        yield {"Numba's cache": "warm", "seconds": timed(start, 7)[1]}
