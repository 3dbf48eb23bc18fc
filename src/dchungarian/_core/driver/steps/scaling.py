"""Scaling all lengths by a power of two, so that costs neither overflow nor underflow."""

from ...problem.problem import Problem
from ...problem.types import Solution
from ...runtime.run import Run
from . import Solve


def scaled(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Bring the longest arc to about 1. Scale up again while the plan's cost underflows."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    while True:
        solution = solve(problem._replace(cost=cost.scaled(exponent)))
        finer = cost.finer_exponent(solution.plan) if cost.has_underflowed(solution.cost) else None
        if finer is None:
            return solution._replace(exponent=exponent)
        exponent = finer
