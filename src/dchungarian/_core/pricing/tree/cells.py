"""A tree over a cloud in cell order, and what it keeps of each cell.

Cells are stored eight to a group, one per lane. Group 0 is the top, and lane i of group g leads to
group or leaf 8g + i + 1. With δ the step from its `CENTRE` to any of its points, a cell knows that

- δ is within `HALF` on each axis: its box;
- δ is within `REST` of some t · `SPINE` with |t| ≤ 1: its strip, which fits a slanted cell;
- or instead, δ goes at most `LENGTH` along the unit vector `SPINE`, and is within `REST` across it:
  its rod, along which its plane rises by `STEEPNESS`, for Euclidean cost with p = 1;
- the potential is at least `FLOOR`;
- the potential is at least `INTERCEPT` + Σ (`SLOPE` δ - `BEND` δ²): its plane, bent if p = 2.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import padded
from ...runtime.jit import Floats, inline, shared
from ...runtime.simd import WIDTH, Lanes, load

# Points in a leaf. With 32, queries take about a fifth longer.
LEAF = 16
# Bounds give way by this fraction of their terms, which covers their own rounding.
MARGIN = 2.0**-50
# With more axes, a ray crosses about as many thin cells as square ones, so cells stay plain boxes.
MOST_SHAPED_AXES = 4

# The first fields of a group. The others come in runs, with one for each axis.
FLOOR, INTERCEPT, LENGTH, STEEPNESS, REACH, _RUNS = range(6)
CENTRE, HALF, SLOPE, BEND, SPINE, REST = range(6)


class Tree(NamedTuple):
    """A cloud in cell order, with what queries need to know of its cells.

    `columns` has a row for each axis, then the whole potential, and then that less its offset. It
    is padded to whole leaves with copies of the last point, whose potential is infinite.
    `offsets` is transposed, and padded so that eight can be read from any point on. `groups` has
    shape (groups, fields, 8).
    """

    points: Floats
    columns: Floats
    offsets: Floats
    groups: Floats
    axes: int
    has_strips: bool = False
    has_bends: bool = False
    has_rods: bool = False


def new_tree(points: Floats, offset: Floats, axes: int) -> Tree:
    """Lay out a tree, which is ready for queries once its cells and potentials are fitted."""
    count = len(points)
    columns = np.zeros((axes + 2, padded(count, LEAF)))
    columns[:axes, :count] = points[:, :axes].T
    columns[:axes, count:] = points[-1, :axes, None]
    offsets = np.zeros((offset.shape[1], columns.shape[1] + WIDTH))
    offsets[:, :count] = offset.T
    groups, span = 1, LEAF * WIDTH
    while span < count:
        groups, span = WIDTH * groups + 1, WIDTH * span
    runs = 1 + (REST if axes <= MOST_SHAPED_AXES else SLOPE)
    tree = Tree(points, columns, offsets, np.zeros((groups, _RUNS + runs * axes, WIDTH)), axes)
    columns[potential_row(tree)] = np.inf
    return tree


@shared
def total_row(tree: Tree) -> int:
    """Return the row of `columns` that has the potentials with their offsets."""
    return tree.axes


@shared
def potential_row(tree: Tree) -> int:
    """Return the row of `columns` that has the potentials without their offsets."""
    return tree.axes + 1


@inline
def field(tree: Tree, run: int, axis: int) -> int:
    """Return the place of one axis of a run among a group's fields."""
    return _RUNS + run * tree.axes + axis


@inline
def eight(tree: Tree, group: int, run: int, axis: int) -> Lanes:
    """Read one axis of a run, for all cells of a group."""
    return load(tree.groups, (group, _RUNS + run * tree.axes + axis, 0))
