"""Dual offsets: a fixed part of each potential, in as many floats as its precision needs.

Each node has a row of floats that add up to its offset, the largest first. Usually the row has
length 0 or 1. Longer rows hold *digits*: each column has small multiples of one power of two. So a
compensated sum of a cost and the differences of two rows is exact wherever they cancel.
"""

import math

import numpy as np

from ..runtime.jit import Floats, inline
from ..runtime.simd import Lanes, load, repeat
from .two_sum import inlined_two_sum, two_sum

# Bits in a digit. The other nine of a float leave room to add up hundreds of digits exactly.
_DIGIT_BITS = 44


def no_offsets(count: int) -> Floats:
    """Return empty offsets for `count` nodes."""
    return np.zeros((count, 0))


def in_digits(parts: Floats) -> Floats:
    """Rewrite each row as digits, with exactly the same sum."""
    digits = [no_offsets(len(parts))]
    while parts.any():
        unit = math.frexp(np.abs(parts).max())[1] - _DIGIT_BITS
        heads = np.ldexp(np.rint(np.ldexp(parts, -unit)), unit)
        digits.append(heads.sum(axis=1, keepdims=True))
        parts = parts - heads
    return np.hstack(digits)


def with_offsets(costs: Floats, own: Floats, other: Floats) -> Floats:
    """Return `costs + (own - other).sum(axis=1)`, by compensated summation."""
    error = 0.0
    for difference in (own - other).T:
        costs, lost = two_sum(costs, difference)
        error += lost
    return costs + error


@inline
def eight_with_offsets(costs: Lanes, columns: Floats, start: int, other: Floats, row: int) -> Lanes:
    """Do what `with_offsets` does, for eight columns of transposed offsets and one `other` row."""
    error = repeat(0.0)
    for part in range(len(columns)):
        costs, lost = inlined_two_sum(costs, load(columns, (part, start)) - other[row, part])
        error += lost
    return costs + error
