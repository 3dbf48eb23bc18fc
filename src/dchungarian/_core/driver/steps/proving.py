"""Rejecting any result that has no proof."""

from ...problem.problem import Problem
from ...problem.types import Solution
from ...runtime.run import Run
from ..proof import stands
from . import Declined, Solve


def proved(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Check a solution against all pairs, unless its solver has already proved it."""
    solution = solve(problem)
    if not stands(problem.cost, solution, run):
        raise Declined
    return solution
