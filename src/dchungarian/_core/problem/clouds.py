"""The two point clouds behind a cost, and the questions that only they can answer."""

from typing import NamedTuple

import numpy as np

from ..geometry.cells import Arcs, are_flat, are_uneven, can_cut, cut_cells, mean_arcs
from ..geometry.distinct import common_rows, distinct_rows
from ..geometry.grid import Grid, grid_through
from ..geometry.metrics import Ground
from ..geometry.space import Ring
from ..geometry.straight import is_straight, varying_axes, widest_axis
from ..runtime.jit import Floats, Integers
from .types import Plan, Sides

# If the average point occurs this many times, the simplex method, which merges copies, beats the
# Hungarian method. It is 3 times as fast on the colours of two photographs.
_HEAVY_COPIES = 4


class Clouds(NamedTuple):
    """The points of the nodes a and b, with the ground cost between them."""

    ground: Ground
    a: Floats
    b: Floats

    def of_side(self, side: int) -> Floats:
        """Return the points a for side 0, and the points b for side 1."""
        return self.b if side else self.a

    def twins(self) -> Sides | None:
        """Return the pairs of an a and a b at the same position. None unless p = 1 (a metric)."""
        return Sides(*common_rows(self.a, self.b)) if self.ground.p == 1 else None

    def suit_hungarian(self) -> bool:
        """With many ties or copies, that method takes several times the simplex method's rounds.

        Whole regions of arcs tie on a line, and for p = 1 and a norm with flat faces.
        """
        if (self.ground.norm != 2 and self.ground.p == 1) or self.are_on_a_line():
            return False
        counts = (np.bincount(distinct_rows(points)[1]) for points in (self.a, self.b))
        return all(count @ count < _HEAVY_COPIES * count.sum() for count in counts)

    def are_on_a_line(self) -> bool:
        """Tell whether all points lie on one straight line, to rounding."""
        return self.ground.space.has_straight_paths and is_straight(self.a, self.b)

    def line_positions(self, *, roughly: bool) -> Sides | None:
        """Return each point's place along the line, if both clouds lie on one straight line.

        With `roughly`, the points may be off that line by rounding.
        """
        ground, a, b = self
        if not ground.space.has_straight_paths:
            return None
        if a.shape[1] > 1 and not (is_straight(a, b) if roughly else varying_axes(a, b) <= 1):
            return None
        axis = widest_axis(a, b) if a.shape[1] > 1 else 0
        return Sides(a[:, axis], b[:, axis])

    def ring(self) -> Ring | None:
        """Return the places of the points a and then b, if all lie on one circle."""
        return self.ground.space.ring(self.a, self.b)

    def grid(self, most_nodes: float) -> Grid | None:
        """Return a grid of up to `most_nodes` nodes whose shortest paths are the costs, if any."""
        ground, a, b = self
        is_possible = ground.norm == 1 and ground.p == 1 and ground.space.has_straight_paths
        return grid_through(a, b, most_nodes) if is_possible else None

    def _arcs_from(self, plan: Plan, side: int) -> Arcs:
        own, other = self.of_side(side), self.of_side(1 - side)
        return mean_arcs(self.ground, own, other, plan[side], plan[1 - side], plan.shares())

    def needs_cuts_along(self, coarse: "Clouds", plan: Plan) -> bool:
        """Tell whether a plan between coarser clouds shows that k-d cells have the wrong shape."""
        if not can_cut(self.ground, self.a, self.b, (len(coarse.a), len(coarse.b))):
            return False
        sides = [coarse._arcs_from(plan, side) for side in (0, 1)]
        is_uneven = any(map(are_uneven, sides))
        return any(are_flat(self.ground, arcs, is_uneven) for arcs in sides)

    def cut_along(self, coarse: "Clouds", plan: Plan, side: int, size: int) -> Integers:
        """Reorder the points within each cell: a range of `size` points, or one `coarse` point.

        The aim is that the points in each half of a cell have the same partners.
        """
        return cut_cells(self.ground, self.of_side(side), size, coarse._arcs_from(plan, side))
