"""Putting the nodes in the order that a solver needs."""

import numpy as np

from ...problem.problem import Problem
from ...problem.types import Sides, Solution
from ...runtime.jit import Integers
from ...runtime.run import Run
from . import Declined, Solve


def inverse(order: Integers) -> Integers:
    """Return for each node its place in an order."""
    places = np.empty(order.size, np.intp)
    places[order] = np.arange(order.size)
    return places


def unordered(solution: Solution, order: Sides) -> Solution:
    """Renumber a solution on nodes that were taken in `order` back to the original indices."""
    duals = solution.duals.take(Sides(*map(inverse, order)))
    return solution._replace(plan=solution.plan.renumbered(order), duals=duals)


def _in_order(problem: Problem, order: Sides, solve: Solve) -> Solution:
    return unordered(solve(problem.take(order)), order)


def in_cell_order(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Order the nodes so that neighbours can merge, and every cell is a range."""
    return _in_order(problem, problem.cost.order(run), solve)


def in_line_order(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Sort both sides along their line."""
    clouds = problem.cost.clouds
    if clouds is None or (positions := clouds.line_positions(roughly=True)) is None:
        raise Declined  # After scaling, the points are no longer on one line.
    order = Sides(*run.threads.both(lambda side: positions[side].argsort()))
    return _in_order(problem, order, solve)


def priced_from_faster_side(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Swap the sides if queries from the nodes a are faster: a matching queries only from b."""
    if not problem.cost.prices_faster_transposed():
        return solve(problem)
    return solve(problem.transposed()).transposed()
