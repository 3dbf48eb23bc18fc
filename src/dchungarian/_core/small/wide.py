"""Small problems in many dimensions, where computing all costs would take most of the time.

We solve on lower bounds from a matrix product, replace the bounds of the nearly tight arcs by their
true costs, and repeat until the plan uses true costs only. Potentials that violate no lower bound
violate no true cost, so that plan is optimal however the product was rounded.
"""

from collections.abc import Callable

import numpy as np

from ..problem.cost import Cost
from ..runtime.jit import Floats
from .solve import NO_START, SmallResult

# An arc is nearly tight within this many times the plan's mean error, and each round multiplies
# that again.
_GROWTH = 4


def solve_on_bounds(
    cost: Cost, bounds: Floats, cap: float, solve: Callable[[Floats, Floats], SmallResult]
) -> SmallResult:
    """Return what `solve` gives for the matrix of `cost`, with its entries capped at `cap`.

    `solve` takes a matrix and a start.
    """
    n, m = cost.shape
    is_bound, start, reach = np.zeros((m, n), bool), NO_START, 0.0
    is_bound[: m - cost.dummies[1], : n - cost.dummies[0]] = True
    while True:
        plan, potential = (result := solve(bounds, start))[:2]
        if not is_bound[plan.b, plan.a].any():
            return result
        errors = np.minimum(cost.of_arcs(plan.a, plan.b), cap) - bounds[plan.b, plan.a]
        reach, start = _GROWTH * max(reach, errors.mean()), potential.a
        is_near = bounds[:, :n] + start <= (potential.b + reach)[:, None]
        is_near[plan.b, plan.a] = True
        columns, rows = np.divmod(np.flatnonzero(is_near & is_bound), n)
        bounds[columns, rows] = np.minimum(cost.of_arcs(rows, columns), cap)
        is_bound[columns, rows] = False
