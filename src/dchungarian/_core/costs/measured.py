"""The cost between two clouds under a metric that no kernel knows, through its stored matrix."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry import scale
from ..geometry.ground import COST_CAP, padded
from ..geometry.measured import AnyGround, Measured
from ..geometry.metrics import Ground
from ..pricing.matrix.strided import StridedEntries
from ..problem.cost import Cost, Pairing
from ..problem.pricer import Pricer, Terms
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .many_axes import point_cost
from .matrix import MatrixCost
from .points import PointCost


class MeasuredCost(Cost):
    """Distances to the power p, computed on first use, so after nodes with no mass are dropped.

    `rows` has the index of each point in the caller's input, if known. The solvers work on the
    `MatrixCost` that `scaled` returns.
    """

    def __init__(self, ground: Measured, a: Floats, b: Floats, rows: Sides | None = None) -> None:
        self.ground, self.a, self.b, self._rows = ground.between(a, b), a, b, rows
        self.shape, self.p = (len(a), len(b)), ground.p

    @cached_property
    def lengths(self) -> Floats:
        """The matrix of distances."""
        return self.ground.lengths(self.a, self.b)

    def _powers(self, lengths: Floats, exponent: int) -> Floats:
        with np.errstate(over="ignore", under="ignore"):
            costs = np.ldexp(lengths, exponent)
            costs **= self.p
        return costs

    def unit_exponent(self) -> int:
        """Return the exponent that brings all distances under 1. Raise if one is invalid."""
        if (longest := self.lengths.max()) == np.inf:
            i, j = divmod(int(self.lengths.argmax()), self.shape[1])
            rows = self._rows and (self._rows.a[i], self._rows.b[j])
            self.ground.refuse(self.a[i], self.b[j], rows)
        return min(-math.frexp(longest)[1], 1000)

    def scaled(self, exponent: int) -> MatrixCost:  # type: ignore[override]
        """Store the powers of the scaled distances. For p = 1, use the distances with no copy."""
        is_copied = self.p != 1
        costs = self._powers(self.lengths, exponent) if is_copied else self.lengths
        entries = StridedEntries.of(costs)
        extent = entries.extent()
        extent = extent._replace(lowest=0.0, highest=max(extent.highest, 0))
        stored = MatrixCost(entries, extent, self.p)
        return stored if is_copied else stored.scaled(exponent)

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        return np.minimum(self._powers(self.lengths[rows, columns], 0), COST_CAP)

    def are_within(self, rows: Integers, columns: Integers, reach: float) -> np.ndarray:
        """Tell which arcs are no longer than `reach`."""
        return self.lengths[rows, columns] <= reach

    def matrix(self, exponent: int = 0) -> Floats:
        n, m = self.shape
        costs = np.full((m, padded(n)), np.inf)
        costs[:, :n] = np.minimum(self._powers(self.lengths.T, exponent), COST_CAP)
        return costs

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Copy the points, and their distances if those are measured already."""
        n, m = self.shape
        kept = Sides(np.arange(n), np.arange(m)).select(rows, columns)
        names = self._rows and self._rows.take(kept)
        part = type(self)(self.ground, self.a[kept.a], self.b[kept.b], names)
        if "lengths" in vars(self):
            part.lengths = self.lengths[np.ix_(*kept)]
        return part

    def transposed(self) -> Self:
        """Swap the clouds, and the metric's arguments."""
        other = type(self)(self.ground.reversed(), self.b, self.a)
        if "lengths" in vars(self):
            other.lengths = self.lengths.T
        return other

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        return self.scaled(0).pricer(offset, terms, run)

    def order(self, run: Run) -> Sides:
        return self.scaled(0).order(run)

    def coarser(self, side: int, pairing: Pairing) -> MatrixCost:  # type: ignore[override]
        return self.scaled(0).coarser(side, pairing)

    def has_underflowed(self, total: float) -> bool:
        return scale.has_underflowed(self.p, total)

    def finer_exponent(self, plan: Plan) -> int | None:
        lengths = self.lengths[plan.a, plan.b]
        return scale.exponent_for(lengths, plan.shares(), self.p, self.unit_exponent())


def cost_between(
    ground: AnyGround, a: Floats, b: Floats, *, as_given: bool = False
) -> PointCost | MeasuredCost:
    """Return the cost between two clouds from `place`. If `as_given`, errors name their rows."""
    if isinstance(ground, Ground):
        return point_cost(ground, a, b)
    rows = Sides(np.arange(len(a)), np.arange(len(b))) if as_given else None
    return MeasuredCost(ground, a, b, rows)
