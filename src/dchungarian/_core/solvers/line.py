"""Transport on the line, where the plan that keeps the order is optimal for every p >= 1."""

import numpy as np

from ..arithmetic.two_sum import add_exactly
from ..problem.cost import Cost
from ..problem.network import Network
from ..problem.precision import ACCURACY, mean_size, total_cost
from ..problem.types import Duals, Plan, Sides, Solution
from ..runtime.jit import Floats, kernel
from ..runtime.run import Run
from .north_west import north_west

# The relative error of one addition to a sum that is kept as two floats (high and low).
_PAIR_ROUNDING = 2.0**-102
# The relative error of a cost. It enters nearby potentials even if its arc carries little mass.
_COST_ROUNDING = 2.0**-52


@kernel
def _add_up_steps(terms: Floats, costs: Floats, middle: int, of_a: Floats, of_b: Floats) -> None:
    """Give the two ends of each arc their potentials, going outwards from the `middle` arc.

    The sum of `terms[k]` is the change in y(a) from arc k - 1 to arc k. A potential is (high, low).
    """
    for direction in (1, -1):
        arc, high, low = middle, 0.0, 0.0
        while 0 <= arc < costs.size:
            of_a[arc, 0], of_a[arc, 1] = high, low
            of_b[arc, 0], of_b[arc, 1] = add_exactly(high, low, costs[arc])
            for term in terms[arc + (direction > 0)]:
                high, low = add_exactly(high, low, direction * term)
            arc += direction


def line_solution(cost: Cost, plan: Plan) -> Solution:
    """Find potentials for the plan that keeps the order of sorted nodes.

    From one arc (a, b) of the plan to the next (a', b'), y(a) may change by any step that violates
    neither (a', b) nor (a, b'). We take the step nearest to zero, so that y stays small. Points on
    a slanted line lie on it only up to rounding, so there the driver must still prove the result.
    """
    assert cost.clouds is not None
    costs = cost.of_arcs(plan.a, plan.b)
    back = cost.of_arcs(plan.a[1:], plan.b[:-1])
    forth = cost.of_arcs(plan.a[:-1], plan.b[1:])
    same_a, same_b = plan.a[1:] == plan.a[:-1], plan.b[1:] == plan.b[:-1]
    rises = ~same_a & (same_b | (costs[:-1] > back))
    falls = ~same_a & ~rises & (forth < costs[1:])
    terms = np.zeros((costs.size + 1, 2))
    terms[1:-1, 0] = rises * costs[:-1] + falls * forth
    terms[1:-1, 1] = -(rises * back + falls * costs[1:])
    at_ends = np.empty((2, costs.size, 2))
    _add_up_steps(terms, costs, int(np.searchsorted(np.cumsum(plan.shares()), 0.5)), *at_ends)
    a, b = (np.empty((2, size)) for size in cost.shape)
    a.T[plan.a], b.T[plan.b] = at_ends
    high, low = map(Sides, a, b)
    noise = _PAIR_ROUNDING * costs.size * mean_size(plan, high) + _COST_ROUNDING * costs.max()
    total = total_cost(plan, costs)
    is_proved = noise <= ACCURACY * total and cost.clouds.line_positions(roughly=False) is not None
    duals = Duals(Sides(high.a[:, None], high.b[:, None]), low)
    return Solution(plan, total, duals, bool(is_proved))


def solve_on_line(network: Network, _: Run) -> Solution:
    """Solve between sorted nodes."""
    return line_solution(network.cost, north_west(*network.mass))
