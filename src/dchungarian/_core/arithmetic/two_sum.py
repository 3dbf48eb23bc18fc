"""Sums of floats that keep their rounding errors, in a second float."""

from typing import Any

import numpy as np

from ..runtime.jit import Floats, Integers, inline, kernel


def two_sum(x: Any, y: Any) -> tuple[Any, Any]:
    """Return the rounded sum of floats, arrays or lanes, and its exact rounding error."""
    rounded = x + y
    part = rounded - x
    return rounded, (x - (rounded - part)) + (y - part)


inlined_two_sum = inline(two_sum)


@inline
def add_exactly(high: float, low: float, step: float) -> tuple[float, float]:
    """Add `step` to `high + low`, and return the nearest float and the remainder."""
    rounded, error = inlined_two_sum(high, step)
    return inlined_two_sum(rounded, error + low)


@kernel
def _add_up(values: Floats, groups: Integers, high: Floats, low: Floats) -> None:
    for at in range(groups.size):
        group = groups[at]
        high[group], low[group] = add_exactly(high[group], low[group], values[at])


def sums_by_group(values: Floats, groups: Integers, count: int) -> Floats:
    """Add up the values of each of `count` groups, with no error that grows with their number."""
    high = np.zeros(count)
    _add_up(np.array(values, np.float64), np.array(groups, np.intp), high, np.zeros(count))
    return high


@kernel
def _accumulate(values: Floats) -> None:
    high = low = 0.0
    for at in range(values.size):
        high, low = add_exactly(high, low, values[at])
        values[at] = high


def running_sums(values: Floats) -> Floats:
    """Do what `numpy.cumsum` does, with no error that grows with the number of values."""
    _accumulate(sums := np.array(values, np.float64))
    return sums
