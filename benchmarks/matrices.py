"""Ready cost matrices, and embeddings, against POT and the assignment codes of SciPy and `lap`."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from measure import NO_CAP, Setting, require_agreement
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import dchungarian

SQUARE = "moons", "moons-distance", "fifty-dim", "random", "integers"
OTHERS = "unequal", "gromov", "cosine", "random-weighted"
# A call is repeated until it has taken this long in all.
SECONDS = 0.2


def best_time(call: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return a call's result, and its least processor time."""
    times: list[float] = []
    while len(times) < repeats or sum(times) < SECONDS:
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return result, min(filter(None, times))  # A coarse clock can give zero.


def _moons(n: int, seed: int) -> np.ndarray:
    from sklearn.datasets import make_moons

    return make_moons(n, noise=0.1, random_state=seed)[0]


def _gromov_step(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the linearised cost of Gromov-Wasserstein, at the plan that sorts the first axes."""
    first, second = (cdist(*[cloud[cloud[:, 0].argsort()]] * 2) for cloud in (x, y))
    loss = first @ second / -len(x)
    return loss - loss.min()


def problem(name: str, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return two histograms, and a matrix with `n` rows."""
    rng = np.random.default_rng(seed)
    m = n if name in (*SQUARE, "gromov") else round(0.7 * n) + 1
    if name in ("moons", "moons-distance", "unequal"):
        costs = cdist(rng.standard_normal((n, 2)), _moons(m, seed))
        costs **= 1 if name == "moons-distance" else 2
    elif name == "fifty-dim":
        costs = cdist(rng.standard_normal((n, 50)), rng.standard_normal((m, 50)) + 0.2) ** 2
    elif name == "cosine":
        x, y = rng.standard_normal((n, 30)) + 0.3, rng.standard_normal((m, 30)) + 0.2
        costs = cdist(x, y, "cosine")
    elif name == "gromov":
        costs = _gromov_step(_moons(n, seed), rng.standard_normal((m, 3)))
    else:
        costs = np.floor(100 * rng.random((n, m))) if name == "integers" else rng.random((n, m))
    is_even = name in (*SQUARE, "unequal")
    a, b = (np.ones(size) if is_even else rng.random(size) for size in (n, m))
    return a / a.sum(), b / b.sum(), costs


def _times(peer: Callable[[], float], ours: Callable[[], float]) -> list[float]:
    (expected, theirs), (found, own) = best_time(peer), best_time(ours, 3)
    require_agreement(found, expected)
    return [theirs, own]


def _times_faster(peer: Callable[[], float], ours: Callable[[], float]) -> float:
    theirs, own = _times(peer, ours)
    return theirs / own


def matrices(setting: Setting) -> Iterator[dict]:
    """How many times faster the swap's `emd2` is than POT's, on the same matrix."""
    import ot

    import dchungarian.pot

    for name in *SQUARE, *OTHERS:
        row: dict[str, Any] = {"matrix": name}
        for size in 128, 1000, 4000:
            data = problem(name, setting.size(size))
            calls = (partial(lib.emd2, *data, numItermax=NO_CAP) for lib in (ot, dchungarian.pot))
            theirs, own = row[f"seconds, {size}"] = _times(*calls)
            row[f"{size:,} rows"] = theirs / own
        yield row


def _by_scipy(costs: np.ndarray) -> float:
    return costs[linear_sum_assignment(costs)].mean()


def _by_lap(costs: np.ndarray) -> float:
    from lap import lapjv

    return lapjv(costs)[0] / len(costs)


def assignments(setting: Setting) -> Iterator[dict]:
    """Do the same against the assignment codes, whose time on the moons grows as the cube."""
    from dchungarian.pot import emd2

    for name in SQUARE:
        row: dict[str, Any] = {"matrix": name}
        for peer, solver in ("SciPy", _by_scipy), ("lapjv", _by_lap):
            for size in 128, 1000, 2000:
                data, ratio = problem(name, setting.size(size)), math.nan
                if solver is _by_scipy or find_spec("lap"):
                    ratio = _times_faster(partial(solver, data[2]), partial(emd2, *data))
                row[f"{peer}, {size:,}"] = ratio
        yield row


def embeddings(setting: Setting) -> Iterator[dict]:
    """`emd_dc` against `ot.dist` and `ot.emd2`, in 768 dimensions whose widths fall off."""
    import ot

    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((768, 768)))[0] / np.arange(1, 769)[:, None] ** 0.6
    for size in 1000, 4000:
        x, y = ((rng.standard_normal((setting.size(size), 768)) + at) @ axes for at in (0, 0.1))
        ratio = _times_faster(
            lambda x=x, y=y: ot.emd2([], [], ot.dist(x, y), numItermax=NO_CAP) ** 0.5,
            partial(dchungarian.emd_dc, x, y, p=2),
        )
        yield {"points": len(x), "times faster": ratio}
