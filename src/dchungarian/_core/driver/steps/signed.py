"""Refinement for a matrix whose entries differ so much in size that the small ones were drowned.

Solvers get the entries minus the lowest one. If that is far below those that the plan uses, it
rounds away their digits. So do huge entries in the plan. Here the lowest entry and the potentials
become dual offsets instead. Each pass then solves for a correction on the original entries.
"""

from collections.abc import Iterator

import numpy as np

from ...costs.matrix import MatrixCost
from ...problem.candidates import TOLERANCE
from ...problem.drowning import drowned_size, may_drown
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

# Entries that are copied at a time.
_BLOCK = 1 << 16


def blocks_of(cost: MatrixCost) -> Iterator[Floats]:
    """Yield all stored entries, a few rows at a time."""
    n, m = cost.shape
    for rows in np.array_split(np.arange(n)[:, None], min(1 + n * m // _BLOCK, n)):
        yield cost.entries.at(rows, np.arange(m))


def small_entries(cost: MatrixCost, paid: Floats) -> float:
    """Return the `drowned_size` of a plan's stored entries. Only a dense array is searched."""
    if (paid := paid.astype(float)).max() <= cost.floor or not may_drown(paid):
        return np.inf
    parts = blocks_of(cost) if cost.is_array else [np.append(paid, cost.floor)]
    least = min(float(np.abs(x).min(initial=np.inf, where=x != 0)) for x in parts)
    return drowned_size(paid, least)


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
    paid = cost.entries.at(plan.a, plan.b)
    small = small_entries(cost, paid) * cost.units.factor if problem.every_digit else np.inf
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
