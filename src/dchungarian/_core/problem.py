"""What the solvers take and give."""

from typing import NamedTuple

import numpy as np

from .base import no_base, with_bases
from .ground import Ground, edge_costs
from .jit import Floats, Integers
from .limbs import to_floats
from .shortlist import Lists


class Cloud(NamedTuple):
    """Points, their positive masses as limbs, and the fixed `base` of their potentials.

    Solvers see the cost c(a, b) + (base(a) - base(b)), and find what potentials to add to the base.
    """

    points: Floats
    mass: Integers
    base: Floats

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points)

    def shares(self) -> Floats:
        """Return the masses as floats that sum to 1."""
        masses = to_floats(self.mass)
        return masses / masses.sum()


def cloud_of(points: Floats, mass: Integers) -> Cloud:
    """Return a cloud whose potentials have no base."""
    return Cloud(points, mass, no_base(len(points)))


class Plan(NamedTuple):
    """Edges from points a to points b, each with a positive flow in the limbs of the masses."""

    a: Integers
    b: Integers
    flow: Integers

    def shares(self) -> Floats:
        """Return the flows as floats that sum to 1."""
        flows = to_floats(self.flow)
        return flows / flows.sum()


class Sides(NamedTuple):
    """One array for each cloud."""

    a: np.ndarray
    b: np.ndarray


def no_bases(potential: Sides) -> Sides:
    """Return bases that add nothing to these potentials."""
    return Sides(*(no_base(side.size) for side in potential))


def whole_potentials(base: Sides, potential: Sides) -> Sides:
    """Add potentials to their bases, and round."""
    return Sides(base.a.sum(axis=1) + potential.a, base.b.sum(axis=1) + potential.b)


class Solution(NamedTuple):
    """A plan, and potentials y with y(b) - y(a) <= cost, equal on the plan.

    `guide` gives each point a partner in the other cloud, or -1, such that those pairs include
    every edge of the plan. `lists` are those of the points b, if they are fit to pass on.
    """

    plan: Plan
    potential: Sides
    guide: Sides
    lists: Lists | None = None


class Start(NamedTuple):
    """Potentials for the points a, and for each point a few partners, or -1, that hold some plan.

    `lists` are those of the points b, if known. Unless `is_final`, the result is only a start
    for a finer level, and need not be exact.
    """

    potential: Floats
    partners: Sides
    lists: Lists | None = None
    is_final: bool = True


def matched(
    partner: Integers, a_potential: Floats, b_potential: Floats, mass: Integers
) -> Solution:
    """Return the solution in which each a sends its whole mass to its partner."""
    rows = np.arange(len(partner))
    owner = np.empty_like(rows)
    owner[partner] = rows
    return Solution(
        Plan(rows, partner, mass), Sides(a_potential, b_potential), Sides(partner, owner)
    )


def seen_costs(ground: Ground, a: Cloud, rows: Integers, b: Cloud, columns: Integers) -> Floats:
    """Return the costs of edges as the solvers see them."""
    costs = edge_costs(ground, a.points, rows, b.points, columns)
    return with_bases(costs, a.base[rows], b.base[columns]) if a.base.size else costs


class Problem(NamedTuple):
    """Two checked clouds, and their non-negative weights; None stands for equal ones."""

    ground: Ground
    a: Floats
    b: Floats
    a_weights: Floats | None = None
    b_weights: Floats | None = None

    @property
    def is_matching(self) -> bool:
        """Whether this is the paper's problem: equal sizes and equal masses."""
        return self.a_weights is None and self.b_weights is None and len(self.a) == len(self.b)

    def weights(self) -> Sides:
        """Return the weights of both clouds as arrays."""
        pairs = (self.a, self.a_weights), (self.b, self.b_weights)
        return Sides(*(np.ones(len(cloud)) if given is None else given for cloud, given in pairs))


class Found(NamedTuple):
    """A plan, and potentials as a base plus the rest.

    Unless `is_sure`, the solver's own tolerances do not prove the plan optimal.
    """

    plan: Plan
    base: Sides
    potential: Sides
    is_sure: bool = True


class Optimum(NamedTuple):
    """An optimal plan between the rows of two clouds that were scaled by 2 to the `exponent`.

    The cost and the potentials are in those units. Each potential is `base` plus `potential`.
    """

    plan: Plan
    cost: float
    exponent: int
    potential: Sides
    base: Sides
    method: str
