"""From a problem's weights to the exact masses that the solvers move."""

import numpy as np

from ...arithmetic.masses import apportioned_masses, common_shares, whole_masses
from ...problem.precision import finer_groups, is_inflated
from ...problem.problem import Problem
from ...problem.types import Sides, Solution
from ...runtime.jit import own_layout
from ...runtime.run import Run
from . import Solve


def _unrounded_masses(problem: Problem) -> Sides | None:
    if problem.masses:
        return problem.masses
    a, b, are_exact = whole_masses(*map(own_layout, problem.weights()))
    return Sides(a, b) if are_exact else None


def _apportioned(shares: Sides, groups: Sides | None = None) -> Sides:
    labels = np.zeros(1, np.intp) if groups is None else np.concatenate(groups)
    return Sides(*apportioned_masses(*shares, labels, int(labels.max()) + 1))


def masses_of(problem: Problem) -> Sides:
    """Return masses with equal totals, in about the ratios of the weights."""
    return _unrounded_masses(problem) or _apportioned(Sides(*common_shares(*problem.weights())))


def with_exact_masses(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve with integer masses, and repeat while their rounding adds to the cost.

    The rounding residue flows between groups of nodes that would otherwise balance. Once a solution
    shows such groups, their masses are made to balance exactly.
    """
    if (masses := _unrounded_masses(problem)) is not None:
        return solve(problem.with_masses(masses))
    shares, groups = Sides(*common_shares(*problem.weights())), None
    while True:
        solution = solve(problem.with_masses(_apportioned(shares, groups)))
        potential = solution.duals.rounded()
        if not is_inflated(solution.plan, potential, solution.cost):
            return solution
        if (groups := finer_groups(solution.plan, potential, shares, groups)) is None:
            return solution
