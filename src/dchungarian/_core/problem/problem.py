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


class Problem(NamedTuple):
    """A cost, and non-negative weights of any total. None stands for equal weights.

    All mass moves, unless `partial` says otherwise. Once the driver has turned the weights into
    exact `masses`, those count instead.
    """

    cost: Cost
    a_weights: Floats | None = None
    b_weights: Floats | None = None
    partial: Share | Price | Pairs | None = None
    masses: Sides | None = None

    @property
    def is_matching(self) -> bool:
        """Whether this is the paper's problem: equal sizes and equal masses, all of which move."""
        n, m = self.cost.shape
        return n == m and all(field is None for field in self[1:])

    def weights(self) -> Sides:
        pairs = zip(self.cost.shape, (self.a_weights, self.b_weights), strict=True)
        return Sides(*(np.ones(size) if given is None else given for size, given in pairs))

    def network(self) -> Network:
        """Return the problem as the solvers see it. It must have its exact masses."""
        assert self.masses is not None
        return network_of(self.cost, self.masses)


def share_of(mass: float) -> Share | None:
    """Return the `partial` of a problem in which this share of each side moves."""
    return None if mass == 1 else Share(mass, mass)
