"""The steps that a route takes before its solver.

A step is a function `step(problem, solve, run)`. It changes the problem, passes that to `solve`,
which is the rest of the route, and undoes its change on the solution.
"""

from collections.abc import Callable

from ...problem.problem import Problem
from ...problem.types import Solution
from ...runtime.run import Run

Solve = Callable[[Problem], Solution]
Step = Callable[[Problem, Solve, Run], Solution]


class Declined(Exception):
    """A route gives up, or cannot prove its result. The driver then tries the next one."""
