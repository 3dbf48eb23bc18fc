"""A cost with masses: as the caller states the problem, and as the solvers see it."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.dual_offsets import no_offsets, with_offsets
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .cost import Cost
from .pricer import Pricer, Terms
from .types import Sides


class Problem(NamedTuple):
    """A cost, and non-negative weights of any total; None stands for equal ones.

    Where the `masses` are known exactly, they stand in the place of weights.
    """

    cost: Cost
    a_weights: Floats | None = None
    b_weights: Floats | None = None
    masses: Sides | None = None

    @property
    def is_even(self) -> bool:
        """Whether the nodes of each side have equal masses."""
        return self.a_weights is None and self.b_weights is None and self.masses is None

    @property
    def is_matching(self) -> bool:
        """Whether this is the paper's problem: equal sizes and equal masses."""
        n, m = self.cost.shape
        return self.is_even and n == m

    def weights(self) -> Sides:
        """Return the weights of both sides as arrays."""
        pairs = zip(self.cost.shape, (self.a_weights, self.b_weights), strict=True)
        return Sides(*(np.ones(size) if given is None else given for size, given in pairs))


class Network(NamedTuple):
    """A cost, positive masses as limbs with equal totals, and the fixed dual offsets.

    Solvers see the cost c(a, b) + (offset(a) - offset(b)), so that the potentials that they find
    are a correction to the offsets.
    """

    cost: Cost
    mass: Sides
    offset: Sides

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        """Return the costs of arcs as the solvers see them."""
        costs, (a, b) = self.cost.of_arcs(rows, columns), self.offset
        return with_offsets(costs, a[rows], b[columns]) if a.size else costs

    def pricer(self, run: Run) -> Pricer:
        """Return a pricer of those costs, with the solvers' tolerance."""
        return self.cost.pricer(self.offset, Terms(), run)

    def transposed(self) -> "Network":
        """Let a and b change places."""
        return Network(self.cost.transposed(), self.mass.swapped(), self.offset.mirrored())


def network_of(cost: Cost, mass: Sides) -> Network:
    """Return a network with no dual offsets."""
    return Network(cost, mass, Sides(*map(no_offsets, cost.shape)))
