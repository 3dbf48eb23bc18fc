"""Pricing in few dimensions: walk down the tree, past every cell whose bound is too high."""

from typing import NamedTuple

import numpy as np

from .bounds import LEAF, Tree, lower_bounds
from .ground import COST_CAP, Ground, eight_costs
from .jit import Floats, Integers, inline, kernel
from .lanes import WIDTH, below, load, lowest_bit, store
from .shortlist import VALUE, Lists, begin, finish, insert

# Room for seven waiting cells on each level of a tree over 2**32 points.
STACK = 128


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
        bases = load(tree.columns, (tree.axes + 1, start)) - queries.base[query]
        costs = costs * queries.stretch + bases
        values = costs + load(tree.columns, (tree.axes + 2, start))
        wanted = below(values, best[VALUE, last])
        store(scratch, 0, values)
        store(scratch, WIDTH, costs)
        while wanted:
            lane = lowest_bit(wanted)
            wanted &= wanted - 1
            insert(best, scratch[lane], scratch[WIDTH + lane], start + lane)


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
    """List for each query in `rows` its lowest-valued points, of those under its `limit`."""
    first_leaf, last = tree.groups.shape[0], lists.length - 1
    for query in rows:
        begin(best, lists.limit[query])
        nodes[0], waiting[0], top = 0, -np.inf, 1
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
            bounds = lower_bounds(tree, ground, node, queries.points, query) - queries.base[query]
            store(scratch, 0, bounds)
            wanted, bottom = below(bounds, cutoff), top
            while wanted:
                lane = lowest_bit(wanted)
                wanted &= wanted - 1
                place = top
                while place > bottom and waiting[place - 1] < scratch[lane]:
                    nodes[place], waiting[place] = nodes[place - 1], waiting[place - 1]
                    place -= 1
                nodes[place], waiting[place] = WIDTH * node + lane + 1, scratch[lane]
                top += 1
        finish(best, lists, query)
