"""All that the driver and the solvers ask of a cost."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ..arithmetic.dual_offsets import no_offsets
from ..geometry.grid import Grid
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..runtime.samples import middle_of
from .pricer import Pricer, Terms
from .types import LevelResult, Plan, Sides, Start


class Pairing(NamedTuple):
    """How one side is coarsened: its nodes 2i and 2i + 1 become node i.

    `pull` is the second one's share of each pair's mass. An odd last node stays if `keeps_odd`.
    """

    pull: Floats
    keeps_odd: bool


class Cost(ABC):
    """The non-negative cost of each arc from n nodes a to m nodes b: a length to the power `p`.

    A cost is immutable. The methods that have a body here say what holds when nothing is known of
    the nodes.
    """

    shape: tuple[int, int]
    p: float
    # How many of each side's last nodes are dummies, which coarsening leaves alone.
    dummies: tuple[int, int] = (0, 0)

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
        """Let a and b change places."""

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

    def are_within(self, rows: Integers, columns: Integers, reach: float) -> np.ndarray:
        """Tell which arcs are no longer than `reach`."""
        return self.of_arcs(rows, columns) <= reach**self.p

    def distinct(self, side: int) -> tuple[Integers, Integers]:
        """Return the first of each set of identical nodes, and for each node its set's number."""
        nodes = np.arange(self.shape[side])
        return nodes, nodes

    def twins(self) -> Sides | None:
        """If the cost is a metric, return pairs of an a and a b at one place; no node is in two."""
        return None

    def halvings(self) -> list[np.ndarray]:
        """Return masks that cut the nodes a in two, such that few candidate arcs cross."""
        return []

    def sparing_cut(self, pairs: Sides) -> np.ndarray | None:
        """Return a mask for half the nodes a, by a smooth cut that parts few `pairs` of them."""
        return None

    def cold_potentials(self) -> Sides | None:
        """Return potentials to start from, if a coarser problem would not help."""
        return None

    def needs_cuts_along(self, coarse: Self, plan: Plan) -> bool:
        """Tell whether a plan of a coarser cost shows that `order` merges the wrong nodes."""
        return False

    def cut_along(self, coarse: Self, plan: Plan, side: int, size: int) -> Integers:
        """Reorder each range of `size` nodes of a side, which is one node of the `coarse` cost.

        The nodes in each half of a range should then want the same partners.
        """
        return np.arange(self.shape[side])

    def has_many_ties(self) -> bool:
        """Tell whether whole regions of arcs have equal reduced costs."""
        return False

    def prices_faster_transposed(self) -> bool:
        """Tell whether the queries of the nodes a are much cheaper than those of the nodes b."""
        return False

    def is_one_dimensional(self) -> bool:
        """Tell, at no expense, whether the nodes are given as numbers on a line."""
        return False

    def line_positions(self, *, roughly: bool) -> Sides | None:
        """Return each node's place on a line along which cost is convex, if there is one.

        With `roughly`, the nodes may be off that line by rounding.
        """
        return None

    def grid(self, most_nodes: float) -> Grid | None:
        """Return a grid of at most that size whose shortest paths are the costs, if any."""
        return None

    def can_prolong_candidates(self) -> bool:
        """Tell whether `prolong` makes use of a coarser level's candidate arcs."""
        return False

    def prolong(self, mixed: Self, coarse: LevelResult, partners: Sides, run: Run) -> Start:
        """Turn a coarser level's result into a start. `mixed` is the cost with only b coarsened.

        Each fine a gets the least potential that no coarse b violates.
        """
        return Start(centred(lowest_potentials(mixed, coarse.potential.b, None, run)), partners)


def pricer_without_offsets(cost: Cost, run: Run) -> Pricer:
    """Return a pricer with the solvers' tolerance, for potentials that have no dual offsets."""
    return cost.pricer(Sides(*map(no_offsets, cost.shape)), Terms(), run)


def lowest_potentials(cost: Cost, b_potential: Floats, rows: Integers | None, run: Run) -> Floats:
    """Return for some nodes a, by default all, the least potentials that violate no arc."""
    return -pricer_without_offsets(cost.transposed(), run).c_transform(-b_potential, rows)


def centred(potential: Floats) -> Floats:
    """Shift potentials to a median of about zero, where they have the most digits."""
    return potential - middle_of(potential)
