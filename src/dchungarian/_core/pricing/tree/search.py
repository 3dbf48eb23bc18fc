"""Pricing in few dimensions: walk down the tree, past every cell whose bound is too high."""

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
from .cells import FLOOR, INTERCEPT, LEAF, MARGIN, Extras, Tree, potential_row
from .sphere import eight_rough_costs, sphere_bounds

# Groups that are opened together. A query that comes with no limit takes fewer, since its limit
# then falls as it goes.
_WAVE, _FIRST_WAVE = 32, 4
# Room for the cells of one wave on each level of a tree over 2**32 points.
_STACK = 11 * WIDTH * _WAVE
# A first limit keeps this fraction clear of its points, which is more than any `ease`.
_ROOM = 2.0**-40


class Queries(NamedTuple):
    """The points b, their dual offsets, and the `Terms` on which they are priced.

    The price of a to b is `stretch * cost + (offset(a) - offset(b)) + potential(a)`. Subtracting
    the offsets first keeps the digits that they would swamp if they are large and nearly equal.
    """

    points: Floats
    offset: Floats
    stretch: float
    ease: float
    allowance: float


class Guide(NamedTuple):
    """The problem that a tree's bounds are for: its cost, its queries, and what each takes off."""

    ground: Ground
    points: Floats
    drop: Floats


class Walk(NamedTuple):
    """Working space: a stack of `nodes` with their bounds, and the `wave` of groups to open."""

    nodes: Integers
    waiting: Floats
    wave: Integers
    wanted: Integers
    bounds: Floats


def new_walk() -> Walk:
    """Return the working space of one thread."""
    wave, wanted = np.empty((2, _WAVE), np.intp)
    return Walk(np.empty(_STACK, np.intp), np.empty(_STACK), wave, wanted, np.empty((_WAVE, WIDTH)))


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
    extras: Extras,
) -> None:
    """Offer every point of the leaf that begins at `first` to `best`."""
    for start in range(first, first + LEAF, WIDTH):
        if extras is not None and ground.is_spherical:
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
    """Return a limit that the points in `best`, the last query's, are all safely under.

    Neighbouring queries have much the same points, and starting from a near limit halves the walk.
    """
    highest = -np.inf
    for place in range(length):
        if best[COST, place] == np.inf:
            return np.inf
        highest = max(highest, one_price(tree, ground, int(best[TARGET, place]), queries, query)[1])
    highest += _ROOM * abs(highest) + 2.0 * queries.allowance + TINY
    return highest if highest < _ROOM * COST_CAP else np.inf


@inline
def _lower_bounds(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, extras: Extras
) -> Lanes:
    """Bound from below the price to a query of every point in each of a group's eight cells.

    Where a plane's bound is NaN, as at the very centre of a box, the box's bound stands alone.
    """
    if extras is not None and ground.is_spherical:
        near, sloped = sphere_bounds(tree, ground, group, queries, query)
    else:
        near, sloped = flat_bounds(tree, ground, group, queries, query, extras)
    by_plane = smaller(COST_CAP, sloped + load(tree.groups, (group, INTERCEPT, 0)))
    return larger(by_plane, near * (1.0 - MARGIN) + load(tree.groups, (group, FLOOR, 0)))


@inline
def _open(
    tree: Tree, guide: Guide, extras: Extras, query: int, cutoff: float, walk: Walk, count: int
) -> None:
    """Bound the cells of all groups in the wave. No branch waits for a bound, so they overlap."""
    for at in range(unsigned(count)):
        group = walk.wave[at]
        lows = _lower_bounds(tree, guide.ground, group, guide.points, query, extras)
        lows -= guide.drop[query]
        store(walk.bounds, (at, 0), lows)
        walk.wanted[at] = below(lows, cutoff)


@inline
def _stack_in_order(walk: Walk, top: int) -> int:
    """Stack the wanted cells of a lone group, the lowest bound on top. Returns the new height."""
    nodes, waiting, wanted, bottom = walk.nodes, walk.waiting, walk.wanted[0], top
    while wanted:
        lane, place = lowest_bit(wanted), top
        while place > bottom and waiting[place - 1] < walk.bounds[0, lane]:
            nodes[place], waiting[place] = nodes[place - 1], waiting[place - 1]
            place -= 1
        nodes[place], waiting[place] = WIDTH * walk.wave[0] + lane + 1, walk.bounds[0, lane]
        wanted, top = wanted & (wanted - 1), top + 1
    return top


@inline
def _stack(walk: Walk, count: int, top: int) -> int:
    """Stack the wanted cells of a wave, with no branch. Returns the new height."""
    height = unsigned(top)
    for at in range(unsigned(count)):
        first, wanted = WIDTH * walk.wave[at] + 1, walk.wanted[at]
        for lane in range(WIDTH):
            walk.nodes[height], walk.waiting[height] = first + lane, walk.bounds[at, lane]
            height += unsigned(wanted >> lane & 1)
    return signed(height)


@kernel
def descend(
    tree: Tree,
    ground: Ground,
    queries: Queries,
    guide: Guide,
    extras: Extras,
    rows: Integers,
    candidates: Candidates,
    best: Floats,
    scratch: Floats,
    walk: Walk,
) -> int:
    """Fill list k with the cheapest points to query `rows[k]`, of those under its limit.

    Returns the number of groups and leaves visited.
    """
    first_leaf, last, visits = tree.groups.shape[0], candidates.length - 1, 0
    nodes, waiting = walk.nodes, walk.waiting
    for at in range(rows.size):
        query = unsigned(rows[at])
        limit = candidates.limit[at]
        most = _WAVE if limit < np.inf else _FIRST_WAVE
        if limit == np.inf and at > 0:
            limit = _first_limit(tree, ground, queries, query, best, candidates.length)
        begin(best, limit)
        nodes[0], waiting[0], top = 0, -np.inf, signed(1)
        while top > 0:
            cutoff = best[PRICE, last]
            cutoff -= queries.ease * min(abs(cutoff), COST_CAP) + queries.allowance
            if nodes[unsigned(top - 1)] >= first_leaf:
                top -= 1
                if waiting[unsigned(top)] < cutoff:
                    first, visits = unsigned((nodes[unsigned(top)] - first_leaf) * LEAF), visits + 1
                    _scan_leaf(tree, ground, first, queries, query, best, last, scratch, extras)
                continue
            count, room = signed(0), most if cutoff < COST_CAP else 1
            while top > 0 and count < room and nodes[unsigned(top - 1)] < first_leaf:
                top -= 1
                walk.wave[unsigned(count)] = nodes[unsigned(top)]
                count += waiting[unsigned(top)] < cutoff
            _open(tree, guide, extras, query, cutoff, walk, count)
            top = _stack_in_order(walk, top) if count == 1 else _stack(walk, count, top)
            visits += count
        finish(best, candidates, at)
    return visits
