"""Pricing in few dimensions: walk down the tree, past every cell whose bound is too high."""

from typing import NamedTuple

import numpy as np

from .base import eight_with_bases
from .bounds import LEAF, Tree, lower_bounds
from .ground import COST_CAP, TINY, Ground, eight_costs, pair_cost
from .jit import Floats, Integers, inline, inner, kernel, signed
from .lanes import WIDTH, Lanes, below, first_lane, load, lowest_bit, repeat, store
from .shortlist import COST, TARGET, VALUE, Lists, begin, finish, insert

# Room for seven waiting cells on each level of a tree over 2**32 points.
STACK = 128
# A first limit keeps this fraction clear of its points, which is more than any `ease`.
_ROOM = 2.0**-40


class Queries(NamedTuple):
    """A cloud that asks for values, and on what terms.

    The value of point x to query q is `stretch * cost + (base of x - base[q]) + potential of x`.
    Subtracting the bases first keeps the digits that a large shared offset would swamp. A cell is
    passed over unless it may undercut a list by `ease` times its last value, plus `allowance`;
    without that, ties would have to be visited one by one.
    """

    points: Floats
    base: Floats
    stretch: float
    ease: float
    allowance: float


@inline
def eight_values(
    tree: Tree, start: int, queries: Queries, query: int, costs: Lanes
) -> tuple[Lanes, Lanes]:
    """Turn the costs of eight points into costs with bases, and into values."""
    costs = eight_with_bases(costs * queries.stretch, tree.bases, start, queries.base, query)
    return costs, costs + load(tree.columns, (tree.axes + 1, start))


@inline
def one_value(
    tree: Tree, ground: Ground, point: int, queries: Queries, query: int
) -> tuple[float, float]:
    """Return one point's cost with bases, and its value."""
    costs = repeat(pair_cost(ground, tree.points, point, queries.points, query) * queries.stretch)
    cost = first_lane(eight_with_bases(costs, tree.bases, point, queries.base, query))
    return cost, cost + tree.columns[tree.axes + 1, point]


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
    """Offer every point of the leaf that begins at `first` to `best`."""
    for start in range(first, first + LEAF, WIDTH):
        costs = eight_costs(
            ground, tree.points, tree.columns, start, queries.points, query, scratch
        )
        costs, values = eight_values(tree, start, queries, query, costs)
        wanted = below(values, best[VALUE, last])
        store(scratch, 0, values)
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
        highest = max(highest, one_value(tree, ground, int(best[TARGET, place]), queries, query)[1])
    highest += _ROOM * abs(highest) + 2.0 * queries.allowance + TINY
    return highest if highest < _ROOM * COST_CAP else np.inf


@inline
def _push_children(
    node: int, wanted: int, bounds: Floats, waiting: Floats, nodes: Integers, top: int
) -> int:
    """Stack the wanted children of a node, with the lowest bound on top. Returns the new height."""
    bottom = top
    while wanted:
        lane, place = lowest_bit(wanted), top
        while place > bottom and waiting[place - 1] < bounds[lane]:
            nodes[place], waiting[place] = nodes[place - 1], waiting[place - 1]
            place -= 1
        nodes[place], waiting[place] = WIDTH * node + lane + 1, bounds[lane]
        wanted, top = wanted & (wanted - 1), top + 1
    return top


@kernel
def descend(
    tree: Tree,
    ground: Ground,
    queries: Queries,
    rows: Integers,
    lists: Lists,
    best: Floats,
    scratch: Floats,
    waiting: Floats,
    nodes: Integers,
) -> None:
    """Fill list k with the lowest-valued points to query `rows[k]`, of those under its limit."""
    first_leaf, last = tree.groups.shape[0], lists.length - 1
    for at in range(rows.size):
        query = rows[at]
        limit = lists.limit[at]
        if limit == np.inf and at > 0:
            limit = _first_limit(tree, ground, queries, query, best, lists.length)
        begin(best, limit)
        base = 0.0
        for part in range(queries.base.shape[1]):
            base += queries.base[query, part]
        nodes[0], waiting[0], top = 0, -np.inf, signed(1)
        while top > 0:
            top -= 1
            node, cutoff = nodes[top], best[VALUE, last]
            cutoff -= queries.ease * min(abs(cutoff), COST_CAP) + queries.allowance
            if waiting[top] >= cutoff:
                continue
            if node >= first_leaf:
                _scan_leaf(
                    tree, ground, (node - first_leaf) * LEAF, queries, query, best, last, scratch
                )
                continue
            bounds = lower_bounds(tree, ground, node, queries.points, query) - base
            store(scratch, 0, bounds)
            top = _push_children(node, below(bounds, cutoff), scratch, waiting, nodes, top)
        finish(best, lists, at)
