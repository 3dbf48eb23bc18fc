"""Prolongation of candidate arcs from a coarser level, with no query of the tree.

Coarse point k stands for the fine points 2k and 2k + 1. So a coarse list names twice as many fine
points, among which both of its fine owners find nearly all of their best. These kernels are for
flat metrics in few dimensions.
"""

import functools

import numpy as np

from ...geometry.ground import eight_flat_costs
from ...geometry.metrics import Ground
from ...problem.candidates import Candidates, unset_candidates
from ...runtime.jit import Floats, Integers, inline, kernel, unsigned
from ...runtime.simd import WIDTH, if_below, load, repeat, store
from ...runtime.threads import Threads, batches

# The places of a coarse list that are passed on, each to two fine points.
_HEIRS = 16
_CHILDREN = 2 * _HEIRS
# With more axes, two neighbours share too few of their best points.
_MOST_AXES = 3
# The coarse points that count as neighbours of an odd last point.
_NEAR_LAST = 16
# Coarse lists in a batch: about a millisecond's worth, so that threads finish together.
_ROWS = 2048


def can_prolong(ground: Ground, points: Floats) -> bool:
    """Tell whether these kernels suit a cloud."""
    return not ground.is_spherical and points.shape[1] <= _MOST_AXES


def _new_work(axes: int) -> Floats:
    """Return working space: a row for each axis, and three more."""
    return np.empty((axes + 3, _CHILDREN))


@inline
def _gather_children(
    coarse: Candidates, row: int, a: Floats, potential: Floats, work: Floats
) -> None:
    """Write the coordinates and then the potentials of a list's children into rows of `work`."""
    axes = a.shape[1]
    for place in range(_HEIRS):
        first = unsigned(2) * coarse.target[row, place]
        second = first + unsigned(1)
        for axis in range(axes):
            work[axis, 2 * place], work[axis, 2 * place + 1] = a[first, axis], a[second, axis]
        unused = np.inf if place >= coarse.length or coarse.cost[row, place] == np.inf else 0.0
        work[axes, 2 * place], work[axes, 2 * place + 1] = (
            potential[first] + unused,
            potential[second] + unused,
        )


@kernel
def _raise_potentials(
    ground: Ground,
    coarse: Candidates,
    coarse_b: Floats,
    coarse_potential: Floats,
    a: Floats,
    potential: Floats,
    rows: Integers,
    work: Floats,
) -> None:
    """Raise each fine a until no coarse b in `rows` that lists it is violated."""
    axes = a.shape[1]
    for row in rows:
        _gather_children(coarse, row, a, potential, work)
        for start in range(0, _CHILDREN, WIDTH):
            costs = eight_flat_costs(ground, work, start, coarse_b, row)
            store(work, (axes + 1, start), coarse_potential[row] - costs)
        for child in range(_CHILDREN):
            point = unsigned(2) * coarse.target[row, child >> 1] + unsigned(child & 1)
            old, new = potential[point], work[axes + 1, child]
            potential[point] = new if new > old else old


@kernel
def _choose_children(
    ground: Ground,
    coarse: Candidates,
    a: Floats,
    potential: Floats,
    b: Floats,
    candidates: Candidates,
    rows: Integers,
    work: Floats,
    prices: Floats,
) -> None:
    """List for the two fine points of each coarse b in `rows` its cheapest children."""
    axes = a.shape[1]
    for row in rows:
        _gather_children(coarse, row, a, potential, work)
        for query in range(2 * row, 2 * row + 2):
            for start in range(0, _CHILDREN, WIDTH):
                costs = eight_flat_costs(ground, work, start, b, query)
                store(work, (axes + 1, start), costs)
                store(prices, start, costs + load(work, (axes, start)))
            for start in range(0, _CHILDREN, WIDTH):
                own, ranks = load(prices, start), repeat(0.0)
                for child in range(_CHILDREN):
                    ranks += if_below(prices[child], own, 1.0, 0.0)
                store(work, (axes + 2, start), ranks)
            place = unsigned(0)
            for child in range(_CHILDREN):
                candidates.target[query, place] = 2 * coarse.target[row, child >> 1] + (child & 1)
                candidates.cost[query, place] = work[axes + 1, child]
                place += unsigned(
                    (work[axes + 2, child] < candidates.length) & (place < candidates.length)
                )
            for rest in range(place, candidates.length):
                candidates.cost[query, rest], candidates.target[query, rest] = np.inf, 0


def prolonged_potentials(
    ground: Ground,
    coarse: Candidates,
    coarse_b: Floats,
    coarse_potential: Floats,
    a: Floats,
    threads: Threads,
) -> Floats:
    """Return potentials for `a`; minus infinity for a point that no coarse list names."""
    potentials = [np.full(len(a), -np.inf) for _ in range(threads.count)]

    def work(rows: Integers, thread: int) -> None:
        _raise_potentials(
            ground,
            coarse,
            coarse_b,
            coarse_potential,
            a,
            potentials[thread],
            rows,
            _new_work(a.shape[1]),
        )

    threads.each(work, batches(np.arange(len(coarse_b)), _ROWS))
    return functools.reduce(np.maximum, potentials)


def prolonged_candidates(
    ground: Ground, coarse: Candidates, a: Floats, potential: Floats, b: Floats, threads: Threads
) -> Candidates:
    """Return lists for `b`, whose limits promise nothing.

    An odd last point of either cloud has no coarse point. So the last b, and those that list
    neighbours of the last a, get an infinite limit, which means that they are still to be listed.
    """
    candidates = unset_candidates(len(b), coarse.length, width=coarse.cost.shape[1])

    def work(rows: Integers) -> None:
        _choose_children(
            ground,
            coarse,
            a,
            potential,
            b,
            candidates,
            rows,
            _new_work(a.shape[1]),
            np.empty(_CHILDREN),
        )

    threads.each_batch(work, np.arange(len(b) // 2), _ROWS)
    candidates.limit[: len(b) // 2 * 2] = -np.inf
    if len(b) % 2:
        near = (
            np.flatnonzero(coarse.target.ravel() >= len(a) // 2 - _NEAR_LAST)
            // coarse.target.shape[1]
        )
        candidates.limit[2 * near] = candidates.limit[2 * near + 1] = np.inf
    return candidates
