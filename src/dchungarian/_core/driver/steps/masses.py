"""From a problem's weights to the exact masses that the solvers move."""

import numpy as np

from ...arithmetic.masses import apportioned_masses, common_shares, whole_masses
from ...problem.precision import finer_groups, is_inflated
from ...problem.problem import Problem
from ...problem.types import Sides, Solution
from ...runtime.run import Run
from . import Solve


def _unrounded_masses(problem: Problem) -> Sides | None:
    if problem.is_matching:
        ones = np.ones((problem.cost.shape[0], 1), np.int64)
        return Sides(ones, ones)
    masses = problem.masses or whole_masses(*problem.weights())
    return None if masses is None else Sides(*masses)


def masses_of(problem: Problem) -> Sides:
    """Return masses with equal totals, in about the ratios of the weights."""
    groups = (np.zeros(size, np.intp) for size in problem.cost.shape)
    return _unrounded_masses(problem) or Sides(
        *apportioned_masses(*common_shares(*problem.weights()), *groups)
    )


def with_exact_masses(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve with integer masses, and repeat while their rounding adds to the cost.

    The rounding residue flows between groups of nodes that would otherwise balance. Once a solution
    shows such groups, their masses are made to balance exactly.
    """
    if (masses := _unrounded_masses(problem)) is not None:
        return solve(Problem(problem.cost, masses=masses))
    shares, groups = Sides(*common_shares(*problem.weights())), None
    while True:
        labels = groups or Sides(*(np.zeros(size, np.intp) for size in problem.cost.shape))
        solution = solve(Problem(problem.cost, masses=Sides(*apportioned_masses(*shares, *labels))))
        potential = solution.duals.rounded()
        if not is_inflated(solution.plan, potential, solution.cost):
            return solution
        if (groups := finer_groups(solution.plan, potential, shares, groups)) is None:
            return solution
