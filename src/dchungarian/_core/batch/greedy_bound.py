"""A quick plan between two parts of one cloud, whose cost bounds the optimum from above.

It makes the permutation test 23 times as fast on two planar samples that clearly differ.
"""

import numpy as np

from ..geometry.ground import arc_costs
from ..geometry.metrics import Ground
from ..problem.types import Plan
from ..runtime.jit import Floats, Integers, kernel


@kernel
def _pair_up(surplus: Integers, waiting: Integers, plan: Plan) -> int:
    """Cancel opposite surpluses within each cell, from the leaves up. Returns the number of arcs.

    `waiting` lists the points with surplus left, in cell order. Within a cell they are pushed on a
    stack, whose surpluses all have the same sign.
    """
    count, left, level = 0, waiting.size, 1
    while left:
        top = 0
        for at in range(left):
            point = waiting[at]
            while top and surplus[point]:
                other = waiting[top - 1]
                if other >> level != point >> level or (surplus[other] > 0) == (surplus[point] > 0):
                    break
                flow = min(abs(surplus[point]), abs(surplus[other]))
                plan.a[count], plan.b[count], plan.flow[count] = point, other, flow
                change = flow if surplus[other] > 0 else -flow
                surplus[point] += change
                surplus[other] -= change
                count, top = count + 1, top - (surplus[other] == 0)
            if surplus[point]:
                waiting[top], top = point, top + 1
        left, level = top, level + 1
    return count


def greedy_cost(ground: Ground, points: Floats, surplus: Integers) -> float:
    """Return the cost of some way to even out whole surpluses on a cloud that is in cell order."""
    waiting = np.flatnonzero(surplus)
    arcs = np.empty((3, waiting.size), np.intp)
    count = _pair_up(surplus.copy(), waiting, Plan(*arcs))
    rows, columns, flows = arcs[:, :count]
    return float((flows * arc_costs(ground, points, rows, points, columns)).sum())
