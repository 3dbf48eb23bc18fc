"""Refinement for a matrix whose entries differ so much in size that the small ones were drowned.

Solvers get the entries minus the lowest one. If that is far below those that the plan uses, it
rounds away their digits. So do huge entries in the plan. Here the lowest entry and the potentials
become dual offsets instead. Each pass then solves for a correction on the original entries.
"""

import numpy as np

from ...costs.matrix import MatrixCost
from ...problem.candidates import TOLERANCE
from ...problem.network import Network
from ...problem.precision import ACCURACY, has_lost_digits, mean_size, reduced_costs, total_cost
from ...problem.problem import Problem
from ...problem.types import Duals, Sides, Solution, Start
from ...runtime.jit import Floats
from ...runtime.run import Run
from ...solvers.simplex.rounds import simplex
from ..cold_start import north_west_partners
from ..refinement import Passes, absorbed, refine
from . import Solve
from .masses import masses_of

# Entries are huge if they are within `_ALIKE` of the largest, and all others are `_HUGE` times
# smaller, so that those keep six digits or fewer. A smooth range of sizes has no such gap.
_ALIKE, _HUGE = 2.0**10, 2.0**26


def drowned_size(paid: Floats) -> float:
    """Return the size of a plan's small entries if it also has huge ones, or else infinity."""
    sizes = np.abs(paid)
    small = float(sizes.max(initial=0, where=sizes < sizes.max() / _ALIKE))
    return small if 0 < small < sizes.max() / _HUGE else np.inf


class _SignedPasses(Passes):
    """Passes that aim at the digits of entries of size `small`, and need those of the mean one."""

    def __init__(self, small: float) -> None:
        self._small, self._doubt, self._has_stalled = small, np.inf, False

    def final(self, solution: Solution, costs: Floats) -> Solution | None:
        plan, _, duals = solution[:3]
        slack = total_cost(plan, np.abs(reduced_costs(plan.a, plan.b, duals, costs)))
        doubt = slack + 2 * TOLERANCE * mean_size(plan, duals.rest)
        self._has_stalled, self._doubt = doubt > self._doubt / 2, doubt
        gross = total_cost(plan, np.abs(costs))
        if self._has_stalled:
            return solution if doubt <= ACCURACY * gross or gross == 0 else None
        return solution if doubt <= ACCURACY * min(gross, self._small) else None

    def next_offsets(self, solution: Solution, costs: Floats) -> Sides | None:
        return None if self._has_stalled else absorbed(solution.duals)


def with_all_digits(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Correct a solution, unless it is precise relative to the plan's mean entry."""
    solution = solve(problem)
    if problem.partial is not None or not (problem.cost.floor < 0 or problem.every_digit):
        return solution
    assert isinstance(problem.cost, MatrixCost)
    cost, (n, m), plan = problem.cost.scaled(solution.exponent), problem.cost.shape, solution.plan
    costs = cost.unshifted().of_arcs(plan.a, plan.b)
    small = drowned_size(costs) if problem.every_digit else np.inf
    sizes = solution.cost, mean_size(plan, solution.duals.rest), total_cost(plan, np.abs(costs))
    if small == np.inf and not (cost.floor < 0 and has_lost_digits(*sizes)):
        return solution
    floor = Sides(np.zeros(n), np.full(m, cost.units.floor))
    offset = absorbed(Duals(absorbed(solution.duals), floor))
    network = Network(cost.unshifted(), masses_of(problem), offset)
    first = simplex(network, Start(np.zeros(n), north_west_partners(network)), run)
    run.statistics.add(refinements=1)
    exact = refine(network, first, simplex, run, _SignedPasses(small))
    if not exact.is_proved:
        raise ArithmeticError(
            "no plan could be proved optimal, as the lowest cost is too far below the others"
        )
    return solution._replace(plan=exact.plan, cost=exact.cost, duals=exact.duals, has_floor=True)
