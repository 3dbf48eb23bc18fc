"""Refinement for a matrix whose entries differ so much in size that the small ones were drowned.

Solvers get the entries minus the lowest one. If that is far below those that the plan uses, it
rounds away their digits. So do huge entries in the plan. Here the lowest entry and the potentials
become dual offsets instead. Each pass then solves for a correction on the original entries.
"""

import numpy as np

from ..costs.matrix import MatrixCost
from ..problem.candidates import TOLERANCE
from ..problem.network import Network
from ..problem.precision import ACCURACY, has_lost_digits, mean_size, reduced_costs, total_cost
from ..problem.problem import Problem
from ..problem.types import Duals, Sides, Solution, Start
from ..runtime.jit import Floats
from ..runtime.run import Run
from ..solvers.simplex.rounds import simplex
from .cold_start import north_west_partners
from .refinement import absorbed
from .steps.masses import masses_of

# Entries are huge if they are within `_ALIKE` of the largest, and all others are `_HUGE` times
# smaller, so that those keep six digits or fewer. A smooth range of sizes has no such gap.
_ALIKE, _HUGE = 2.0**10, 2.0**26


def drowned_size(paid: Floats) -> float:
    """Return the size of a plan's small entries if it also has huge ones, or else infinity."""
    sizes = np.abs(paid)
    small = float(sizes.max(initial=0, where=sizes < sizes.max() / _ALIKE))
    return small if 0 < small < sizes.max() / _HUGE else np.inf


def with_all_digits(
    problem: Problem, solution: Solution, run: Run, minds_small: bool = False
) -> Solution | None:
    """Correct a solution, or return None if it is precise. New duals are for unshifted entries.

    Precision is relative to the plan's mean entry, and if it `minds_small` to its small ones too.
    """
    assert isinstance(problem.cost, MatrixCost)
    cost, (n, m), plan = problem.cost.scaled(solution.exponent), problem.cost.shape, solution.plan
    costs = cost.unshifted().of_arcs(plan.a, plan.b)
    gross, small = total_cost(plan, np.abs(costs)), drowned_size(costs) if minds_small else np.inf
    is_lost = has_lost_digits(solution.cost, mean_size(plan, solution.duals.rest), gross)
    if small == np.inf and not (is_lost and cost.units.floor < 0):
        return None
    floor = Sides(np.zeros(n), np.full(m, cost.units.floor))
    offset = absorbed(Duals(absorbed(solution.duals), floor))
    network, least = Network(cost.unshifted(), masses_of(problem), offset), np.inf
    partners = north_west_partners(network)
    while True:
        plan, rest, partner = simplex(network, Start(np.zeros(n), partners), run)
        run.statistics.add(refinements=1)
        duals, costs = Duals(network.offset, rest), network.cost.of_arcs(plan.a, plan.b)
        slack = total_cost(plan, np.abs(reduced_costs(plan.a, plan.b, duals, costs)))
        doubt = slack + 2 * TOLERANCE * mean_size(plan, rest)
        gross, has_stalled = total_cost(plan, np.abs(costs)), doubt > least / 2
        is_proved = doubt <= ACCURACY * gross or (has_stalled and gross == 0)
        if is_proved and (has_stalled or doubt <= ACCURACY * small):
            return solution._replace(plan=plan, cost=total_cost(plan, costs), duals=duals)
        if has_stalled:
            raise ArithmeticError(
                "no plan could be proved optimal, as the lowest cost is too far below the others"
            )
        network, least = network._replace(offset=absorbed(duals)), doubt
        partners = Sides(partner.a[:, None], partner.b[:, None])
