"""Small problems in many dimensions, where computing all costs would take most of the time.

We solve on lower bounds from a matrix product, replace the bounds of the nearly tight arcs by their
true costs, and repeat until the plan uses true costs only. Potentials that violate no lower bound
violate no true cost, so that plan is optimal however the product was rounded.
"""

from collections.abc import Callable

import numpy as np

from ..problem.cost import Cost
from ..runtime.jit import Floats
from .solve import SmallResult

# Arcs per node that get their true costs in the first round, and the growth factor per round.
_FIRST_ARCS, _GROWTH = 2, 4


def solve_on_bounds(
    cost: Cost, bounds: Floats, cap: float, solve: Callable[[Floats], SmallResult]
) -> SmallResult:
    """Return what `solve` gives for the matrix of `cost`, with its entries capped at `cap`."""
    n, m = cost.shape
    is_true, count = np.ones((m, n), bool), _FIRST_ARCS * (n + m)
    is_true[: m - cost.dummies[1], : n - cost.dummies[0]] = False
    while True:
        result = solve(bounds)
        plan, potential = result.plan, result.potential
        if is_true[plan.b, plan.a].all():
            return result
        reduced = bounds[:, :n] + potential.a - potential.b[:, None]
        reduced[plan.b, plan.a] = -np.inf
        nearest = reduced.ravel().argpartition(min(count, n * m - 1))[: count + 1]
        columns, rows = np.divmod(np.sort(nearest[~is_true.ravel()[nearest]]), n)
        bounds[columns, rows] = np.minimum(cost.of_arcs(rows, columns), cap)
        is_true[columns, rows], count = True, count * _GROWTH
