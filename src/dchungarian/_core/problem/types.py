"""What the solvers take and give, from one level's result up to the optimum."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.dual_offsets import no_offsets
from ..arithmetic.limbs import to_shares
from ..runtime.jit import Floats, Integers

# The partner of a node that has none.
FREE = -1


class Sides(NamedTuple):
    """One array for the nodes a, and one for the nodes b."""

    a: np.ndarray
    b: np.ndarray

    def take(self, rows: "Sides") -> "Sides":
        return Sides(self.a.take(rows.a, axis=0), self.b.take(rows.b, axis=0))

    def select(self, rows: Integers | None, columns: Integers | None) -> "Sides":
        """Select rows of either array. None stands for all."""
        a, b = self
        return Sides(a if rows is None else a[rows], b if columns is None else b[columns])

    def swapped(self) -> "Sides":
        return Sides(self.b, self.a)

    def mirrored(self) -> "Sides":
        """Return the potentials of the problem with a and b swapped."""
        return Sides(-self.b, -self.a)


class Plan(NamedTuple):
    """Arcs from nodes a to nodes b. Each flow is a positive multi-limb integer, like the masses."""

    a: Integers
    b: Integers
    flow: Integers

    def shares(self) -> Floats:
        """Return the flows as floats that sum to 1."""
        return to_shares(self.flow)

    def renumbered(self, rows: Sides) -> "Plan":
        """Convert a plan between the nodes `rows` to indices among all nodes."""
        return Plan(rows.a[self.a], rows.b[self.b], self.flow)

    def transposed(self) -> "Plan":
        return Plan(self.b, self.a, self.flow)


class Duals(NamedTuple):
    """Potentials y, each the sum of a dual offset of any precision and one more float."""

    offset: Sides
    rest: Sides

    def rounded(self) -> Sides:
        """Return each potential as one float."""
        offset, rest = self
        return Sides(offset.a.sum(axis=1) + rest.a, offset.b.sum(axis=1) + rest.b)

    def take(self, rows: Sides) -> "Duals":
        return Duals(self.offset.take(rows), self.rest.take(rows))

    def mirrored(self) -> "Duals":
        return Duals(self.offset.mirrored(), self.rest.mirrored())


def plain_duals(potential: Sides) -> Duals:
    """Return potentials that need no offsets."""
    return Duals(Sides(no_offsets(potential.a.size), no_offsets(potential.b.size)), potential)


class Start(NamedTuple):
    """Where a solver begins on one level.

    It has potentials for the nodes a, and for each node a few partners (or `FREE`) whose arcs hold
    a feasible plan. Unless `is_final`, the result only starts a finer level, and need not be
    optimal. If it `is_cold`, no coarser level gave it, so its partners are arbitrary.
    """

    potential: Floats
    partners: Sides
    is_final: bool = True
    is_cold: bool = False


class LevelResult(NamedTuple):
    """Where a solver ends on one level: a plan, and potentials that prove it to its tolerance.

    `partner` gives each node a node of the other side, or `FREE`. These pairs cover all plan arcs.
    """

    plan: Plan
    potential: Sides
    partner: Sides


def matched(
    partner: Integers, a_potential: Floats, b_potential: Floats, mass: Integers
) -> LevelResult:
    """Return the result in which each a sends its whole mass to its partner."""
    rows = np.arange(len(partner))
    owner = np.empty_like(rows)
    owner[partner] = rows
    potential = Sides(a_potential, b_potential)
    return LevelResult(Plan(rows, partner, mass), potential, Sides(partner, owner))


class Staying(NamedTuple):
    """The result of letting mass stay at a price: the mass `moved`, and what each node `kept`.

    `ceilings` are the potentials of a node a and a node b that keep mass and pay no `extras`.
    """

    moved: float
    kept: Sides
    ceilings: tuple[float, float]


class Solution(NamedTuple):
    """A plan, its cost for a unit of the mass that moves, and duals.

    The cost and the duals are for lengths multiplied by 2 to the `exponent`. If some nodes have no
    mass, the duals cover only `rows`, the nodes with mass. Unless `is_proved`, the solver's
    tolerances were too wide to show that the plan is optimal. If it `has_floor`, the cost and the
    duals are for the caller's entries, with no `Cost.floor` subtracted. The driver names the
    `route` that it took, and that route's `method`.
    """

    plan: Plan
    cost: float
    duals: Duals
    is_proved: bool = True
    exponent: int = 0
    rows: Sides | None = None
    staying: Staying | None = None
    has_floor: bool = False
    route: str = ""
    method: str = ""

    def transposed(self) -> "Solution":
        return self._replace(plan=self.plan.transposed(), duals=self.duals.mirrored())


def with_zero_duals(plan: Plan, cost: float, shape: tuple[int, int]) -> Solution:
    """Return a solution whose potentials are all zero. They prove a plan that costs nothing."""
    return Solution(plan, cost, plain_duals(Sides(*map(np.zeros, shape))))


class Optimum(NamedTuple):
    """An optimal plan, its cost, and potentials that prove it.

    The plan moves `masses[k] > 0` from `rows[k]` to `columns[k]`, in no set order. The potentials
    obey `u[i] + v[j] <= cost(i, j)`, with equality along the plan. If mass may stay at a price,
    `ceilings` holds the u of a row that keeps some mass, and the v of such a column.
    """

    cost: float
    rows: Integers
    columns: Integers
    masses: Floats
    u: Floats
    v: Floats
    ceilings: tuple[float, float] = (0.0, 0.0)

    def times(self, factor: float) -> "Optimum":
        """Return the optimum for the costs multiplied by `factor`."""
        if factor == 1:
            return self
        return self._replace(cost=self.cost * factor, u=self.u * factor, v=self.v * factor)
