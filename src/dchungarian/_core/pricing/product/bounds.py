"""Lower bounds on all squared distances between two clouds, by a float32 matrix product."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from ...geometry.ground import padded
from ...runtime.jit import Floats, Integers
from ...runtime.samples import middle_of, sample_of

# A product of up to this many entries, which is 256 MiB, may be kept. That gains 1.9 times on
# embeddings with 768 columns.
BUDGET = 1 << 26
# With fewer axes, repeating the product is as fast as reading it from memory.
_WORTH_KEEPING = 32
# A squared norm beyond this might overflow in the product, so the point gets through every filter.
_LARGEST_NORM = 2.0**100
# What underflow in the product can add up to, at most.
_UNDERFLOW = 2.0**-100
# Each axis adds less than this share of the squared norms to the error of the float32 product.
_ROUNDING = 2.0**-22
# The square of 2 to this power still fits in float64.
_WIDEST_SCALE = 500
# Temporary arrays have about this many entries, so that they stay in the cache.
_PIECE = 1 << 15
# A transpose is copied this many rows at a time, for the same reason.
_STRIP = 128
# One call of BLAS makes about this many multiplications, so that Ctrl-C is heard between calls.
_CALL = 1 << 32


def is_kept(a: Floats, b: Floats) -> bool:
    """Tell whether the product of two clouds is worth keeping, and fits the budget."""
    return a.shape[1] >= _WORTH_KEEPING and len(a) * len(b) <= BUDGET


class Product:
    """Bounds in units of `unit`, with a row for each b, padded to whole vectors.

    They come from points that are centred and scaled to about unit length.
    """

    def __init__(self, a: Floats, b: Floats) -> None:
        self._a, self._b, self._centre = a, b, middle_of(a)
        spread = middle_of(np.abs(sample_of(a) - self._centre).max(axis=1))
        self._factor = 2.0 ** -min(max(math.frexp(spread)[1], -_WIDEST_SCALE), _WIDEST_SCALE)
        self.unit = self._factor**-2
        self._kept: np.ndarray | None = None
        self._mirror: Product | None = None

    def _factors(self, points: Floats, size: int, multiple: float, norm_column: int) -> np.ndarray:
        """Return centred points, a 1, and squared norms reduced by all the rounding to come."""
        (count, axes), factor = points.shape, multiple * self._factor
        whole, step = np.zeros((size, axes + 2), np.float32), 1 + _PIECE // axes
        rows, centred = whole[:count], whole[:count, :-2]
        with np.errstate(over="ignore"):
            for at in range(0, count, step):
                deltas = points[at : at + step] - self._centre
                np.multiply(deltas, factor, out=centred[at : at + step], casting="same_kind")
            norms = np.einsum("ij,ij->i", centred, centred) / multiple**2
        huge = norms > _LARGEST_NORM
        centred[huge], rows[:, -2:] = 0.0, 1.0
        reduced = norms * max(1.0 - (axes + 8) * _ROUNDING, 0.0) - _UNDERFLOW
        rows[:, norm_column] = np.where(huge, -4 * _LARGEST_NORM, reduced)
        return whole

    @cached_property
    def _of_a(self) -> np.ndarray:
        return self._factors(self._a, padded(len(self._a)), 1.0, norm_column=-2)

    def _multiply(self, queries: Floats, out: np.ndarray | None = None) -> np.ndarray:
        of_b = self._factors(queries, len(queries), -2.0, norm_column=-1)
        return np.matmul(of_b, self._of_a.T, out=out)

    def keep(self) -> None:
        """Compute all bounds once and for all, if `is_kept`."""
        n, m, mirror = len(self._a), len(self._b), self._mirror
        if self._kept is not None or not is_kept(self._a, self._b):
            return
        kept = np.zeros((m, padded(n)), np.float32)
        if mirror is not None and mirror._kept is not None:
            for at in range(0, n, _STRIP):
                kept[:, at : min(at + _STRIP, n)] = mirror._kept[at : at + _STRIP, :m].T
            self.unit = mirror.unit
        else:
            for at in range(0, m, step := 1 + _CALL // self._a.size):
                self._multiply(self._b[at : at + step], kept[at : at + step])
        self._kept = kept

    def rows(self, rows: Integers) -> tuple[np.ndarray, Integers]:
        """Return an array of bounds, and where in it those of these nodes b are."""
        if self._kept is not None:
            return self._kept, rows
        is_all = rows.size == len(self._b) and (rows[1:] > rows[:-1]).all()
        return self._multiply(self._b if is_all else self._b[rows]), np.arange(rows.size)

    def transposed(self) -> Self:
        """Let a and b change places. What is kept here is then copied, not multiplied again."""
        other = type(self)(self._b, self._a)
        other._mirror = self
        return other
