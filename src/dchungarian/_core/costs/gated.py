"""The cost between two clouds in which arcs beyond some length pay a toll, and so are not used."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry.ground import arc_costs
from ..geometry.metrics import Ground, ground_of, has_chords
from ..pricing.points import PointPricer
from ..pricing.queries import Queries
from ..problem.pricer import Pricer, Terms
from ..problem.types import Sides
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .points import PointCost


class GatedCost(PointCost):
    """An arc longer than `reach` costs `factor` times the cost of that length more.

    That is no convex function of the length, so the routes get no `clouds` to take shortcuts with.
    """

    def __init__(self, ground: Ground, a: Floats, b: Floats, reach: float, factor: float) -> None:
        super().__init__(ground, a, b)
        self.clouds, self._reach, self._factor = None, reach, factor

    @cached_property
    def _gate(self) -> tuple[float, float]:
        """The highest cost of an arc within reach, to the last bit, and the toll beyond it."""
        ends, first = np.array([[[0.0]], [[self._reach]]]), np.zeros(1, np.intp)
        gate = float(arc_costs(ground_of("cityblock", self.p), ends[0], first, ends[1], first)[0])
        is_square = self.p == self.ground.norm == 2 and not has_chords(self.ground)
        while is_square and math.sqrt(higher := math.nextafter(gate, math.inf)) <= self._reach:
            gate = higher  # Several squares have the same root.
        return gate, gate * self._factor

    def _with_toll(self, costs: Floats) -> Floats:
        return np.add(costs, self._gate[1], out=costs, where=costs > self._gate[0])

    def _between(self, a: Floats, b: Floats) -> Self:
        return type(self)(self.ground, a, b, self._reach, self._factor)

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        return self._with_toll(super().of_arcs(rows, columns))

    def matrix(self, exponent: int = 0) -> Floats:
        return self.scaled(exponent)._with_toll(super().matrix(exponent))

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        queries = Queries(self.b, offset.b, *terms, self._gate)
        return PointPricer(self.ground, self.a, offset.a, queries, run)

    def scaled(self, exponent: int) -> Self:
        plain = PointCost(self.ground, self.a, self.b).scaled(exponent)
        reach = math.ldexp(self._reach, exponent)
        return type(self)(plain.ground, plain.a, plain.b, reach, self._factor)
