"""The solvers, and how their time and memory are taken."""

import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from workloads import Pair, make

import dchungarian

NO_CAP = 10**12


class Setting(NamedTuple):
    """The folder of real data, and a factor on all sizes for a quick trial."""

    data: Path | None
    scale: float

    def size(self, full: int) -> int:
        """Scale a size."""
        return max(round(full * self.scale), min(full, 8))


class Run(NamedTuple):
    """The cost that a solver found, its time, and the peak memory of its process."""

    cost: float
    seconds: float
    megabytes: float


def _matrix(pair: Pair, p: int) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return cdist(pair.a, pair.b, "euclidean" if p == 1 else "sqeuclidean")


def ours(pair: Pair, p: int, **options: Any) -> float:
    """Solve with `emd_dc`."""
    return dchungarian.emd_dc(**pair.keywords, p=p, **options) ** p


def pot(pair: Pair, p: int) -> float:
    """Build the cost matrix, and solve with `ot.emd2` with no cap on iterations."""
    import ot

    masses = ([] if weights is None else weights for weights in pair[2:4])
    return float(ot.emd2(*masses, _matrix(pair, p), numItermax=NO_CAP))


def pot_lazy(pair: Pair, p: int) -> float:
    """Solve with `ot.emd2_lazy`, which keeps no cost matrix."""
    import ot

    metric = "euclidean" if p == 1 else "sqeuclidean"
    return float(ot.emd2_lazy(*pair[:4], metric=metric, numItermax=NO_CAP, return_matrix=False))


def scipy_assignment(pair: Pair, p: int) -> float:
    """Build the cost matrix, and solve with `linear_sum_assignment`."""
    from scipy.optimize import linear_sum_assignment

    costs = _matrix(pair, p)
    return float(costs[linear_sum_assignment(costs)].mean())


def timed(work: Callable[[], Any], repeats: int = 1, enough: float = math.inf) -> tuple[Any, float]:
    """Return a call's result and its median time. Repeats stop after `enough` seconds in all."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < enough:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


def floor(n: int) -> float:
    """Time the search for each point's nearest neighbour, between `uniform` clouds of `n`."""
    from scipy.spatial import cKDTree

    pair = make("uniform", n)
    return timed(lambda: cKDTree(pair.a).query(pair.b), 5, 0.4)[1]


def peak_megabytes() -> float:
    """Return this process's peak resident memory. On Linux, `getrusage` counts the parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return math.nan


def isolated(work: Callable[..., Any], *arguments: Any) -> Any:
    """Make a call in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _run(solver: Callable[..., float], pair: Pair, p: int) -> Run:
    rows = (side if side is None else side[: len(side) * 1500 // len(pair.a)] for side in pair[:4])
    a, b, *weights = rows
    solver(Pair(a, b, *(side if side is None else side / side.sum() for side in weights)), p)
    return Run(*timed(lambda: solver(pair, p), 3, 1.0), peak_megabytes())


def run(solver: Callable[..., float], pair: Pair, p: int) -> Run:
    """Time a solver in a process of its own, after a small problem has loaded its code."""
    return isolated(_run, solver, pair, p)


def require_agreement(first: Any, second: Any) -> None:
    """Stop the benchmark if two solvers differ by more than 1e-9."""
    np.testing.assert_allclose(first, second, rtol=1e-9, atol=0)
