"""Benchmarks of one pair of clouds. Each yields the rows of a table."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import (
    NO_CAP,
    Setting,
    certified,
    isolated,
    ours,
    pot,
    pot_lazy,
    require_agreement,
    run,
    scipy_assignment,
    timed,
)
from workloads import Pair, available, make

PEERS = {"ot.emd2": pot, "ot.emd2_lazy": pot_lazy, "SciPy": scipy_assignment}


def against_pot(setting: Setting) -> Iterator[dict]:
    """Every workload at 10,000 points."""
    for name in available(setting.data):
        pair = make(name, setting.size(10_000), data=setting.data)
        for p in 1, 2:
            mine, theirs = run(ours, pair, p, repeats=5), run(pot, pair, p)
            require_agreement(mine.cost, theirs.cost)
            yield {
                "workload": name,
                "p": p,
                "ours (s)": mine.seconds,
                "POT (s)": theirs.seconds,
                "times faster": theirs.seconds / mine.seconds,
                "ours (MB)": mine.megabytes,
                "POT (MB)": theirs.megabytes,
            }


def small(setting: Setting) -> Iterator[dict]:
    """One call on small clouds, checks included, with the three solvers taking turns."""
    for n in 30, 100, 300, 1000:
        pairs = [
            make("uniform", n, seed) for seed in range(max(1, round(setting.scale * 6000 / n)))
        ]
        rounds = []
        for _ in range(6):
            turns = [
                timed(partial(_each, solver, pairs)) for solver in (ours, pot, scipy_assignment)
            ]
            require_agreement(turns[0][0], turns[1][0])
            rounds.append([seconds for _, seconds in turns])
        mine, by_pot, by_scipy = np.median(rounds[1:], axis=0) * 1e3 / len(pairs)
        times = {"ours (ms)": mine, "POT (ms)": by_pot, "SciPy (ms)": by_scipy}
        yield {"points": n, **times, "times faster than the better": min(by_pot, by_scipy) / mine}


def _each(solver: object, pairs: list[Pair]) -> list[float]:
    return [solver(pair, 1) for pair in pairs]


def scaling(setting: Setting) -> Iterator[dict]:
    """Time and memory against size, for `uniform` with p = 2, beside three peers."""
    for n in 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000:
        pair = make("uniform", setting.size(n))
        runs = {"ours": run(ours, pair, 2, repeats=3)}
        runs |= {name: run(peer, pair, 2) for name, peer in PEERS.items() if n <= 10_000}
        for name, result in runs.items():
            require_agreement(result.cost, runs["ours"].cost)
            yield {
                "solver": name,
                "points": len(pair.a),
                "seconds": result.seconds,
                "MB": result.megabytes,
            }


def _nearest_neighbours(pair: Pair, _: int) -> float:
    from scipy.spatial import cKDTree

    return float(cKDTree(pair.a).query(pair.b)[0].mean())


def _large_times(name: str, n: int, seeds: int) -> list[float]:
    """Return the mean times of one thread, two and cKDTree, which take turns on several pairs."""
    solvers, rounds = (ours, partial(ours, n_jobs=2), _nearest_neighbours), []
    for seed in 0, *range(seeds):
        pair = make(name, n, seed)
        costs, seconds = zip(*(timed(partial(solver, pair, 2)) for solver in solvers), strict=True)
        if costs[0] != costs[1]:
            raise RuntimeError("two threads gave other bits than one")
        rounds.append(seconds)
    return np.mean(rounds[1:], axis=0).tolist()


def large(setting: Setting) -> Iterator[dict]:
    """Large clouds with p = 2, on one thread and on two, beside a nearest-neighbour search."""
    for name, sizes in ("uniform", (100_000, 1_000_000)), ("weighted", (10_000, 100_000)):
        before = None
        for n in map(setting.size, sizes):
            one, two, tree = isolated(_large_times, name, n, 20 if before is None else 5)
            yield {
                "workload": name,
                "points": n,
                "1 thread (s)": one,
                "2 threads (s)": two,
                "gain": one / two,
                "growth, 1 thread": before and one / before[0],
                "growth, 2 threads": before and two / before[1],
                "2 threads over cKDTree": two / tree,
                "MB": run(partial(ours, n_jobs=2), make(name, n), 2).megabytes,
            }
            before = one, two


def _pot_lines(pair: Pair, _: int) -> float:
    import dchungarian.pot as ot

    costs = ot.dist(pair.a, pair.b)
    costs /= costs.max()
    return float(ot.emd2([], [], costs))


def memory(setting: Setting) -> Iterator[dict]:
    """Whole jobs whose cost matrix would take 20 GB or more."""
    real = "taxi" if "taxi" in available(setting.data) else "gaussian"
    jobs = {
        f"`solve` and `certify`, `{real}`, p=1": (certified, real, 50_000),
        "`ot.dist`, `M /= M.max()` and `ot.emd2` through the swap, `uniform`": (
            _pot_lines,
            "uniform",
            60_000,
        ),
    }
    for job, (solver, name, n) in jobs.items():
        result = run(solver, make(name, setting.size(n), data=setting.data), 1)
        yield {
            "job": job,
            "points": setting.size(n),
            "seconds": result.seconds,
            "MB": result.megabytes,
        }


def _pot_by_product(pair: Pair) -> float:
    import ot

    return float(ot.emd2([], [], ot.dist(pair.a, pair.b), numItermax=NO_CAP))


def dimensions(setting: Setting) -> Iterator[dict]:
    """Gaussian clouds in many dimensions with p = 2, against POT's own matrix product."""
    for n in setting.size(1000), setting.size(3000):
        for d in 10, 100, 768:
            pair = Pair(*np.random.default_rng(0).normal(size=(2, n, d)))
            (cost, mine), (wanted, theirs) = (
                timed(work, 3) for work in (partial(ours, pair, 2), partial(_pot_by_product, pair))
            )
            require_agreement(cost, wanted)
            yield {
                "points": n,
                "dimensions": d,
                "ours (s)": mine,
                "POT (s)": theirs,
                "times faster": theirs / mine,
            }


def start_up(_: Setting) -> Iterator[dict]:
    """Time a new interpreter that imports the package and solves 3,000 points."""
    code = "import numpy, dchungarian; dchungarian.emd_dc(*numpy.random.rand(2, 3000, 2))"
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        start = partial(subprocess.run, [sys.executable, "-c", code], env=environment, check=True)
        yield {"Numba's cache": "empty", "seconds": timed(start)[1]}
        yield {"Numba's cache": "warm", "seconds": timed(start, 7)[1]}
