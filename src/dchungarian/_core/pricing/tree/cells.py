"""A tree over a cloud in cell order, and the data that it stores for each cell.

Cells are stored eight to a group, one per vector lane. Group 0 is the top, and lane i of group g
leads to group or leaf 8g + i + 1. For every point of a cell, with δ = point - `CENTRE`:

- box: |δ| ≤ `HALF` on each axis;
- strip, for a slanted cell: |δ - t `SPINE`| ≤ `REST` on each axis, for some t with |t| ≤ 1;
- rod, in place of a strip for Euclidean cost with p = 1: the same, but `SPINE` is a unit vector,
  t = δ · `SPINE` and |t| ≤ `LENGTH`. The plane rises along the rod with slope `STEEPNESS`;
- least potential: potential ≥ `FLOOR`;
- plane: potential ≥ `INTERCEPT` + Σ (`SLOPE` δ - `BEND` δ²). `BEND` is only used if p = 2.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import padded
from ...runtime.jit import Floats, inline, shared
from ...runtime.simd import WIDTH, Lanes, load
from ..queries import in_columns

# Points in a leaf. With 32, queries take about a fifth longer.
LEAF = 16
# Bounds are lowered by this fraction of their terms, to cover their own rounding errors.
MARGIN = 2.0**-50
# With more axes, a ray crosses about as many thin cells as square ones, so cells stay plain boxes.
MOST_SHAPED_AXES = 4
# With more axes, a leaf has too few points to fit a plane to.
MOST_PLANE_AXES = 8

# A group starts with these scalar fields. Then come the *runs*, which have one field per axis.
FLOOR, INTERCEPT, LENGTH, STEEPNESS, REACH, _RUNS = range(6)
CENTRE, HALF, SLOPE, BEND, SPINE, REST = range(6)


class Tree(NamedTuple):
    """A cloud in cell order, with what queries need to know of its cells.

    `columns` has a row for each axis, then the potential with its dual offset, and then without. It
    is padded to whole leaves with copies of the last point, whose potential is infinite. `offsets`
    is transposed, and padded so that eight values can be loaded starting at any point. `groups` has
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
    offsets = in_columns(offset, columns.shape[1])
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
    """Return the index, among a group's fields, of one axis of a run."""
    return _RUNS + run * tree.axes + axis


@inline
def eight(tree: Tree, group: int, run: int, axis: int) -> Lanes:
    """Read one axis of a run, for all cells of a group."""
    return load(tree.groups, (group, _RUNS + run * tree.axes + axis, 0))
