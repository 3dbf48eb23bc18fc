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
    weights = {"a_weights": pair.a_weights, "b_weights": pair.b_weights}
    return dchungarian.emd_dc(pair.a, pair.b, p=p, **weights, **options) ** p


def certified(pair: Pair, p: int) -> float:
    """Solve with `solve`, and check the certificate."""
    transport = dchungarian.solve(pair.a, pair.b, p=p)
    if not transport.certify():
        raise RuntimeError("the certificate failed")
    return transport.cost


def pot(pair: Pair, p: int) -> float:
    """Build the cost matrix, and solve with `ot.emd2` with no cap on iterations."""
    import ot

    masses = ([] if weights is None else weights for weights in pair[2:])
    return float(ot.emd2(*masses, _matrix(pair, p), numItermax=NO_CAP))


def pot_lazy(pair: Pair, p: int) -> float:
    """Solve with `ot.emd2_lazy`, which keeps no cost matrix."""
    import ot

    metric = "euclidean" if p == 1 else "sqeuclidean"
    return float(ot.emd2_lazy(*pair, metric=metric, numItermax=NO_CAP, return_matrix=False))


def scipy_assignment(pair: Pair, p: int) -> float:
    """Build the cost matrix, and solve with `linear_sum_assignment`."""
    from scipy.optimize import linear_sum_assignment

    costs = _matrix(pair, p)
    return float(costs[linear_sum_assignment(costs)].mean())


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return a call's result and its median time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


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


def _run(solver: Callable[..., float], pair: Pair, p: int, repeats: int) -> Run:
    solver(make("uniform" if pair.a_weights is None else "weighted", min(len(pair.a), 1500)), p)
    return Run(*timed(lambda: solver(pair, p), repeats), peak_megabytes())


def run(solver: Callable[..., float], pair: Pair, p: int, repeats: int = 1) -> Run:
    """Time a solver in a process of its own, after a small problem has loaded its code."""
    return isolated(_run, solver, pair, p, repeats)


def require_agreement(first: Any, second: Any) -> None:
    """Stop the benchmark if two solvers differ by more than 1e-9."""
    np.testing.assert_allclose(first, second, rtol=1e-9, atol=0)
