"""Each query's few lowest-valued points, and how one is collected."""

from typing import NamedTuple

import numpy as np

from .jit import Floats, Integers, inline, kernel, shared, unsigned
from .lanes import WIDTH, Lanes, if_below, load, repeat, shift_in, store
from .memory import aligned_empty

# An edge is violated only if its slack is under minus this fraction of the potentials at its ends.
# Sums of a few dozen roundings stay inside it, so the solvers do not chase noise.
TOLERANCE = 2.0**-46
# Rows of the array in which one list is collected.
VALUE, COST, TARGET = range(3)


class Lists(NamedTuple):
    """For each query, a row of points and their costs, and a value that no other point is under.

    Unused places have an infinite cost. The first `length` places of a row belong to pricing.
    """

    target: Integers
    cost: Floats
    limit: Floats
    length: int


@shared
def lifted(potentials: Lanes) -> Lanes:
    """Raise potentials by the tolerance, so that their noise violates no edge."""
    return potentials + TOLERANCE * abs(potentials)


def unset_lists(count: int, length: int, *, width: int) -> Lists:
    """Return lists with no limit whose places are yet to be written, which threads can share."""
    target, cost = aligned_empty((count, width), np.uint32), aligned_empty((count, width))
    return Lists(target, cost, np.full(count, np.inf), length)


def new_lists(count: int, length: int, *, width: int) -> Lists:
    """Return empty lists for `count` queries, with `width` places each."""
    lists = unset_lists(count, length, width=width)
    lists.target[:], lists.cost[:] = 0, np.inf
    return lists


@inline
def begin(best: Floats, limit: float) -> None:
    """Empty `best`, so that it takes only values under `limit`."""
    for start in range(0, best.shape[1], WIDTH):
        store(best, (VALUE, start), repeat(limit))
        store(best, (COST, start), repeat(np.inf))
        store(best, (TARGET, start), repeat(0.0))


@inline
def insert(best: Floats, value: float, cost: float, target: int) -> None:
    """Insert a point into `best`, which is sorted by value, behind its equals, without a branch."""
    values = costs = targets = repeat(-np.inf)
    for start in range(0, best.shape[1], WIDTH):
        old_values, old_costs = load(best, (VALUE, start)), load(best, (COST, start))
        old_targets = load(best, (TARGET, start))
        before = shift_in(values, old_values)
        values = if_below(value, before, before, value)
        costs = if_below(value, before, shift_in(costs, old_costs), cost)
        targets = if_below(value, before, shift_in(targets, old_targets), float(target))
        store(best, (VALUE, start), if_below(value, old_values, values, old_values))
        store(best, (COST, start), if_below(value, old_values, costs, old_costs))
        store(best, (TARGET, start), if_below(value, old_values, targets, old_targets))
        values, costs, targets = old_values, old_costs, old_targets


@inline
def finish(best: Floats, lists: Lists, query: int) -> None:
    """Make `best` the list of a query."""
    for place in range(lists.length):
        lists.target[query, place] = int(best[TARGET, place])
        lists.cost[query, place] = best[COST, place]
    lists.limit[query] = best[VALUE, lists.length - 1]


@inline
def _is_listed(lists: Lists, row: int, target: int) -> bool:
    found = False
    for place in range(lists.length):
        found |= (lists.target[row, place] == target) & (lists.cost[row, place] < np.inf)
    return found


@inline
def _highest_place(lists: Lists, row: int, potential: Floats) -> int:
    spot, highest = 0, -np.inf
    for place in range(lists.length):
        value = lists.cost[row, place] + potential[lists.target[row, place]]
        spot, highest = (place, value) if value > highest else (spot, highest)
    return spot


@kernel
def renew(lists: Lists, rows: Integers, fresh: Lists, potential: Floats) -> None:
    """Put each edge of fresh list k that `rows[k]` lacks in place of its highest-valued one.

    The other old edges stay: potentials that overshot come back, and then need them again.
    """
    for at in range(rows.size):
        row = unsigned(rows[at])
        for new in range(fresh.length):
            target, cost = fresh.target[at, new], fresh.cost[at, new]
            if cost < np.inf and not _is_listed(lists, row, target):
                spot = _highest_place(lists, row, potential)
                lists.target[row, spot], lists.cost[row, spot] = target, cost
        lists.limit[row] = fresh.limit[at]
