"""Setting up the scan, and keeping its remembered bounds true as the potentials change."""

import math

import numpy as np

from ...geometry.ground import MANY_AXES, arc_costs, padded
from ...geometry.metrics import Ground, axes_of, has_chords
from ...problem.candidates import Candidates
from ...runtime.jit import Floats, Integers
from ...runtime.simd import WIDTH
from ..queries import Queries, Targets, in_columns
from ..tree.cells import Tree
from .groups import (
    BLOCK,
    HIGHEST,
    MARGIN,
    Groups,
    aligned_singles,
    bound_by_tree,
    fill_blocks,
    frame_of,
    padded_axes,
)
from .product import Product
from .search import new_batch, scan_groups

# The number of groups. Each takes four bytes for every query.
_GROUPS = 256
# In a smaller group, moving the queries to its centre would take too much of the time.
_FEWEST_POINTS = 256


def group_size(count: int) -> int:
    """Return the number of points in a group. It is a power of two, so that groups are cells."""
    return max(_FEWEST_POINTS, 1 << ((count - 1) // _GROUPS).bit_length())


def _new_groups(ground: Ground, points: Floats, queries: int, product: Product | None) -> Groups:
    count, axes = len(points), 0 if product else axes_of(ground, points)
    # A kept product is read fastest in whole rows.
    size = padded(count, BLOCK) if product else group_size(count)
    if has_chords(ground):
        factor, unit = 1.0, 2.0 ** min(math.log2(ground.radius) * ground.p, 800) * (1 - 2.0**-40)
    else:
        factor = product.factor if product else frame_of(ground, points)[1]
        unit = factor**-ground.p
    middles = np.minimum(np.arange(0, count, size) + size // 2, count - 1)
    centres = padded_axes(points[middles], axes)
    blocks = aligned_singles(padded(count, BLOCK) // BLOCK, axes, BLOCK)
    terms, heights = aligned_singles(2, len(blocks) * BLOCK)
    heights[count:] = np.inf
    bounds = np.zeros((len(centres), queries), np.float32)
    bases, losses, floors = np.zeros((3, len(centres)))
    return Groups(
        size, axes, factor, unit, centres, blocks, terms, heights, bases, losses, floors, bounds
    )


def _new_targets(points: Floats, offset: Floats, axes: int) -> Targets:
    size, axes = padded(len(points)), axes * (axes < MANY_AXES)
    columns = np.zeros((axes, size))
    columns[:, : len(points)] = points[:, :axes].T
    return Targets(points, columns, in_columns(offset, size), np.full(size, np.inf))


class Scanner:
    """Scans points that are in cell order. If their `product` is kept, it reads that instead."""

    def __init__(
        self,
        ground: Ground,
        points: Floats,
        offset: Floats,
        queries: Queries,
        product: Product | None = None,
    ) -> None:
        self._ground, self._queries = ground, queries
        self._groups = _new_groups(ground, points, len(queries.points), product)
        self._targets = _new_targets(points, offset, axes_of(ground, points))
        self._offset = offset.sum(axis=1) - MARGIN * np.abs(offset).sum(axis=1)
        self._starts = np.arange(0, len(points), self._groups.size)
        self._heights = np.zeros(len(points))
        self._squares = product.squares if product else np.empty((0, 0), np.float32)
        groups, row = self._groups, aligned_singles(1, padded(self._groups.axes))
        for group, start in enumerate(() if product else self._starts):
            own = padded_axes(points[start : start + groups.size], groups.axes)
            fill_blocks(ground, groups, group, own, row)

    def begin_from(self, tree: Tree, rows: Integers) -> None:
        """Take the first bounds of some queries from a tree that has the current potentials."""
        job = self._ground, self._groups, tree, self._queries.points
        bound_by_tree(*job, rows.astype(np.uintp), np.empty(WIDTH))

    def set_potentials(self, potentials: Floats) -> None:
        """Take new potentials, and lower the remembered bounds by as much as prices can fall."""
        groups, count = self._groups, potentials.size
        self._targets.potentials[:count] = potentials
        totals = self._offset + potentials - MARGIN * np.abs(potentials)
        groups.bases[:] = np.minimum.reduceat(totals, self._starts)
        with np.errstate(over="ignore", invalid="ignore"):
            heights = (totals - groups.bases.repeat(groups.size)[:count]) / groups.unit
            groups.heights[:count] = heights = np.fmin(heights, HIGHEST)
            falls = self._heights * (1 + MARGIN) - heights
            groups.losses[:] += np.maximum.reduceat(falls, self._starts).clip(0)
            groups.floors[:] = groups.bases - groups.losses * groups.unit
        self._heights = heights

    def _order(self, rows: Integers) -> Integers:
        """Return the groups that are likely to be cheapest first, so that limits fall early."""
        centres = np.minimum(self._starts + self._groups.size // 2, len(self._heights) - 1)
        middle = np.full(centres.size, rows[rows.size // 2])
        costs = arc_costs(self._ground, self._targets.points, centres, self._queries.points, middle)
        return np.argsort(costs + self._offset[centres] + self._targets.potentials[centres])

    def walk(self, rows: Integers, found: Candidates) -> int:
        """Answer queries as a pricer does. Returns the number of pairs scanned."""
        batch = new_batch(self._groups, self._queries, rows, found.length, self._groups.axes)
        job = self._ground, self._groups, self._squares, self._targets, self._queries
        return scan_groups(*job, self._order(rows), batch, found)
