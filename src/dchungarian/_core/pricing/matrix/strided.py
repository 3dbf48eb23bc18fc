"""A dense matrix, read in place.

Entry (i, j) is `values[row_at[i] + column_at[j]]`. So any strides, any selection of rows and
columns, and the transpose are all two vectors of offsets into the caller's memory.
"""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...problem.pricer import Pricer, Terms
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from .entries import Entries, Extent, FlatView, Units
from .lines import Lines, slots_of, survey
from .scans import AcrossPricer, AlongPricer

_READ_IN_PLACE = np.dtype(np.float64), np.dtype(np.float32)


def flat_view(matrix: np.ndarray) -> FlatView:
    """Return the memory that a matrix spans, and where its entries lie in it.

    Only a matrix that is not of aligned, native float32 or float64 is copied.
    """
    if matrix.dtype not in _READ_IN_PLACE or not matrix.flags.aligned:
        matrix = matrix.astype(np.float64)
    (n, m), size = matrix.shape, matrix.itemsize
    if matrix.flags.c_contiguous:
        values, origin, down, right = matrix.ravel(), 0, m, 1
    elif any(stride % size for stride in matrix.strides):
        return flat_view(matrix.copy())
    else:
        down, right = (stride // size for stride in matrix.strides)
        forwards = matrix[:: -1 if down < 0 else 1, :: -1 if right < 0 else 1]
        values = as_strided(forwards, ((n - 1) * abs(down) + (m - 1) * abs(right) + 1,), (size,))
        origin = (n - 1) * max(-down, 0) + (m - 1) * max(-right, 0)
    values.setflags(write=False)
    return values, (origin, down, right)


def _offsets(count: int, stride: int) -> Integers:
    """Return where rows, or columns, lie in a `flat_view`."""
    return (np.arange(count) - (count - 1) * (stride < 0)) * stride


class StridedEntries(Entries):
    """Entries of an array. If `by_rows`, those of one row are near each other in memory."""

    is_array = True

    def __init__(
        self, values: np.ndarray, shape: tuple[int, int], offsets: Sides | None, by_rows: bool
    ) -> None:
        self.values, self.shape, self._by_rows = values, shape, by_rows
        if offsets is not None:
            self.offsets = offsets

    @classmethod
    def of(cls, matrix: np.ndarray) -> Self:
        """Return all entries of a two-dimensional array."""
        values, strides = flat_view(matrix)
        whole = cls(values, matrix.shape, None, abs(strides[2]) <= abs(strides[1]))
        whole.flat = values, strides
        return whole

    @cached_property
    def offsets(self) -> Sides:
        """Where each row, and each column, lies in `values`. A small problem never needs them."""
        assert self.flat is not None
        return Sides(*map(_offsets, self.shape, self.flat[1][1:]))

    def at(self, rows: Integers, columns: Integers) -> Floats:
        places = self.offsets.a[rows] + self.offsets.b[columns]
        return self.values[places].astype(np.float64, copy=False)

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        kept = self.offsets.select(rows, columns)
        return type(self)(self.values, (kept.a.size, kept.b.size), kept, self._by_rows)

    def transposed(self) -> Self:
        return type(self)(self.values, self.shape[::-1], self.offsets.swapped(), not self._by_rows)

    def with_row_of_zeros(self) -> Self:
        n, m = self.shape
        return self.of(np.vstack([self.at(np.arange(n)[:, None], np.arange(m)), np.zeros(m)]))

    def extent(self) -> Extent:
        lines, places = self.offsets if self._by_rows else self.offsets.swapped()
        order = np.argsort(places)
        slots = slots_of(places[order])
        minima = Sides(*map(np.empty, (lines.size, places.size)))
        of_slots = np.full(slots.places.size, np.inf)
        highest = survey(self.values, lines, slots, minima.a, of_slots)
        minima.b[order] = of_slots[: order.size]
        return Extent(float(minima.a.min()), highest, minima if self._by_rows else minima.swapped())

    def columns_as_lines(self, units: Units) -> Lines:
        """Return the columns as `Lines`, with one slot for each row, in row order."""
        return Lines(self.values, self.offsets.b, slots_of(self.offsets.a), units)

    def first_invalid(self) -> tuple[int, int]:
        columns = np.arange(self.shape[1])
        faults = (~(self.at(np.array(row), columns) > -np.inf) for row in range(self.shape[0]))
        return next((row, int(fault.argmax())) for row, fault in enumerate(faults) if fault.any())

    def pricer(self, units: Units, offset: Sides, terms: Terms, run: Run) -> Pricer:
        """Choose the scan that reads in the order of memory."""
        kind = AcrossPricer if self._by_rows else AlongPricer
        return kind(self.values, self.offsets, units, offset, terms.stretch, run)

    def is_faster_by_rows(self) -> bool:
        return self._by_rows
