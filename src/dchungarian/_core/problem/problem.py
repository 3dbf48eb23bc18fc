"""A transport problem as the driver takes it."""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats
from .cost import Cost
from .network import Network, network_of
from .types import Sides


class Share(NamedTuple):
    """Only the cheapest part of the mass moves: share `a` of side a, which is share `b` of b."""

    a: float
    b: float


class Price(NamedTuple):
    """Any mass may stay. A unit that stays on both sides costs as much as an arc of length `reach`.

    On top of that, each node pays its entry of `extras` for every unit that it keeps.
    """

    reach: float
    extras: Sides | None = None


class Pairs(NamedTuple):
    """Each b is matched to a different a, or pays the cost of an arc of length `reach` instead.

    There must be at least as many nodes a. Only the plan of the solution has a meaning.
    """

    reach: float


class Assignment:
    """Each node of the smaller side is matched to a different one of the other, at any cost.

    The cost must be a checked matrix. Only the plan of the solution has a meaning.
    """


class Problem(NamedTuple):
    """A cost, and non-negative weights of any total. None stands for equal weights.

    All mass moves, unless `partial` says otherwise. Once the driver has turned the weights into
    exact `masses`, those count instead. With `every_digit`, huge entries in the plan must not hide
    a better choice among the small ones.
    """

    cost: Cost
    a_weights: Floats | None = None
    b_weights: Floats | None = None
    partial: Share | Price | Pairs | Assignment | None = None
    masses: Sides | None = None
    every_digit: bool = False

    @property
    def is_matching(self) -> bool:
        """Whether this is the paper's problem: equal sizes and equal masses, all of which move."""
        (n, m), (_, a, b, partial, masses, _) = self.cost.shape, self
        return n == m and a is None and b is None and partial is None and masses is None

    def take(self, nodes: Sides) -> "Problem":
        """Return the problem between some nodes, in the order given."""
        (a, b), partial = self[1:3], self.partial
        if isinstance(partial, Price) and partial.extras:
            partial = partial._replace(extras=partial.extras.take(nodes))
        return self._replace(
            cost=self.cost.take(*nodes),
            a_weights=None if a is None else a[nodes.a],
            b_weights=None if b is None else b[nodes.b],
            partial=partial,
            masses=self.masses and self.masses.take(nodes),
        )

    def transposed(self) -> "Problem":
        """Swap the sides of a problem that treats both alike."""
        assert self.partial is None or isinstance(self.partial, Assignment)
        return self._replace(
            cost=self.cost.transposed(),
            a_weights=self.b_weights,
            b_weights=self.a_weights,
            masses=self.masses and self.masses.swapped(),
        )

    def with_masses(self, masses: Sides) -> "Problem":
        """Return the problem in which these exact masses all move."""
        return self._replace(a_weights=None, b_weights=None, partial=None, masses=masses)

    def weights(self) -> Sides:
        (n, m), a, b = self.cost.shape, self.a_weights, self.b_weights
        return Sides(np.ones(n) if a is None else a, np.ones(m) if b is None else b)

    def network(self) -> Network:
        """Return the problem as the solvers see it. It must have its exact masses."""
        assert self.masses is not None
        return network_of(self.cost, self.masses)


def share_of(mass: float) -> Share | None:
    """Return the `partial` of a problem in which this share of each side moves."""
    return None if mass == 1 else Share(mass, mass)
