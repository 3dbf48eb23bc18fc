"""Telling whether the huge entries of an assignment may have rounded away the small ones."""

import numpy as np

from ..runtime.jit import Floats, kernel
from ..runtime.samples import sample_of

# Entries are drowned by others that are this many times as large: they keep six digits or fewer.
_HUGE = 2.0**26
# From the first size on, the solvers' tolerance can exceed 1. Integer types end at the second.
_LONG, _LONGEST = 2.0**40, 2.0**64
# Entries up to this size may be likelihoods. Their tails fade over hundreds of digits, which nobody
# compares. So they drown only entries that are within this factor of the smallest of all, and
# only if that is above `_FADED`.
_MODERATE, _FADED = 2.0**10, 2.0**-500


@kernel
def may_drown(paid: Floats) -> bool:
    """Tell whether a plan's entries are long, differ widely in size, or could cancel."""
    low, high = np.inf, -np.inf
    for entry in paid:
        low, high = min(low, entry), max(high, entry)
    low, high = (-high, -low) if high <= 0 else (low, high)
    return low * _HUGE < high or high > _LONG


@kernel
def drowned_size(paid: Floats, least: float) -> float:
    """Return the size of the entries that a plan's huge ones drown, or else infinity.

    `least` is the size of the smallest entry of the matrix that is not zero. A smooth range of
    sizes has no gap and drowns nothing, unless the entries are whole numbers.
    """
    low, high, is_whole = np.inf, 0.0, True
    for entry in paid:
        low, high = min(low, abs(entry) or np.inf), max(high, abs(entry))
        is_whole &= entry == np.rint(entry)
    if is_whole and high > _LONG and (high <= _LONGEST or least * _HUGE < high):
        return min(least, 1.0) if high <= _LONGEST else least
    if high <= _MODERATE and (least * _MODERATE < low or least < _FADED):
        return np.inf
    level = low = low if low * _HUGE < high else least  # Zeros or cancelling sums may hide it.
    while level * _HUGE < high:
        above = level
        for entry in paid:
            above = max(above, abs(entry)) if abs(entry) <= level * _HUGE else above
        if above == level:
            return low
        level = above
    return np.inf


def without_lifts(matrix: np.ndarray) -> np.ndarray:
    """Lower each line of the shorter side whose entries are all huge and alike, in a copy.

    Every assignment pays one of them, and subtracting floats so close is exact. They then drown no
    others. People mark rows to skip in this way, and refining would take 7 times as long.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return without_lifts(matrix.T).T
    sample = np.abs(sample_of(matrix.T, 4))
    low, high = sample.min(axis=0), sample.max(axis=0)
    lowered = matrix
    for row in np.flatnonzero((low / _HUGE > high.min()) & (high / 2 < low)):
        least, most = float(matrix[row].min()), float(matrix[row].max())
        if most / 2 - least / 2 < min(abs(least), abs(most)) / 2 < np.inf:
            lowered = matrix.copy(order="K") if lowered is matrix else lowered
            lowered[row] -= least
    return lowered
