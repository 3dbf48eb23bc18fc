"""The cost between two point clouds, computed when it is asked for."""

import math
from typing import Self

import numpy as np

from ..geometry import scale
from ..geometry.categories import cell_order
from ..geometry.ground import arc_costs
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground, axes_of
from ..pricing.points import PointPricer
from ..pricing.queries import Queries
from ..problem.clouds import Clouds
from ..problem.cost import Cost, Pairing
from ..problem.pricer import Pricer, Terms
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run

# Lengths are compared on a scale of at most 2 to this power.
_FINEST = 800


class PointCost(Cost):
    """A ground cost between the rows of two clouds, in the columns that `Space.place` gives."""

    def __init__(self, ground: Ground, a: Floats, b: Floats) -> None:
        self.ground, self.a, self.b = ground, a, b
        self.shape, self.p = (len(a), len(b)), ground.p
        self.clouds = Clouds(ground, a, b)

    def _between(self, a: Floats, b: Floats) -> Self:
        return type(self)(self.ground, a, b)

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        return arc_costs(self.ground, self.a, rows, self.b, columns)

    def are_within(self, rows: Integers, columns: Integers, reach: float) -> np.ndarray:
        """Tell which arcs are no longer than `reach`.

        Lengths are compared, since powers would round. They are scaled so that squares are safe.
        """
        finest = min(self.unit_exponent(), 0) + _FINEST
        exponent = min(-math.frexp(reach)[1], finest) if reach else finest
        ends = type(self)(self.ground._replace(p=1.0), self.a[rows], self.b[columns])
        pairs = np.arange(rows.size)
        return ends.scaled(exponent).of_arcs(pairs, pairs) <= math.ldexp(reach, exponent)

    def matrix(self, exponent: int = 0) -> Floats:
        """Scale the points and compute all costs, in one kernel."""
        return cost_matrix(self.ground, self.a, self.b, math.ldexp(1.0, exponent))

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        return PointPricer(self.ground, self.a, offset.a, Queries(self.b, offset.b, *terms), run)

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        a = self.a if rows is None else self.a.take(rows, axis=0)
        return self._between(a, self.b if columns is None else self.b.take(columns, axis=0))

    def transposed(self) -> Self:
        return self._between(self.b, self.a)

    def order(self, run: Run) -> Sides:
        """Return the order of a k-d tree over each cloud."""
        clouds, axes, threads = (self.a, self.b), axes_of(self.ground, self.a), run.threads
        return Sides(*threads.both(lambda side: cell_order(clouds[side], axes, threads.checkpoint)))

    def coarser(self, side: int, pairing: Pairing) -> Self:
        """Merge each pair of points at its centre of mass."""
        points, even = (self.a, self.b)[side], 2 * len(pairing.pull)
        first, second = (points.take(np.arange(half, even, 2), axis=0) for half in (0, 1))
        merged = self.ground.space.between(first, second, pairing.pull)
        if pairing.keeps_odd:
            merged = np.concatenate([merged, points[even:]])
        return self._between(self.a, merged) if side else self._between(merged, self.b)

    def unit_exponent(self) -> int:
        """Return the exponent that brings all distances under 1."""
        return scale.unit_exponent(self.ground, self.a, self.b)

    def scaled(self, exponent: int) -> Self:
        """Scale the coordinates, or the sphere."""
        a, b = (self.ground.space.scaled(cloud, exponent) for cloud in (self.a, self.b))
        return type(self)(self.ground.scaled(exponent), a, b)

    def has_underflowed(self, total: float) -> bool:
        return scale.has_underflowed(self.p, total)

    def finer_exponent(self, plan: Plan) -> int | None:
        return scale.finer_exponent(self.ground, self.a, self.b, plan.a, plan.b, plan.shares())
