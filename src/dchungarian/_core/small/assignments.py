"""A stack of small assignment problems of any one shape, solved in one call."""

import numpy as np

from ..geometry.ground import padded
from ..problem.precision import has_lost_digits
from ..problem.types import FREE
from ..runtime.jit import Floats, Integers, allocating_kernel
from ..solvers.dense_hungarian import match_dense
from .entries import LARGEST_ENTRY, read_entries, shift_entries


@allocating_kernel
def assign_stack(stack: Floats, rows: Integers, columns: Integers) -> int:
    """Write each matrix's pairs, sorted by row. Returns how many matrices are left to the driver.

    Their first row is `FREE`. They are invalid or infeasible, rounding may have mattered, or the
    Hungarian method stalled.
    """
    (count, height, width), left = stack.shape, 0
    small, large, is_tall = min(height, width), max(height, width), height > width
    costs, values = np.empty((small, padded(large))), stack.reshape(stack.size)
    places, owner = np.empty((2, large), np.intp)[0], np.empty((1, large), np.intp)[0]
    for place in range(large):
        places[place] = place
    for at in range(count):
        strides = (at * height * width, 1, width) if is_tall else (at * height * width, width, 1)
        lowest, highest = read_entries(values, strides, places[:small], places, costs)
        span, rows[at, 0], left = highest - lowest, FREE, left + 1
        if not -LARGEST_ENTRY < lowest <= highest < LARGEST_ENTRY or 0 < span < 1 / LARGEST_ENTRY:
            continue
        forbidden = 2 * (small + 1) * span if span else 1.0
        shift_entries(costs, large, lowest, forbidden)
        partner, _, _, shifted = match_dense(costs, large, np.bool_(True))
        if np.isnan(shifted):
            continue
        gross = costliest = 0.0
        for line in range(small):
            gross += abs(values[strides[0] + line * strides[1] + partner[line] * strides[2]])
            costliest = max(costliest, costs[line, partner[line]])
        if costliest == forbidden or has_lost_digits(shifted, 2 * shifted, gross / small):
            continue
        for place in range(large):
            owner[place] = FREE
        for line in range(small):
            rows[at, line], columns[at, line], owner[partner[line]] = line, partner[line], line
        pair, left = 0, left - 1
        for place in range(large if is_tall else 0):
            if owner[place] != FREE:
                rows[at, pair], columns[at, pair], pair = place, owner[place], pair + 1
    return left
