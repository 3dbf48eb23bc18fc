"""Refinement for a matrix whose lowest entry is far below those that the plan uses.

Solvers get the entries minus the lowest one, which rounds away the digits of the others. Here the
lowest becomes a dual offset instead. Each pass then solves for a correction on the original
entries.
"""

import numpy as np

from ..costs.matrix import MatrixCost
from ..problem.candidates import TOLERANCE
from ..problem.network import Network
from ..problem.precision import ACCURACY, has_lost_digits, mean_size, reduced_costs, total_cost
from ..problem.problem import Problem
from ..problem.types import Duals, Sides, Solution, Start
from ..runtime.run import Run
from ..solvers.simplex.rounds import simplex
from .cold_start import north_west_partners
from .refinement import absorbed
from .steps.masses import masses_of


def with_all_digits(problem: Problem, solution: Solution, run: Run) -> Solution | None:
    """Correct a solution, or return None if it is precise. New duals are for unshifted entries."""
    assert isinstance(problem.cost, MatrixCost)
    cost, (n, m), plan = problem.cost.scaled(solution.exponent), problem.cost.shape, solution.plan
    gross = total_cost(plan, np.abs(cost.unshifted().of_arcs(plan.a, plan.b)))
    if not has_lost_digits(solution.cost, mean_size(plan, solution.duals.rest), gross):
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
        gross = total_cost(plan, np.abs(costs))
        if doubt <= ACCURACY * gross or (doubt > least / 2 and gross == 0):
            return solution._replace(plan=plan, cost=total_cost(plan, costs), duals=duals)
        if doubt > least / 2:
            raise ArithmeticError(
                "no plan could be proved optimal, as the lowest cost is too far below the others"
            )
        network, least = network._replace(offset=absorbed(duals)), doubt
        partners = Sides(partner.a[:, None], partner.b[:, None])
