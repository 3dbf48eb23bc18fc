"""Candidate arcs: for each node, a short list of the nodes that are cheapest to it."""

from typing import NamedTuple

import numpy as np

from ..geometry.ground import padded
from ..runtime.jit import Floats, Integers, inline, kernel, shared, unsigned
from ..runtime.simd import WIDTH, Lanes, if_below, load, repeat, shift_in, store

# An arc is violated only if its reduced cost is below -TOLERANCE * (|y(a)| + |y(b)|). A few dozen
# rounding errors add up to less, so the solvers do not react to noise.
TOLERANCE = 2.0**-46
# Rows of the array in which one list is collected.
PRICE, COST, TARGET, BEST_ROWS = range(4)


class Candidates(NamedTuple):
    """For each node, a list of arcs (`target`, `cost`). No unlisted price is under its `limit`.

    A price is an arc's cost plus its target's potential. Unused places have an infinite cost.
    Pricing rewrites the first `length` places of a list; the rest keep a feasible plan.
    """

    target: Integers
    cost: Floats
    limit: Floats
    length: int


@shared
def lifted(potentials: Lanes) -> Lanes:
    """Raise potentials by the tolerance, so that their noise violates no arc."""
    return potentials + TOLERANCE * abs(potentials)


def unset_candidates(count: int, length: int, *, width: int) -> Candidates:
    """Return uninitialised lists with infinite limits, for threads to fill."""
    target, cost = np.empty((count, width), np.uint32), np.empty((count, width))
    return Candidates(target, cost, np.full(count, np.inf), length)


def new_candidates(count: int, length: int, *, width: int) -> Candidates:
    """Return empty lists for `count` nodes, with `width` places each."""
    candidates = unset_candidates(count, length, width=width)
    candidates.target[:], candidates.cost[:] = 0, np.inf
    return candidates


def new_best(length: int) -> Floats:
    """Return working space in which to collect a list of this length."""
    return np.empty((BEST_ROWS, padded(length)))


@inline
def begin(best: Floats, limit: float) -> None:
    """Empty `best`, so that it takes only prices under `limit`."""
    for start in range(0, best.shape[1], WIDTH):
        store(best, (PRICE, start), repeat(limit))
        store(best, (COST, start), repeat(np.inf))
        store(best, (TARGET, start), repeat(0.0))


@inline
def insert(best: Floats, price: float, cost: float, target: int) -> None:
    """Insert a node into `best`, which is sorted by price, after any ties. Uses no branch."""
    prices = costs = targets = repeat(-np.inf)
    for start in range(0, best.shape[1], WIDTH):
        old_prices, old_costs = load(best, (PRICE, start)), load(best, (COST, start))
        old_targets = load(best, (TARGET, start))
        before = shift_in(prices, old_prices)
        prices = if_below(price, before, before, price)
        costs = if_below(price, before, shift_in(costs, old_costs), cost)
        targets = if_below(price, before, shift_in(targets, old_targets), float(target))
        store(best, (PRICE, start), if_below(price, old_prices, prices, old_prices))
        store(best, (COST, start), if_below(price, old_prices, costs, old_costs))
        store(best, (TARGET, start), if_below(price, old_prices, targets, old_targets))
        prices, costs, targets = old_prices, old_costs, old_targets


@inline
def finish(best: Floats, candidates: Candidates, query: int) -> None:
    """Make `best` the list of a query."""
    for place in range(candidates.length):
        candidates.target[query, place] = int(best[TARGET, place])
        candidates.cost[query, place] = best[COST, place]
    candidates.limit[query] = best[PRICE, candidates.length - 1]


@inline
def _is_listed(candidates: Candidates, row: int, target: int) -> bool:
    found = False
    for place in range(candidates.length):
        found |= (candidates.target[row, place] == target) & (candidates.cost[row, place] < np.inf)
    return found


@inline
def _most_expensive(candidates: Candidates, row: int, potential: Floats) -> tuple[int, float]:
    spot, highest = 0, -np.inf
    for place in range(candidates.length):
        price = candidates.cost[row, place] + potential[candidates.target[row, place]]
        spot, highest = (place, price) if price > highest else (spot, highest)
    return spot, highest


@kernel
def add_candidates(
    candidates: Candidates, rows: Integers, fresh: Candidates, potential: Floats
) -> None:
    """Add the new arcs of `fresh` list k to list `rows[k]`, each replacing its most expensive arc.

    The other old arcs stay, because potentials that overshoot come back and need them again. A list
    with duplicates can lose an arc priced under the new limit; the limit then drops to that price.
    """
    for at in range(rows.size):
        row, limit = unsigned(rows[at]), fresh.limit[at]
        for new in range(fresh.length):
            target, cost = fresh.target[at, new], fresh.cost[at, new]
            if cost < np.inf and not _is_listed(candidates, row, target):
                spot, price = _most_expensive(candidates, row, potential)
                limit = min(limit, price)
                candidates.target[row, spot], candidates.cost[row, spot] = target, cost
        candidates.limit[row] = limit


def spreads(prices: Floats) -> Floats:
    """Return the range of each row of sorted prices. Unused places do not count."""
    return np.max(prices, axis=1, initial=-np.inf, where=prices < np.inf) - prices[:, 0]
