"""Exact non-negative integers of any width, as rows of 62-bit limbs, the highest first.

Masses and flows are such integers, so no mass is ever lost or created by rounding.
"""

import numpy as np

from ..runtime.jit import Floats, Integers, inline, kernel

BITS = 62
_MASK = (1 << BITS) - 1


@inline
def is_less(left: Integers, i: int, right: Integers, j: int) -> bool:
    """Tell whether `left[i] < right[j]`."""
    limb = 0
    while left[i, limb] == right[j, limb] and limb + 1 < left.shape[1]:
        limb += 1
    return left[i, limb] < right[j, limb]


@inline
def is_zero(numbers: Integers, i: int) -> bool:
    """Tell whether `numbers[i] == 0`."""
    bits = 0
    for limb in range(numbers.shape[1]):
        bits |= numbers[i, limb]
    return bits == 0


@inline
def add(numbers: Integers, i: int, sign: int, amounts: Integers, j: int) -> None:
    """Add `sign * amounts[j]` to `numbers[i]`, which must not become negative."""
    carry, limb = 0, numbers.shape[1]
    while limb > 0:
        limb -= 1
        carry += numbers[i, limb] + sign * amounts[j, limb]
        numbers[i, limb] = carry & _MASK
        carry >>= BITS


@inline
def assign(numbers: Integers, i: int, values: Integers, j: int) -> None:
    """Set `numbers[i]` to `values[j]`."""
    limb = numbers.shape[1]
    while limb > 0:
        limb -= 1
        numbers[i, limb] = values[j, limb]


@inline
def to_float(numbers: Integers, i: int) -> float:
    """Round `numbers[i]` to a float. The first limb is the whole part, the rest a fraction."""
    value = 0.0
    for limb in range(numbers.shape[1] - 1, -1, -1):
        value = numbers[i, limb] + value * 2.0**-BITS
    return value


@kernel
def _accumulate(sums: Integers, groups: Integers, numbers: Integers) -> None:
    for i in range(groups.size):
        add(sums, groups[i], 1, numbers, i)


def group_sums(numbers: Integers, groups: Integers, count: int) -> Integers:
    """Add up the numbers of each of `count` groups."""
    sums = np.zeros((count, numbers.shape[1]), np.int64)
    _accumulate(sums, np.ascontiguousarray(groups, np.intp), numbers)
    return sums


def from_floats(values: Floats, limbs: int) -> Integers:
    """Write floats under 2**62 as limbs, the whole part first. Each limb keeps the sign."""
    numbers = np.empty((len(values), limbs), np.int64)
    for limb in range(limbs):
        fractions, numbers[:, limb] = np.modf(values)
        values = fractions * 2.0**BITS
    return numbers


def to_floats(numbers: Integers) -> Floats:
    """Round numbers to floats. The first limb is the whole part, the rest a fraction."""
    values = numbers[:, -1].astype(np.float64)
    for limb in range(numbers.shape[1] - 2, -1, -1):
        values = numbers[:, limb] + values * 2.0**-BITS
    return values


def to_shares(numbers: Integers) -> Floats:
    """Return numbers as floats that sum to 1."""
    values = to_floats(numbers)
    return values / values.sum()


def smaller_of(left: Integers, right: Integers) -> Integers:
    """Return the smaller of each pair of numbers."""
    rows, limbs = np.arange(len(left)), (left != right).argmax(axis=1)
    return np.where((left[rows, limbs] < right[rows, limbs])[:, None], left, right)


def carried(numbers: Integers) -> Integers:
    """Propagate carries in place, after limbs were added separately."""
    for limb in range(numbers.shape[1] - 1, 0, -1):
        numbers[:, limb - 1] += numbers[:, limb] >> BITS
        numbers[:, limb] &= _MASK
    return numbers
