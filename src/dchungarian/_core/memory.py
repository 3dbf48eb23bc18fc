"""Arrays that begin on a cache line, so that a row of edges or a vector spans as few as it can."""

import math

import numpy as np
from numpy.typing import DTypeLike

_LINE = 64
# A smaller array stays in the cache, and aligning it would take longer than it saves.
_WORTH_ALIGNING = 1 << 18


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return an uninitialised C-ordered array."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _WORTH_ALIGNING:
        return np.empty(shape, dtype)
    raw = np.empty(size + _LINE, np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Return a C-ordered array of float64 zeros."""
    array = aligned_empty(shape)
    array[:] = 0.0
    return array
