"""A cost with exact masses, as the solvers see it."""

from typing import NamedTuple

from ..arithmetic.dual_offsets import no_offsets, with_offsets
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .cost import Cost
from .pricer import Pricer, Terms
from .types import Sides


class Network(NamedTuple):
    """A cost, positive masses (multi-limb integers) with equal totals, and fixed dual offsets.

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
        return Network(self.cost.transposed(), self.mass.swapped(), self.offset.mirrored())


def network_of(cost: Cost, mass: Sides) -> Network:
    """Return a network with no dual offsets."""
    return Network(cost, mass, Sides(*map(no_offsets, cost.shape)))
