"""The interface to a stored matrix, dense or sparse, and how its entries become costs."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ...problem.pricer import Pricer, Terms
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers, shared
from ...runtime.run import Run

# If a plan's cost is below this, its terms may have underflowed.
LOWEST_COST = 2.0**-800
# An array's flat memory, with (index of the first entry, row stride, column stride).
FlatView = tuple[np.ndarray, tuple[int, int, int]]
# A matrix is *gated* if a line has at most about this many entries under its highest.
_NEAR_ENTRIES = 14


@shared
def is_gated(share: float, count: int) -> bool:
    """Tell whether nearly all entries are one high cost, as a tracker gives to all far pairs.

    This `share` of a sample of the entries equals its highest, and a line has `count` entries.
    """
    return (1 - share) * count <= min(_NEAR_ENTRIES, count / 2)


class Extent(NamedTuple):
    """The least entry, which is minus infinity if any is NaN, and the greatest finite one.

    `minima` are Jonker and Volgenant's reduction: the least entries of one side, and the other
    side's least after subtracting those. One pass over the matrix finds all three fields.
    """

    lowest: float
    highest: float
    minima: Sides


class Units(NamedTuple):
    """An entry x has the cost `min(x * factor - floor, cap)`, so infinity costs `cap`."""

    factor: float
    floor: float
    cap: float

    def costs(self, entries: Floats) -> Floats:
        """Turn entries into costs, with the same bits as the kernels."""
        with np.errstate(over="ignore"):
            return np.fmin(entries * self.factor - self.floor, self.cap)


class Entries(ABC):
    """Some rows and columns of a stored matrix, in any order. Infinity forbids a pair."""

    shape: tuple[int, int]
    # The memory of the entries, if they are a whole dense array.
    flat: FlatView | None = None
    # Whether they are taken from a dense array.
    is_array = False

    @abstractmethod
    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Return the entries at these indices, which broadcast against each other."""

    @abstractmethod
    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Select distinct rows and columns; None stands for all."""

    @abstractmethod
    def transposed(self) -> Self:
        """Swap rows and columns."""

    @abstractmethod
    def with_row_of_zeros(self) -> Self:
        """Return a copy that has one more row, of zeros."""

    @abstractmethod
    def extent(self) -> Extent:
        """Read all entries, and return their range."""

    @abstractmethod
    def first_invalid(self) -> tuple[int, int]:
        """Return the row and column of the first NaN or minus infinity. One must exist."""

    @abstractmethod
    def pricer(self, units: Units, offset: Sides, terms: Terms, run: Run) -> Pricer:
        """Return a pricer whose queries are the columns."""

    def is_complete(self) -> bool:
        """Tell whether an entry is stored for every pair."""
        return True

    def suits_hungarian(self) -> bool:
        """Tell whether the Hungarian method on candidate arcs is faster than the simplex method."""
        return True

    def is_faster_by_rows(self) -> bool:
        """Tell whether a solve is faster if the rows are the queries, and not the columns."""
        return False
