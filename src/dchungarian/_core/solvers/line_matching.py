"""Matching sorted points on the line, where some stay alone, in time n log n for every p.

An optimal matching does not cross, so it is a path through a grid. The node (i, j) has dealt with i
points b and j points a. From there the path matches the next two, or leaves one of them alone. A
match stays on the *diagonal* j - i, and the other moves go up or down by one.

Where the best path crosses between two neighbouring diagonals can be found from those two alone.
The crossings cut the problem into parts that each have half the diagonals. Aggarwal and others
(1995) do this with all points b matched. To let those stay alone too, we allow a move only if it
leaves out the lower of the two next points. Some best path always does that.
"""

import numpy as np

from ..geometry.ground import COST_CAP, TINY, power
from ..problem.types import FREE
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, signed
from ..runtime.simd import first_lane, repeat

# Flags of a node on the two diagonals: the upper one is reached from the lower, or the reverse.
_UP, _DOWN = 1, 2
# A part is its corners (i, j) and (i, j), and its lowest and highest diagonal.
_PART_FIELDS = 6
# This factor makes a cost higher by a few roundings.
_STRICTLY = 1 + 2.0**-50


@inline
def _two_costs(p: float, point: float, lower: float, upper: float) -> tuple[float, float]:
    """Return a point's costs to two neighbours. If it lies beyond both, the nearer one costs less.

    That must hold even for duplicates and capped costs, since it shows where cheaper partners lie.
    """
    first = min(first_lane(power(repeat(abs(point - lower)), p)), COST_CAP)
    second = min(first_lane(power(repeat(abs(point - upper)), p)), COST_CAP)
    if point > upper:
        return max(first, second * _STRICTLY + TINY), second
    return first, max(second, first * _STRICTLY + TINY) if point < lower else second


@inner
def _cross(
    p: float, price: float, a: Floats, b: Floats, part: Integers, diagonal: int, flags: Integers
) -> tuple[int, int]:
    """Find the best path on `diagonal` and the one above it. Returns its first and last i."""
    i0, j0, i1, j1 = part[0], part[1], part[2], part[3]
    first, last = max(i0, j0 - diagonal - 1), min(i1, j1 - diagonal)
    lower, upper = (0.0, np.inf) if j0 - i0 <= diagonal else (np.inf, 0.0)
    flags[first] = 0
    for i in range(first, last + 1):
        j = i + diagonal
        if j0 <= j < j1 and lower <= upper and (i == i1 or a[j] <= b[i]):
            upper, flags[i] = lower, flags[i] | _UP
        if i == last:
            break
        on_lower, on_upper = _two_costs(p, b[i], a[max(j, j0)], a[min(j + 1, j1 - 1)])
        alone = upper + price if j + 1 == j1 or b[i] <= a[j + 1] else np.inf
        lower, upper = lower + on_lower, upper + on_upper if j + 1 < j1 else np.inf
        # Of duplicates among the points b, the first must be left out, whatever the rounding.
        lower, flags[i + 1] = (alone, _DOWN) if alone * _STRICTLY < lower else (lower, 0)
        least = min(lower, upper)
        lower, upper = lower - least, upper - least
    return first, last


@inline
def _push(
    parts: Integers, top: int, i0: int, j0: int, i1: int, j1: int, low: int, high: int
) -> int:
    """Stack a part if it has points of both sides. Returns the new height of the stack."""
    for field, value in enumerate((i0, j0, i1, j1, max(low, j0 - i1), min(high, j1 - i0))):
        parts[top, field] = value
    return top + (i0 < i1 and j0 < j1)


@allocating_kernel
def match_sorted(p: float, price: float, a: Floats, b: Floats) -> Integers:
    """Return the a of each b, or `FREE` where it stays alone at the `price`."""
    partner, flags = np.empty((1, b.size), np.intp)[0], np.empty((1, b.size + 1), np.uint8)[0]
    parts = np.empty((b.size + 1, _PART_FIELDS), np.intp)
    part = np.empty((1, _PART_FIELDS), np.intp)[0]
    for i in range(b.size):
        partner[i] = FREE
    zero = signed(0)
    low, high = (zero, a.size - b.size) if price == np.inf else (-b.size, a.size)
    top = _push(parts, zero, zero, zero, b.size, a.size, low, high)
    while top:
        top -= 1
        for field in range(_PART_FIELDS):
            part[field] = parts[top, field]
        i0, j0, end_i, end_j, low, high = part[0], part[1], part[2], part[3], part[4], part[5]
        if low == high:
            for i in range(i0, end_i):
                partner[i] = i + low
            continue
        middle = (low + high) >> 1
        first, i = _cross(p, price, a, b, part, middle, flags)
        is_upper = end_j - end_i > middle
        while i >= first:
            if is_upper and flags[i] & _UP:
                top = _push(parts, top, i, i + middle + 1, end_i, end_j, middle + 1, high)
                end_i, end_j, is_upper = i, i + middle, False
            if not is_upper and flags[i] & _DOWN:
                top = _push(parts, top, i, i + middle, end_i, end_j, low, middle)
                end_i, end_j, is_upper = i - 1, i + middle, True
            i -= 1
        low, high = (middle + 1, high) if is_upper else (low, middle)
        top = _push(parts, top, i0, j0, end_i, end_j, low, high)
    return partner
