"""Pricing in many dimensions, where the tree can pass over nothing.

A matrix product gives a lower bound on the squared distance of every pair in a block of queries.
It only filters: a point that gets through is priced from its coordinate differences, so the lists
do not depend on how the product was rounded.
"""

import numpy as np

from .bounds import Tree
from .descent import Queries
from .ground import Ground, cost_of_sum, pair_cost
from .jit import Floats, Integers, kernel
from .lanes import WIDTH, below, larger, load, lowest_bit
from .shortlist import VALUE, Lists, begin, finish, insert

# Beyond this, squared norms may overflow, and the filter lets everything through.
_LARGEST_NORM = 2.0**1000


def _with_norms(points: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """Return centred points, and squared norms reduced by all the rounding of the product."""
    with np.errstate(over="ignore"):
        centred = points - centre
        norms = np.einsum("ij,ij->i", centred, centred)
    huge = norms > _LARGEST_NORM
    centred[huge], norms[huge] = 0.0, -4 * _LARGEST_NORM
    return centred, norms * (1.0 - (points.shape[1] + 8) * 2.0**-51)


class Filter:
    """Lower bounds on the squared distances from queries to a cloud."""

    def __init__(self, tree: Tree):
        count, axes = tree.points.shape
        self._centre = np.median(tree.points[:: 1 + count // 16], axis=0)
        centred, norms = _with_norms(tree.points, self._centre)
        self._factor = np.zeros((tree.columns.shape[1], axes + 2))
        self._factor[:count, :axes], self._factor[:count, axes] = centred, norms
        self._factor[:, axes + 1] = 1.0

    def squares(self, queries: Floats) -> Floats:
        """Return a row of bounds for each query, padded as the tree's columns are."""
        centred, norms = _with_norms(queries, self._centre)
        return np.column_stack([-2.0 * centred, np.ones(len(norms)), norms]) @ self._factor.T


@kernel
def scan(
    tree: Tree,
    ground: Ground,
    queries: Queries,
    rows: Integers,
    lists: Lists,
    best: Floats,
    squares: Floats,
) -> None:
    """Fill list k with the lowest-valued points to query `rows[k]`, of those under its limit."""
    columns, last = tree.columns, lists.length - 1
    for at in range(rows.size):
        query = rows[at]
        begin(best, lists.limit[at])
        for start in range(0, columns.shape[1], WIDTH):
            bases = load(columns, (tree.axes + 1, start)) - queries.base[query]
            lower = cost_of_sum(ground, larger(load(squares, (at, start)), 0.0)) + bases
            wanted = below(lower + load(columns, (tree.axes + 2, start)), best[VALUE, last])
            while wanted:
                point = start + lowest_bit(wanted)
                wanted &= wanted - 1
                cost = (
                    pair_cost(ground, tree.points, point, queries.points, query) * queries.stretch
                )
                cost += columns[tree.axes + 1, point] - queries.base[query]
                insert(best, cost + columns[tree.axes + 2, point], cost, point)
        finish(best, lists, at)
