"""Pricing in many dimensions, where the tree can pass over nothing.

A matrix product gives a lower bound on the squared distance of every pair in a block of queries.
It only filters: a point that gets through is priced from its coordinate differences, so the lists
do not depend on how the product was rounded.
"""

import math

import numpy as np

from .bounds import Tree
from .descent import Queries, eight_values, one_value
from .ground import Ground, cost_of_sum
from .jit import Floats, Integers, kernel
from .lanes import WIDTH, below, larger, load, lowest_bit
from .samples import middle_of, sample_of
from .shortlist import VALUE, Lists, begin, finish, insert

# A squared norm beyond this might overflow in the product, so the point gets through every filter.
_LARGEST_NORM = 2.0**100
# What underflow in the product can add up to, at most.
_UNDERFLOW = 2.0**-100
# Each axis adds less than this share of the squared norms to the error of the float32 product.
_ROUNDING = 2.0**-22
# The square of 2 to this power still fits in float64.
_WIDEST_SCALE = 500


class Filter:
    """Lower bounds on the squared distances from queries to a cloud, in units of `unit`.

    The product is in float32, on points that are centred and scaled to about unit length.
    """

    def __init__(self, tree: Tree) -> None:
        self._centre = middle_of(tree.points)
        spread = middle_of(np.abs(sample_of(tree.points) - self._centre).max(axis=1))
        self._factor = 2.0 ** -min(max(math.frexp(spread)[1], -_WIDEST_SCALE), _WIDEST_SCALE)
        self.unit = self._factor**-2
        self._points = np.zeros((tree.columns.shape[1], tree.axes + 2), np.float32)
        self._fill(self._points[: len(tree.points)], tree.points, self._factor, norm_column=-2)

    def _fill(self, rows: np.ndarray, points: Floats, factor: float, norm_column: int) -> None:
        """Write centred points, a 1, and squared norms reduced by all the rounding to come."""
        centred = rows[:, :-2]
        with np.errstate(over="ignore"):
            np.multiply(points - self._centre, factor, out=centred, casting="same_kind")
            norms = np.einsum("ij,ij->i", centred, centred) * (self._factor / factor) ** 2
        huge = norms > _LARGEST_NORM
        centred[huge], rows[:, -2:] = 0.0, 1.0
        reduced = norms * max(1.0 - (points.shape[1] + 8) * _ROUNDING, 0.0) - _UNDERFLOW
        rows[:, norm_column] = np.where(huge, -4 * _LARGEST_NORM, reduced)

    def squares(self, queries: Floats) -> np.ndarray:
        """Return a row of bounds for each query, padded as the tree's columns are."""
        rows = np.empty((len(queries), self._points.shape[1]), np.float32)
        self._fill(rows, queries, -2.0 * self._factor, norm_column=-1)
        return rows @ self._points.T


@kernel
def scan(
    tree: Tree,
    ground: Ground,
    queries: Queries,
    rows: Integers,
    lists: Lists,
    best: Floats,
    squares: np.ndarray,
    unit: float,
) -> None:
    """Fill list k with the lowest-valued points to query `rows[k]`, of those under its limit."""
    last = lists.length - 1
    for at in range(rows.size):
        query = rows[at]
        begin(best, lists.limit[at])
        for start in range(0, tree.columns.shape[1], WIDTH):
            lower = cost_of_sum(ground, larger(load(squares, (at, start)), 0.0) * unit)
            wanted = below(eight_values(tree, start, queries, query, lower)[1], best[VALUE, last])
            while wanted:
                point = start + lowest_bit(wanted)
                wanted &= wanted - 1
                cost, value = one_value(tree, ground, point, queries, query)
                insert(best, value, cost, point)
        finish(best, lists, at)
