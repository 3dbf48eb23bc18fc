"""The whole cost matrix of two small clouds."""

import numpy as np

from ..runtime.jit import Floats, allocating_kernel, inline, inner
from ..runtime.simd import WIDTH, store
from .ground import eight_costs, scaled_ground
from .metrics import Ground
from .space import LARGEST


@inline
def _scaled(value: float, factor: float) -> float:
    return min(max(value * factor, -LARGEST), LARGEST)


@inner
def _fill_matrix(
    ground: Ground, a: Floats, columns: Floats, b: Floats, costs: Floats, scratch: Floats
) -> None:
    for j in range(len(b)):
        for start in range(0, costs.shape[1], WIDTH):
            store(costs, (j, start), eight_costs(ground, a, columns, start, b, j, scratch))
        for i in range(len(a), costs.shape[1]):
            costs[j, i] = np.inf


@allocating_kernel
def cost_matrix(ground: Ground, a: Floats, b: Floats, factor: float) -> Floats:
    """Return the costs of clouds scaled by `factor`: a row for each b, padded with infinity."""
    count, axes = a.shape
    width = count + -count % WIDTH
    own, other, columns = np.empty(a.shape), np.empty(b.shape), np.empty((axes, width))
    ground, factor = scaled_ground(ground, factor)
    for axis in range(axes):
        for i in range(width):
            row = min(i, count - 1)
            columns[axis, i] = own[row, axis] = _scaled(a[row, axis], factor)
        for j in range(len(b)):
            other[j, axis] = _scaled(b[j, axis], factor)
    costs, scratch = np.empty((len(b), width)), np.empty((1, WIDTH))
    _fill_matrix(ground, own, columns, other, costs, scratch[0])
    return costs
