"""Clouds that are too large for POT. Their yardstick is the floor: a nearest-neighbour search."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from measure import Setting, floor, ours, pot, pot_lazy, require_agreement, run, timed
from workloads import Pair, make, photographs

import dchungarian

NAMES = (
    "uniform", "weighted", "even", "unlike", "apart", "drift",
    "photos", "globe", "collapsed", "tight", "near-line",
)  # fmt: skip
# A call is repeated, up to five times, until it has taken this long in all.
SECONDS = 1.5
# One thread and two take this many turns each, since a shared machine's speed drifts.
TURNS = 3


def _steady(work: Callable[[], Any], seconds: float = SECONDS) -> tuple[Any, float]:
    return timed(work, 5, seconds)


def _load_kernels(setting: Setting) -> None:
    for name in "apart", "drift":
        dchungarian.solve(**make(name, setting.size(5000)).keywords).certify()


def _floors(p: int, setting: Setting) -> Iterator[dict]:
    _load_kernels(setting)
    for name in NAMES:
        tenth, pair = (make(name, setting.size(n)) for n in (10_000, 100_000))
        before = _steady(partial(dchungarian.solve, **tenth.keywords, p=p), SECONDS / 3)[1]
        transport, seconds = _steady(partial(dchungarian.solve, **pair.keywords, p=p))
        certificate, checking = timed(transport.certify)
        if not certificate:
            raise RuntimeError(f"{name}, p = {p}: {certificate}")
        yield {
            "workload": name,
            "seconds": seconds,
            "floors": seconds / floor(len(pair.a)),
            "growth": seconds / before,
            "`certify` over `solve`": checking / seconds,
        }


def floors_1(setting: Setting) -> Iterator[dict]:
    """100,000 points with p = 1: the time, its growth from 10,000, and that of the certificate."""
    return _floors(1, setting)


def floors_2(setting: Setting) -> Iterator[dict]:
    """Do the same with p = 2."""
    return _floors(2, setting)


def threads(setting: Setting) -> Iterator[dict]:
    """How many times faster two threads are than one, on 100,000 points, taking turns."""
    _load_kernels(setting)
    for name in "uniform", "weighted", "drift":
        pair, row = make(name, setting.size(100_000)), {"workload": name}
        for p in 1, 2:
            runs = [timed(partial(ours, pair, p, n_jobs=jobs)) for jobs in (1, 2) * TURNS]
            costs, seconds = zip(*runs, strict=True)
            if len(set(costs)) > 1:
                raise RuntimeError("two threads gave other bits than one")
            row[f"p = {p}"] = min(seconds[::2]) / min(seconds[1::2])
        yield row


def grids(setting: Setting) -> Iterator[dict]:
    """Two photographs of 512 x 512 pixels, with `support="grid"`."""
    small, images = (photographs(setting.size(side)) for side in (64, 512))
    for metric, p in ("euclidean", 1), ("euclidean", 2), ("cityblock", 1):
        distance = partial(dchungarian.emd_dc, support="grid", metric=metric, p=p)
        distance(*small)
        seconds = _steady(partial(distance, *images))[1]
        floors = seconds / floor(images[0].size)
        yield {"metric": metric, "p": p, "seconds": seconds, "floors": floors}


def _through_the_swap(pair: Pair, _: int) -> float:
    import dchungarian.pot as ot

    costs = ot.dist(pair.a, pair.b)
    largest = costs.max()
    costs /= largest
    return float(ot.emd2([], [], costs) * largest)


def memory(setting: Setting) -> Iterator[dict]:
    """Time and peak memory with p = 2, each job in a process of its own."""
    two_threads, costs = partial(ours, n_jobs=2), {}
    for job, solver, name, size in (
        ("`emd_dc`", ours, "uniform", 6000),
        ("POT's `emd2`, with its matrix", pot, "uniform", 6000),
        ("POT's `emd2_lazy`", pot_lazy, "uniform", 6000),
        ("The swap's `dist`, `M /= M.max()` and `emd2`", _through_the_swap, "uniform", 60_000),
        ("`emd_dc`, two threads", two_threads, "uniform", 1_000_000),
        ("`emd_dc`, two threads", two_threads, "weighted", 1_000_000),
    ):
        n = setting.size(size)
        cost, seconds, megabytes = run(solver, make(name, n), 2)
        require_agreement(cost, costs.setdefault((name, size), cost))
        yield {
            "job": job,
            "workload": name,
            "points": n,
            "seconds": seconds,
            "floors": seconds / floor(n),
            "MB": megabytes,
        }
