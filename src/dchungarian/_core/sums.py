"""Sums of floats that keep their rounding errors, in a second float."""

import numpy as np

from .jit import Floats, Integers, inline, kernel


@inline
def _two_sum(x: float, y: float) -> tuple[float, float]:
    rounded = x + y
    part = rounded - x
    return rounded, (x - (rounded - part)) + (y - part)


@inline
def add_exactly(high: float, low: float, step: float) -> tuple[float, float]:
    """Add `step` to `high + low`, and return the nearest float and what it leaves over."""
    rounded, error = _two_sum(high, step)
    return _two_sum(rounded, error + low)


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
