"""The cost between two point clouds, computed when it is asked for."""

import math
from typing import Self

import numpy as np

from ..geometry import scale
from ..geometry.cells import Arcs, are_flat, are_uneven, can_cut, cut_cells, mean_arcs
from ..geometry.distinct import common_rows, distinct_rows
from ..geometry.grid import Grid, grid_through
from ..geometry.ground import arc_costs
from ..geometry.halving import axis_cuts, sparing_cut
from ..geometry.kd_order import kd_order
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground, axes_of
from ..geometry.sphere import between_on_sphere
from ..geometry.straight import is_straight, varying_axes, widest_axis
from ..pricing.tree.pricer import TreePricer
from ..pricing.tree.prolong import can_prolong, prolonged_candidates, prolonged_potentials
from ..pricing.tree.search import Queries
from ..problem.cost import Cost, Pairing, centred, lowest_potentials
from ..problem.pricer import Pricer, Terms
from ..problem.types import LevelResult, Plan, Sides, Start
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..runtime.samples import is_tighter

# Lengths are compared on a scale of at most 2 to this power.
_FINEST = 800


class PointCost(Cost):
    """A ground cost between the rows of two clouds, in the columns that `Metric.place` gives."""

    def __init__(self, ground: Ground, a: Floats, b: Floats) -> None:
        self.ground, self.a, self.b = ground, a, b
        self.shape, self.p = (len(a), len(b)), ground.p

    def _between(self, a: Floats, b: Floats) -> Self:
        return type(self)(self.ground, a, b)

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        """Compute the costs from coordinate differences."""
        return arc_costs(self.ground, self.a, rows, self.b, columns)

    def are_within(self, rows: Integers, columns: Integers, reach: float) -> np.ndarray:
        """Compare lengths, which powers would round, on a scale at which their squares are safe."""
        finest = min(self.unit_exponent(), 0) + _FINEST
        exponent = min(-math.frexp(reach)[1], finest) if reach else finest
        ends = type(self)(self.ground._replace(p=1.0), self.a[rows], self.b[columns])
        pairs = np.arange(rows.size)
        return ends.scaled(exponent).of_arcs(pairs, pairs) <= math.ldexp(reach, exponent)

    def matrix(self, exponent: int = 0) -> Floats:
        """Scale the points and compute all costs, in one kernel."""
        return cost_matrix(self.ground, self.a, self.b, math.ldexp(1.0, exponent))

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        """Return a pricer that walks a tree over the points a."""
        return TreePricer(self.ground, self.a, offset.a, Queries(self.b, offset.b, *terms), run)

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Copy the points."""
        a = self.a if rows is None else self.a.take(rows, axis=0)
        return self._between(a, self.b if columns is None else self.b.take(columns, axis=0))

    def transposed(self) -> Self:
        """Swap the clouds."""
        return self._between(self.b, self.a)

    def order(self, run: Run) -> Sides:
        """Return the order of a k-d tree over each cloud."""
        clouds, axes, threads = (self.a, self.b), axes_of(self.ground, self.a), run.threads
        return Sides(*threads.both(lambda side: kd_order(clouds[side], axes, threads.checkpoint)))

    def coarser(self, side: int, pairing: Pairing) -> Self:
        """Merge each pair of points at its centre of mass."""
        points, even = (self.a, self.b)[side], 2 * len(pairing.pull)
        first, second = (points.take(np.arange(half, even, 2), axis=0) for half in (0, 1))
        if self.ground.is_spherical:
            merged = between_on_sphere(first, second, pairing.pull)
        else:
            merged = first + pairing.pull[:, None] * (second - first)
        if pairing.keeps_odd:
            merged = np.concatenate([merged, points[even:]])
        return self._between(self.a, merged) if side else self._between(merged, self.b)

    def unit_exponent(self) -> int:
        """Return the exponent that brings all distances under 1."""
        return scale.unit_exponent(self.ground, self.a, self.b)

    def scaled(self, exponent: int) -> Self:
        """Scale the coordinates, or the sphere."""
        a, b = (scale.rescaled(self.ground, cloud, exponent) for cloud in (self.a, self.b))
        return type(self)(scale.ground_at(self.ground, exponent), a, b)

    def has_underflowed(self, total: float) -> bool:
        """Allow for the squares under the roots too."""
        return scale.has_underflowed(self.p, total)

    def finer_exponent(self, plan: Plan) -> int | None:
        """Judge by the lengths of the plan's arcs."""
        return scale.finer_exponent(self.ground, self.a, self.b, plan.a, plan.b, plan.shares())

    def distinct(self, side: int) -> tuple[Integers, Integers]:
        """Find the coincident points."""
        return distinct_rows((self.a, self.b)[side])

    def twins(self) -> Sides | None:
        """Find the points of both clouds. No power of a length but the first is a metric."""
        return Sides(*common_rows(self.a, self.b)) if self.p == 1 else None

    def halvings(self) -> list[np.ndarray]:
        """Cut across the widest axis, the second widest, and the widest again.

        The points that one cut leaves at its wall are mostly far from the next one's, so that few
        remain for the root cell, whose searches cannot share threads.
        """
        cuts = axis_cuts(self.a)
        return [*cuts, cuts[0]]

    def sparing_cut(self, pairs: Sides) -> np.ndarray | None:
        """Cut straight."""
        return sparing_cut(self.a[:, : axes_of(self.ground, self.a)], *pairs)

    def _arcs_from(self, plan: Plan, side: int) -> Arcs:
        own, other = (self.b, self.a) if side else (self.a, self.b)
        rows, columns = (plan.b, plan.a) if side else (plan.a, plan.b)
        return mean_arcs(self.ground, own, other, rows, columns, plan.shares())

    def needs_cuts_along(self, coarse: Self, plan: Plan) -> bool:
        """Say yes if the cost tells the points of many cells apart in one direction only."""
        if not can_cut(self.ground, self.a, self.b, coarse.shape):
            return False
        sides = [coarse._arcs_from(plan, side) for side in (0, 1)]
        is_uneven = any(map(are_uneven, sides))
        return any(are_flat(self.ground, arcs, is_uneven) for arcs in sides)

    def cut_along(self, coarse: Self, plan: Plan, side: int, size: int) -> Integers:
        """Cut each cell across the direction in which its points differ most to their partners."""
        return cut_cells(self.ground, (self.a, self.b)[side], size, coarse._arcs_from(plan, side))

    def has_many_ties(self) -> bool:
        """Say yes for p = 1 and a norm with flat faces, where whole quadrants of arcs tie."""
        return self.ground.norm != 2 and self.p == 1

    def prices_faster_transposed(self) -> bool:
        """Say yes if b is much tighter, since a tree's bounds are weak on the wider cloud."""
        return is_tighter(self.b, self.a)

    def is_one_dimensional(self) -> bool:
        """Say yes for one column."""
        return self.a.shape[1] == 1

    def line_positions(self, *, roughly: bool) -> Sides | None:
        """Return the widest coordinate, if both clouds lie on one straight line."""
        a, b = self.a, self.b
        if a.shape[1] == 1:
            return Sides(a[:, 0], b[:, 0])
        if self.ground.is_spherical or not (
            is_straight(a, b) if roughly else varying_axes(a, b) <= 1
        ):
            return None
        axis = widest_axis(a, b)
        return Sides(a[:, axis], b[:, axis])

    def grid(self, most_nodes: float) -> Grid | None:
        """Return the grid through the points, for cityblock with p = 1."""
        is_walked = self.ground.norm == 1 and self.p == 1
        return grid_through(self.a, self.b, most_nodes) if is_walked else None

    def can_prolong_candidates(self) -> bool:
        """Say yes in few dimensions, off the sphere."""
        return can_prolong(self.ground, self.a)

    def prolong(self, mixed: Self, coarse: LevelResult, partners: Sides, run: Run) -> Start:
        """Take potentials and candidate arcs from the coarse candidate arcs, if there are any."""
        if (lists := coarse.candidates) is None:
            return super().prolong(mixed, coarse, partners, run)
        ground, own, threads = self.ground, coarse.potential.b, run.threads
        potential = prolonged_potentials(ground, lists, mixed.b, own, self.a, threads)
        if (rest := np.flatnonzero(potential == -np.inf)).size:
            potential[rest] = lowest_potentials(mixed, own, rest, run)
        potential = centred(potential)
        lists = prolonged_candidates(ground, lists, self.a, potential, self.b, threads)
        return Start(potential, partners, lists)
