"""All that the driver and the solvers ask of a cost."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ..arithmetic.dual_offsets import no_offsets
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..runtime.samples import middle_of
from . import size
from .clouds import Clouds
from .pricer import Pricer, Terms
from .types import Plan, Sides


class Pairing(NamedTuple):
    """How one side is coarsened: its nodes 2i and 2i + 1 become node i.

    `pull` is the second one's share of each pair's mass. An odd last node stays if `keeps_odd`.
    """

    pull: Floats
    keeps_odd: bool


class Checked(NamedTuple):
    """A non-negative `cost`, which is the caller's cost minus its `floor`.

    If staying costs as much as an arc of length `longest`, mass stays only where it cannot move.
    """

    cost: "Cost"
    longest: float


class Cost(ABC):
    """The cost of each arc from n nodes a to m nodes b: a length to the power `p`.

    A cost is immutable. Solvers need it to be non-negative, as the result of `checked` is.
    """

    shape: tuple[int, int]
    p: float
    # How many of each side's last nodes are dummies, which coarsening leaves alone.
    dummies: tuple[int, int] = (0, 0)
    # The points behind the real nodes, if there are any. Only they can answer geometric questions.
    clouds: Clouds | None = None
    # What was subtracted from the caller's costs, to make them non-negative.
    floor = 0.0
    # Whether the costs are a dense array in memory.
    is_array = False

    @abstractmethod
    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        """Return the cost from `rows[k]` to `columns[k]`, for each k."""

    @abstractmethod
    def matrix(self, exponent: int = 0) -> Floats:
        """Return all costs of `scaled(exponent)`: a row for each b, padded with infinity."""

    @abstractmethod
    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        """Return a pricer, which is fast if the nodes are in `order`."""

    @abstractmethod
    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Return the cost between some nodes, in the order given; None stands for all."""

    @abstractmethod
    def transposed(self) -> Self:
        """Swap the sides a and b."""

    @abstractmethod
    def order(self, run: Run) -> Sides:
        """Order each side so that every aligned range of 2**k nodes, a *cell*, is compact."""

    @abstractmethod
    def coarser(self, side: int, pairing: Pairing) -> Self:
        """Return the cost after merging the pairs of one side: 0 for a, and 1 for b."""

    @abstractmethod
    def unit_exponent(self) -> int:
        """Return the exponent for `scaled` at which no sum of costs overflows."""

    @abstractmethod
    def scaled(self, exponent: int) -> Self:
        """Return the cost with all lengths multiplied by 2 to the `exponent`."""

    @abstractmethod
    def has_underflowed(self, total: float) -> bool:
        """Tell whether the scaled cost of a plan is too small to trust."""

    @abstractmethod
    def finer_exponent(self, plan: Plan) -> int | None:
        """Return the exponent at which a plan's cost is safe, or None if that cost is truly 0."""

    def checked(self, names: Sides, price: float = np.inf, extra: float = 0.0) -> Checked:
        """Return the cost as solvers take it. Errors for bad costs refer to nodes by `names`.

        The result is valid for any cost of staying from `price` to `price + extra`.
        """
        return Checked(self, math.ldexp(1.0, min(-self.unit_exponent(), 1023)))

    def limits(self) -> size.Limits:
        """Return this cost's row of the table of sizes."""
        if self.clouds is None:
            return size.TABLE["stored"]
        return size.limits_for(self.clouds.ground, self.clouds.a.shape[1])

    def suits_hungarian(self) -> bool:
        """Tell whether the Hungarian method matches large sides sooner than the simplex method."""
        return self.clouds is None or self.clouds.suit_hungarian()

    def share_of_highest(self) -> float:
        """Return about the share of all pairs that have the highest cost, if that is stored."""
        return 0.0

    def lower_matrix(self) -> Floats | None:
        """Return lower bounds on the entries of `matrix`, if they are much quicker to compute."""
        return None

    def cold_potentials(self) -> Sides | None:
        """Return potentials to start from, if a coarser problem would not help."""
        return None

    def prices_faster_transposed(self) -> bool:
        """Tell whether queries from the nodes a are much faster than queries from the nodes b."""
        return False


def pricer_without_offsets(cost: Cost, run: Run) -> Pricer:
    """Return a pricer with the solvers' tolerance, for potentials that have no dual offsets."""
    return cost.pricer(Sides(*map(no_offsets, cost.shape)), Terms(), run)


def centred(potential: Floats) -> Floats:
    """Shift potentials to a median of about zero, where floats are most precise."""
    return potential - middle_of(potential)
