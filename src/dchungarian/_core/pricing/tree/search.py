"""Pricing in few dimensions: search the tree, and skip each cell whose lower bound is too high."""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import COST_CAP
from ...geometry.metrics import Ground
from ...geometry.space import CURVED, WRAPPED
from ...problem.candidates import PRICE, Candidates, begin, finish
from ...runtime.jit import Floats, Integers, inline, kernel, signed, unsigned
from ...runtime.simd import (
    WIDTH,
    Lanes,
    below,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
)
from ..queries import NO_GATE, Gate, Queries, Targets, eased, limit_above, offer_eight, with_toll
from .bounds import Query, flat_bounds, wrapped_bounds
from .cells import FLOOR, INTERCEPT, LEAF, MARGIN, Tree, potential_row
from .sphere import sphere_bounds

# Room for eight waiting cells on each level of a tree over 2**32 points.
_STACK = 11 * WIDTH
# A bound must be this far over a gate, since with a high p it may round above a cost.
_SURELY_OVER = 1.0 + 2.0**-30


class Guide(NamedTuple):
    """The cost and query points from which bounds come. Query k's bounds subtract `drop[k]`."""

    ground: Ground
    points: Floats
    drop: Floats
    gate: Gate = NO_GATE


def new_stack() -> tuple[Integers, Floats]:
    """Return one thread's stack of cells that wait to be visited, and their lower bounds."""
    return np.empty(_STACK, np.intp), np.empty(_STACK)


@inline
def cell_bounds(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, gate: Gate
) -> Lanes:
    """Bound from below the price to a query of every point in each of a group's eight cells.

    Where a plane's bound is NaN, as at the very centre of a box, only the box's bound is used.
    """
    if ground.kind == CURVED:
        near, sloped = sphere_bounds(tree, ground, group, queries, query)
    elif ground.kind == WRAPPED:
        near, sloped = wrapped_bounds(tree, ground, group, Query(queries, query, True))
    else:
        near, sloped = flat_bounds(tree, ground, group, Query(queries, query, False))
    by_plane = smaller(COST_CAP, sloped + load(tree.groups, (group, INTERCEPT, 0)))
    near *= 1.0 - MARGIN
    lows = larger(by_plane, near + load(tree.groups, (group, FLOOR, 0)))
    return with_toll((gate[0] * _SURELY_OVER, gate[1] * (1.0 - MARGIN)), near, lows)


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
    targets = Targets(tree.points, tree.columns, tree.offsets, tree.columns[potential_row(tree)])
    for at in range(rows.size):
        query, limit = unsigned(rows[at]), candidates.limit[at]
        if limit == np.inf and at > 0:  # Neighbouring queries want much the same points.
            limit = limit_above(ground, targets, queries, query, best, candidates.length)
        begin(best, limit)
        cells[0], bounds[0], top = 0, -np.inf, signed(1)
        while top > 0:
            cutoff, top = eased(queries, best[PRICE, last]), top - 1
            if not bounds[unsigned(top)] < cutoff:
                continue
            cell, bottom, visits = cells[unsigned(top)], top, visits + 1
            if cell >= first_leaf:
                first = unsigned((cell - first_leaf) * LEAF)
                for start in range(first, first + LEAF, WIDTH):
                    offer_eight(ground, targets, start, queries, query, best, last, scratch)
                continue
            lows = cell_bounds(tree, guide.ground, cell, guide.points, query, guide.gate)
            lows -= guide.drop[query]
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
