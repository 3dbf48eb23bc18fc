"""Any cost with a dummy node on each side, which makes a partial problem a balanced one.

The dummy b takes the mass that the nodes a do not send. The dummy a supplies what the nodes b lack.
"""

import math
from functools import cached_property
from typing import Self

import numpy as np

from ..arithmetic.dual_offsets import with_offsets
from ..geometry.ground import COST_CAP, padded
from ..geometry.scale import RESCALED_COST
from ..pricing.dummies import DummyPricer
from ..problem.cost import Cost, Pairing
from ..problem.pricer import Pricer, Terms
from ..problem.size import Limits
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers, allocating_kernel
from ..runtime.run import Run
from ..runtime.simd import WIDTH, larger, least, load, repeat, store
from .matrix import representatives


@allocating_kernel
def bordered(real: Floats, dummies: tuple[int, int], a_stays: Floats, b_stays: Floats) -> Floats:
    """Add a column for the dummy a and a row for the dummy b to a matrix, as `dummies` says.

    `a_stays` has the cost from each real a, and last from the dummy a, to the dummy b. `b_stays` is
    the same for the nodes b. If the arc between the dummies is forbidden, any positive cost keeps
    mass off it, so the largest real cost replaces infinity.
    """
    n, m = a_stays.size - 1, b_stays.size - 1
    costs, whole = np.empty((m + dummies[1], padded(n + dummies[0]))), n - n % WIDTH
    highs, highest = repeat(0.0), 0.0
    for b in range(len(costs)):
        row = real[b] if b < m else a_stays
        for a in range(0, whole, WIDTH):
            store(costs, (b, a), load(row, a))
            highs = larger(load(row, a), highs)
        for a in range(whole, n):
            costs[b, a], highest = row[a], max(highest, row[a])
        for a in range(n, costs.shape[1]):
            costs[b, a] = b_stays[b] if a < n + dummies[0] else np.inf
    if dummies[0] and dummies[1] and costs[m, n] == np.inf:
        costs[m, n] = max(highest, -least(0.0 - highs)) or 1.0
    return costs


class WithDummies(Cost):
    """A `real` cost with 0 or 1 dummy nodes appended to each side, as `dummies` says.

    Without `reach`, arcs at a dummy are free and the arc between the dummies is forbidden, so their
    masses fix how much real mass moves. With `reach`, the arc between the dummies is free, and a
    unit of mass that stays at a node costs as much as an arc whose length is that node's reach.
    Identical nodes must have the same reach.
    """

    def __init__(self, real: Cost, dummies: tuple[int, int], reach: Sides | None = None) -> None:
        self.real, self.dummies, self.reach = real, dummies, reach
        self.shape, self.p = (real.shape[0] + dummies[0], real.shape[1] + dummies[1]), real.p
        self.clouds = real.clouds

    def _around(self, real: Cost, rows: Integers | None, columns: Integers | None) -> Self:
        """Wrap the cost between some of the real nodes."""
        return type(self)(real, self.dummies, self.reach and self.reach.select(rows, columns))

    def _stays(self, exponent: int) -> Sides:
        if self.reach is None:
            return Sides(*(np.append(np.zeros(size), np.inf) for size in self.real.shape))
        with np.errstate(over="ignore", under="ignore"):
            costs = [np.ldexp(side, exponent) ** self.p for side in self.reach]
        return Sides(*(np.append(np.minimum(side, COST_CAP), 0.0) for side in costs))

    @cached_property
    def stays(self) -> Sides:
        """The cost from each node, and then from its side's dummy, to the other dummy."""
        return self._stays(0)

    def is_real(self, rows: Integers, columns: Integers) -> np.ndarray:
        """Tell which arcs have no dummy at either end."""
        return (rows < self.real.shape[0]) & (columns < self.real.shape[1])

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        n, real = self.real.shape[0], np.flatnonzero(self.is_real(rows, columns))
        costs = np.where(rows == n, self.stays.b[columns], self.stays.a[rows])
        costs[real] = self.real.of_arcs(rows[real], columns[real])
        return costs

    def matrix(self, exponent: int = 0) -> Floats:
        return bordered(self.real.matrix(exponent), self.dummies, *self._stays(exponent))

    def limits(self) -> Limits:
        return self.real.limits()

    def lower_matrix(self) -> Floats | None:
        bounds = self.real.lower_matrix()
        return None if bounds is None else bordered(bounds, self.dummies, *self.stays)

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        (n, m), (width, height) = self.real.shape, self.shape

        def costs(rows: Integers, columns: Integers) -> Floats:
            plain = self.of_arcs(rows, columns) * terms.stretch
            with np.errstate(invalid="ignore"):
                shifted = with_offsets(plain, offset.a[rows], offset.b[columns])
            return np.where(plain < np.inf, shifted, np.inf)

        return DummyPricer(
            self.real.pricer(Sides(offset.a[:n], offset.b[:m]), terms, run),
            costs(np.full(height, n), np.arange(height)) if width > n else None,
            costs(np.arange(width), np.full(width, m)) if height > m else None,
            run,
        )

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Select nodes. The selection must include the dummies, in last place."""
        real = [
            nodes if nodes is None else nodes[: nodes.size - dummies]
            for nodes, dummies in zip((rows, columns), self.dummies, strict=True)
        ]
        return self._around(self.real.take(*real), *real)

    def transposed(self) -> Self:
        reach = None if self.reach is None else self.reach.swapped()
        return type(self)(self.real.transposed(), self.dummies[::-1], reach)

    def order(self, run: Run) -> Sides:
        sides = zip(self.real.order(run), self.shape, strict=True)
        return Sides(*(np.append(order, np.arange(order.size, size)) for order, size in sides))

    def cold_potentials(self) -> Sides | None:
        """Use the real cost's potentials, and give each dummy the highest one of its side."""
        guess = self.real.cold_potentials()
        if guess is None:
            return None
        sides = zip(guess, self.dummies, strict=True)
        return Sides(*(np.append(side, [side.max()] * count) for side, count in sides))

    def coarser(self, side: int, pairing: Pairing) -> Self:
        """Merge real nodes. A pair has the reach of one of them."""
        kept = None if self.reach is None else representatives(self.real.shape[side], pairing)
        return self._around(self.real.coarser(side, pairing), *(kept, None)[:: -1 if side else 1])

    def unit_exponent(self) -> int:
        """Use the real cost's exponent, since no reach is much longer than the real arcs."""
        return self.real.unit_exponent()

    def scaled(self, exponent: int) -> Self:
        with np.errstate(over="ignore"):
            reach = self.reach and Sides(*(np.ldexp(side, exponent) for side in self.reach))
        return type(self)(self.real.scaled(exponent), self.dummies, reach)

    def has_underflowed(self, total: float) -> bool:
        return self.real.has_underflowed(total)

    def finer_exponent(self, plan: Plan) -> int | None:
        """Return the lower of two exponents: for the real arcs, and for the mass that stays."""
        real, exponents = self.is_real(plan.a, plan.b), []
        if real.any():
            exponents.append(self.real.finer_exponent(Plan(*(part[real] for part in plan))))
        for side, reach in enumerate(self.reach or ()):
            stays = ~real & (plan[side] < reach.size)
            sizes = reach[plan[side][stays]] * plan.shares()[stays] ** (1 / self.p)
            if sizes.any():
                distance = math.log2(sizes.max())
                exponents.append(math.floor(RESCALED_COST / max(self.p, 2.0) - distance))
        return min((exponent for exponent in exponents if exponent is not None), default=None)
