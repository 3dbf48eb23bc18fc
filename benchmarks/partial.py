"""Partial transport against POT, matching against SciPy, and both on large clouds."""

from collections.abc import Iterator

import numpy as np
from measure import NO_CAP, Setting, floor, isolated, peak_megabytes, require_agreement, timed
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from workloads import available, make

from dchungarian import emd_dc, match

MASS = 0.8
METRICS = {1: "euclidean", 2: "sqeuclidean"}


def _clouds(name: str, n: int, m: int, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    pair = make(name, max(n, m), data=setting.data)
    return pair.a[:n], pair.b[:m]


def _share_against_pot(name: str, p: int, setting: Setting) -> dict:
    import ot

    n = setting.size(2000)
    a, b = _clouds(name, n, n, setting)
    masses, options = (ot.unif(len(a)), ot.unif(len(b))), {"m": MASS, "numItermax": NO_CAP}
    distance, ours = timed(lambda: emd_dc(a, b, p=p, mass=MASS), 7)
    cost, theirs = timed(
        lambda: ot.partial.partial_wasserstein2(*masses, cdist(a, b, METRICS[p]), **options)
    )
    require_agreement(distance**p, cost)
    times = {"seconds": ours, "POT's seconds": theirs, "times faster": theirs / ours}
    return {"workload": name, "p": p, **times}


def partial_against_pot(setting: Setting) -> Iterator[dict]:
    """Time a share of the mass against POT, whose own time rules out larger clouds."""
    for name in available(("uniform", "drift", "taxi"), setting.data):
        yield from (_share_against_pot(name, p, setting) for p in METRICS)


def _match_against_scipy(name: str, p: int, setting: Setting) -> dict:
    n = setting.size(2500 if name == "unlike" else 5000)  # On 5,000, SciPy takes a minute there.
    a, b = _clouds(name, n, 6 * n // 5, setting)
    found, ours = timed(lambda: match(a, b, p=p), 5)
    wanted, theirs = timed(lambda: linear_sum_assignment(cdist(a, b, METRICS[p])))
    require_agreement(
        *((np.linalg.norm(a[i] - b[j], axis=1) ** p).sum() for i, j in (found, wanted))
    )
    times = {"seconds": ours, "SciPy's seconds": theirs, "times faster": theirs / ours}
    return {"workload": name, "points": f"{len(a):,} and {len(b):,}", "p": p, **times}


def matching(setting: Setting) -> Iterator[dict]:
    """Time `match` against `cdist` and `linear_sum_assignment`."""
    for name in available(("unlike", "taxi"), setting.data):
        yield from (_match_against_scipy(name, p, setting) for p in METRICS)


def _large(call: str, name: str, n: int, m: int, p: int, setting: Setting) -> tuple[float, float]:
    """Return the time and the peak memory, after a small problem has loaded the code."""
    options = {"mass": MASS} if call != "match" else {}
    solver, (a, b) = match if call == "match" else emd_dc, _clouds(name, n, m, setting)
    solver(a[: n // 10], b[: m // 10], p=p, **options)
    return timed(lambda: solver(a, b, p=p, **options))[1], peak_megabytes()


def partial_large(setting: Setting) -> Iterator[dict]:
    """Time both on large clouds, in floors of the size that each row names last."""
    for call, name, *sizes in (
        (f"mass={MASS}", "uniform", 100_000, 100_000, 100_000),
        (f"mass={MASS}", "drift", 100_000, 90_000, 100_000),
        ("match", "uniform", 100_000, 120_000, 100_000),
        ("match", "uniform", 10_000, 1_000_000, 1_000_000),
    ):
        n, m, size = (max(setting.size(size), 100) for size in sizes)
        unit = floor(size)
        for p in METRICS:
            seconds, megabytes = isolated(_large, call, name, n, m, p, setting)
            row = {"call": call, "workload": name, "points": f"{n:,} and {m:,}", "p": p}
            yield {**row, "seconds": seconds, "floors": seconds / unit, "MB": megabytes}
