"""Pricing in few dimensions: search the tree, and skip each cell whose lower bound is too high."""

from typing import NamedTuple

import numpy as np

from ...arithmetic.dual_offsets import eight_with_offsets
from ...geometry.ground import COST_CAP, TINY, eight_costs, pair_cost
from ...geometry.metrics import Ground
from ...problem.candidates import COST, PRICE, TARGET, Candidates, begin, finish, insert
from ...runtime.jit import Floats, Integers, inline, inner, kernel, signed, unsigned
from ...runtime.simd import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    larger,
    load,
    lowest_bit,
    repeat,
    smaller,
    store,
)
from .bounds import flat_bounds
from .cells import FLOOR, INTERCEPT, LEAF, MARGIN, Tree, potential_row
from .sphere import eight_rough_costs, sphere_bounds

# Room for eight waiting cells on each level of a tree over 2**32 points.
_STACK = 11 * WIDTH
# `_first_limit` adds this relative margin to the highest price. It is larger than any `ease`.
_HEADROOM = 2.0**-40


class Queries(NamedTuple):
    """The points b, their dual offsets, and the `Terms` on which they are priced.

    The price of a to b is `stretch * cost + (offset(a) - offset(b)) + potential(a)`. Subtracting
    the offsets first avoids losing digits when they are large and nearly equal.
    """

    points: Floats
    offset: Floats
    stretch: float
    ease: float
    allowance: float


class Guide(NamedTuple):
    """The cost and query points from which bounds come. Query k's bounds subtract `drop[k]`."""

    ground: Ground
    points: Floats
    drop: Floats


def new_stack() -> tuple[Integers, Floats]:
    """Return one thread's stack of cells that wait to be visited, and their lower bounds."""
    return np.empty(_STACK, np.intp), np.empty(_STACK)


@inline
def eight_prices(
    tree: Tree, start: int, queries: Queries, query: int, costs: Lanes
) -> tuple[Lanes, Lanes]:
    """Turn the costs of eight points into costs with offsets, and into prices."""
    costs = eight_with_offsets(costs * queries.stretch, tree.offsets, start, queries.offset, query)
    return costs, costs + load(tree.columns, (potential_row(tree), start))


@inline
def one_price(
    tree: Tree, ground: Ground, point: int, queries: Queries, query: int
) -> tuple[float, float]:
    """Return one point's cost with offsets, and its price."""
    costs = repeat(pair_cost(ground, tree.points, point, queries.points, query) * queries.stretch)
    cost = first_lane(eight_with_offsets(costs, tree.offsets, point, queries.offset, query))
    return cost, cost + tree.columns[potential_row(tree), point]


@inline
def _scan_leaf(
    tree: Tree,
    ground: Ground,
    first: int,
    queries: Queries,
    query: int,
    best: Floats,
    last: int,
    scratch: Floats,
) -> None:
    """Insert into `best` each point that is cheap enough, of the leaf that starts at `first`."""
    for start in range(first, first + LEAF, WIDTH):
        if ground.is_spherical:
            costs = eight_rough_costs(ground, tree.columns, start, queries.points, query)
            wanted = below(eight_prices(tree, start, queries, query, costs)[1], best[PRICE, last])
            while wanted:
                point = start + lowest_bit(wanted)
                wanted &= wanted - 1
                cost, price = one_price(tree, ground, point, queries, query)
                insert(best, price, cost, point)
            continue
        costs = eight_costs(
            ground, tree.points, tree.columns, start, queries.points, query, scratch
        )
        costs, prices = eight_prices(tree, start, queries, query, costs)
        wanted = below(prices, best[PRICE, last])
        store(scratch, 0, prices)
        store(scratch, WIDTH, costs)
        while wanted:
            lane = lowest_bit(wanted)
            wanted &= wanted - 1
            insert(best, scratch[lane], scratch[WIDTH + lane], start + lane)


@inner
def _first_limit(
    tree: Tree, ground: Ground, queries: Queries, query: int, best: Floats, length: int
) -> float:
    """Return a limit just above this query's prices of the previous query's points, in `best`.

    Neighbouring queries share most of their cheapest points, and a tight limit skips more cells.
    """
    highest = -np.inf
    for place in range(length):
        if best[COST, place] == np.inf:
            return np.inf
        highest = max(highest, one_price(tree, ground, int(best[TARGET, place]), queries, query)[1])
    highest += _HEADROOM * abs(highest) + 2.0 * queries.allowance + TINY
    return highest if highest < _HEADROOM * COST_CAP else np.inf


@inline
def _lower_bounds(tree: Tree, ground: Ground, group: int, queries: Floats, query: int) -> Lanes:
    """Bound from below the price to a query of every point in each of a group's eight cells.

    Where a plane's bound is NaN, as at the very centre of a box, only the box's bound is used.
    """
    if ground.is_spherical:
        near, sloped = sphere_bounds(tree, ground, group, queries, query)
    else:
        near, sloped = flat_bounds(tree, ground, group, queries, query)
    by_plane = smaller(COST_CAP, sloped + load(tree.groups, (group, INTERCEPT, 0)))
    return larger(by_plane, near * (1.0 - MARGIN) + load(tree.groups, (group, FLOOR, 0)))


@kernel
def descend(
    tree: Tree,
    ground: Ground,
    queries: Queries,
    guide: Guide,
    rows: Integers,
    candidates: Candidates,
    best: Floats,
    scratch: Floats,
    cells: Integers,
    bounds: Floats,
) -> int:
    """Fill list k with the cheapest points to query `rows[k]`, of those under its limit.

    The cell with the lowest bound is on top of the stack. Returns the number of cells visited.
    """
    first_leaf, last, visits = tree.groups.shape[0], candidates.length - 1, 0
    for at in range(rows.size):
        query, limit = unsigned(rows[at]), candidates.limit[at]
        if limit == np.inf and at > 0:
            limit = _first_limit(tree, ground, queries, query, best, candidates.length)
        begin(best, limit)
        cells[0], bounds[0], top = 0, -np.inf, signed(1)
        while top > 0:
            cutoff, top = best[PRICE, last], top - 1
            cutoff -= queries.ease * min(abs(cutoff), COST_CAP) + queries.allowance
            if not bounds[unsigned(top)] < cutoff:
                continue
            cell, bottom, visits = cells[unsigned(top)], top, visits + 1
            if cell >= first_leaf:
                first = unsigned((cell - first_leaf) * LEAF)
                _scan_leaf(tree, ground, first, queries, query, best, last, scratch)
                continue
            lows = _lower_bounds(tree, guide.ground, cell, guide.points, query) - guide.drop[query]
            store(scratch, 0, lows)
            wanted = below(lows, cutoff)
            while wanted:
                lane, place = lowest_bit(wanted), top
                while place > bottom and bounds[place - 1] < scratch[lane]:
                    cells[place], bounds[place] = cells[place - 1], bounds[place - 1]
                    place -= 1
                cells[place], bounds[place] = WIDTH * cell + lane + 1, scratch[lane]
                wanted, top = wanted & (wanted - 1), top + 1
        finish(best, candidates, at)
    return visits
