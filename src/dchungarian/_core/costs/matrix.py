"""The cost that a stored matrix gives."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry.ground import COST_CAP, padded
from ..geometry.kd_order import kd_order
from ..pricing.matrix.entries import LOWEST_COST, Entries, Extent, Units
from ..pricing.matrix.landmarks import places_of_rows, unexplained
from ..problem import size
from ..problem.cost import Checked, Cost, Pairing
from ..problem.pricer import Pricer, Terms
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..runtime.samples import sample_of

# The largest scaling exponent, so that 2 to this power is a finite float.
_WIDEST_EXPONENT = 1000
# Solving by levels beats starting from the minima if `unexplained` is below this share.
_LOW_RANK = 0.03
# The rows and the columns of a sample of the entries.
_SAMPLE = 16, 256


def representatives(count: int, pairing: Pairing) -> Integers:
    """Pick one node of each pair, with odds by mass, and the odd last node if it is kept.

    Always picking the first would shift the whole side, as it has the lower coordinate of the two.
    """
    pairs = np.arange(pairing.pull.size)
    picked = 2 * pairs + ((pairs * 0.6180339887498949 + 0.5) % 1 < pairing.pull)
    return np.append(picked, count - 1) if pairing.keeps_odd and count % 2 else picked


class MatrixCost(Cost):
    """A cost read from stored entries, which are already lengths to the power `p`.

    Without an `extent`, entries are used as stored, and infinity forbids a pair. With one, the
    lowest entry is subtracted, and costs are multiplied by 2 to the `p * exponent`. A forbidden
    pair then costs more than any cycle of allowed pairs can save, so an optimal plan uses one only
    if every plan does.
    """

    def __init__(self, entries: Entries, extent: Extent | None = None, p: float = 1.0) -> None:
        self.entries, self.shape, self.p, self.exponent = entries, entries.shape, p, 0
        self._extent, self.is_array = extent, entries.is_array
        self.floor = 0.0 if extent is None else extent.lowest
        # The most allowed arcs that a cycle can add. Submatrices keep it, so that all costs agree.
        self._cycle, self._is_shifted = min(self.shape) + 1, True

    @property
    def extent(self) -> Extent:
        """The range of the entries, or of a larger matrix that they were taken from."""
        assert self._extent is not None
        return self._extent

    def checked(self, names: Sides, price: float = np.inf, extra: float = 0.0) -> Checked:
        """Read all entries, and refuse NaN and minus infinity."""
        lowest, highest, minima = self.entries.extent()
        if lowest == -np.inf:
            row, column = self.entries.first_invalid()
            is_nan = np.isnan(self.entries.at(np.array([row]), np.array([column]))[0])
            raise ValueError(
                f"the cost matrix contains {'NaN' if is_nan else 'minus infinity (-inf)'}, "
                f"first in row {names.a[row]}, column {names.b[column]}; costs between points that "
                "have mass must be finite, or inf to forbid the pair"
            )
        if lowest == np.inf:  # All pairs are forbidden.
            lowest = highest = 0.0
        extent = Extent(min(lowest, price), highest + extra, minima)
        longest = self._cycle * (extent.highest - extent.lowest) or 0.5
        return Checked(MatrixCost(self.entries, extent), longest)

    @property
    def units(self) -> Units:
        """How entries become costs."""
        if self._extent is None:
            return Units(1.0, 0.0, np.inf)
        factor = math.ldexp(1.0, self.exponent) ** self.p
        floor = self.extent.lowest * factor
        span = self.extent.highest * factor - floor
        cap = min(2 * self._cycle * span, COST_CAP) if span else 1.0
        return Units(factor, floor, cap) if self._is_shifted else Units(factor, 0.0, cap + floor)

    def unshifted(self) -> Self:
        """Do not subtract the lowest entry. Costs may then be negative, and need dual offsets."""
        other = copy.copy(self)
        other._is_shifted = False
        return other

    @cached_property
    def _has_low_rank(self) -> bool:
        """Tell whether a few components explain the entries. Submatrices inherit the answer."""
        is_usable = self._extent is not None and self.entries.is_complete()
        return is_usable and unexplained(self.shape, self.entries.at) < _LOW_RANK

    def _of(self, entries: Entries, select: Callable[[Sides], Sides]) -> Self:
        """Return the cost of some of the entries. `select` picks their minima from this cost's."""
        other = copy.copy(self)
        other.entries, other.shape = entries, entries.shape
        if self._extent is not None:
            other._extent = self._extent._replace(minima=select(self._extent.minima))
        return other

    def of_arcs(self, rows: Integers, columns: Integers) -> Floats:
        return self.units.costs(self.entries.at(rows, columns))

    def matrix(self, exponent: int = 0) -> Floats:
        """Copy the entries. Only small problems call this."""
        n, m = self.shape
        costs = np.full((m, padded(n)), np.inf)
        costs[:, :n] = self.scaled(exponent).of_arcs(np.arange(n), np.arange(m)[:, None])
        return costs

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        return self.entries.pricer(self.units, offset, terms, run)

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        """Select entries, without copying those of an array."""
        return self._of(self.entries.take(rows, columns), lambda both: both.select(rows, columns))

    def transposed(self) -> Self:
        return self._of(self.entries.transposed(), Sides.swapped)

    def reduction(self) -> Sides:
        """Return the potentials that the extent's minima give, which violate no arc."""
        (a, b), units = self.extent.minima, self.units
        if a.min() == np.inf:
            return Sides(*map(np.zeros, self.shape))
        floor = a.min() * units.factor
        of_a, of_b = units._replace(floor=floor), units._replace(floor=units.floor - floor)
        return Sides(-of_a.costs(a), of_b.costs(b))

    def cold_potentials(self) -> Sides | None:
        """Start from the reduction, unless the matrix has low rank."""
        return None if self._has_low_rank else self.reduction()

    def order(self, run: Run) -> Sides:
        """Return the k-d order of coordinates estimated from the matrix, if it has low rank."""
        if not self._has_low_rank:
            return Sides(*map(np.arange, self.shape))
        places = map(places_of_rows, (self.entries, self.entries.transposed()))
        return Sides(*(kd_order(x, x.shape[1], run.threads.checkpoint) for x in places))

    def coarser(self, side: int, pairing: Pairing) -> Self:
        """Keep one node of each pair, since averaging them would need a second stored matrix."""
        kept = representatives(self.shape[side], pairing)
        return self.take(None, kept) if side else self.take(kept, None)

    def limits(self) -> size.Limits:
        return size.TABLE["stored" if self.is_array else "slow"]

    def suits_hungarian(self) -> bool:
        return self.entries.suits_hungarian()

    def share_of_highest(self) -> float:
        """Judge by a few hundred entries in each of a few rows. Infinity is no cost."""
        rows, columns = map(sample_of, map(np.arange, self.shape), _SAMPLE)
        sample = self.entries.at(rows[:, None], columns)
        return float((sample == sample.max()).mean()) if sample.max() < np.inf else 0.0

    def prices_faster_transposed(self) -> bool:
        return self.entries.is_faster_by_rows()

    def _exponent_for(self, entry: float) -> int:
        """Return the exponent that brings the cost of an entry to about 1."""
        bits = math.frexp(min(entry - self.extent.lowest, np.finfo(float).max))[1]
        return min(-bits, _WIDEST_EXPONENT) - self.exponent

    def unit_exponent(self) -> int:
        """Return the exponent that brings all allowed costs under 2."""
        return self._exponent_for(self.extent.highest)

    def scaled(self, exponent: int) -> Self:
        """Change the factor by which entries are read."""
        other = copy.copy(self)
        other.exponent += exponent
        return other

    def has_underflowed(self, total: float) -> bool:
        return total < LOWEST_COST

    def finer_exponent(self, plan: Plan) -> int | None:
        """Return the exponent that brings the highest cost in the plan to about 1."""
        highest = float(self.entries.at(plan.a, plan.b).max())
        return None if highest == self.extent.lowest else self._exponent_for(highest)
