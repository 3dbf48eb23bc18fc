"""The whole cost matrix of two small clouds."""

import numpy as np

from ..runtime.jit import Floats, allocating_kernel, inline, inner, unsigned
from ..runtime.simd import WIDTH, load, repeat, store
from .ground import cost_of_sum, eight_costs, padded, scaled_ground
from .metrics import Ground
from .norms import fold
from .space import FLAT, LARGEST


@inline
def _scaled(value: float, factor: float) -> float:
    return min(max(value * factor, -LARGEST), LARGEST)


@inner
def _fill_flat(ground: Ground, columns: Floats, b: Floats, costs: Floats) -> None:
    """Fill four rows at a time, which share their loads, and need not wait for one another."""
    last = len(b) - 1
    for j in range(0, len(b), 4):
        k, q, r = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        w, x, y, z = b[j], b[k], b[q], b[r]
        for start in range(0, costs.shape[1], WIDTH):
            first = second = third = fourth = repeat(0.0)
            for axis in range(unsigned(len(columns))):
                eight = load(columns, (axis, start))
                first = fold(ground, first, eight - w[axis])
                second = fold(ground, second, eight - x[axis])
                third = fold(ground, third, eight - y[axis])
                fourth = fold(ground, fourth, eight - z[axis])
            store(costs, (j, start), cost_of_sum(ground, first))
            store(costs, (k, start), cost_of_sum(ground, second))
            store(costs, (q, start), cost_of_sum(ground, third))
            store(costs, (r, start), cost_of_sum(ground, fourth))


@inner
def _fill_any(ground: Ground, a: Floats, columns: Floats, b: Floats, costs: Floats) -> None:
    for j in range(len(b)):
        for start in range(0, costs.shape[1], WIDTH):
            eight = eight_costs(ground, a, columns, start, b, j, costs[j, start:])
            store(costs, (j, start), eight)


@allocating_kernel
def cost_matrix(ground: Ground, a: Floats, b: Floats, factor: float) -> Floats:
    """Return the costs of clouds scaled by `factor`: a row for each b, padded with infinity."""
    (count, axes), (ground, factor) = a.shape, scaled_ground(ground, factor)
    costs = np.empty((len(b), padded(count)))
    columns, other = np.empty((axes, padded(count))), np.empty(b.shape)
    for i in range(padded(count)):
        for axis in range(axes):
            columns[axis, i] = _scaled(a[min(i, count - 1), axis], factor)
    for j in range(len(b)):
        for axis in range(axes):
            other[j, axis] = _scaled(b[j, axis], factor)
    if ground.kind == FLAT:
        _fill_flat(ground, columns, other, costs)
    else:
        _fill_any(ground, a, columns, other, costs)
    for j in range(len(b)):
        for i in range(unsigned(count), unsigned(costs.shape[1])):
            costs[j, i] = np.inf
    return costs
