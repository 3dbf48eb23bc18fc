"""Leaving out the nodes that have no mass."""

from ...arithmetic.masses import rows_with_mass
from ...problem.problem import Price, Problem
from ...problem.types import Sides, Solution
from ...runtime.jit import Floats
from ...runtime.run import Run
from . import Solve


def _uneven(weights: Floats | None) -> Floats | None:
    return None if weights is None or weights.min() == weights.max() else weights


def without_empty_nodes(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve between the nodes with mass. `completed` can find potentials for the others later."""
    if problem.a_weights is None and problem.b_weights is None:
        return solve(problem)
    rows = Sides(*map(rows_with_mass, problem.weights()))
    if has_empty := rows.a.size + rows.b.size < sum(problem.cost.shape):
        problem = problem.take(rows)
    if not isinstance(problem.partial, Price):  # With a price, the totals matter.
        a, b = map(_uneven, problem[1:3])
        problem = problem._replace(a_weights=a, b_weights=b)
    solution = solve(problem)
    if not has_empty:
        return solution
    return solution._replace(plan=solution.plan.renumbered(rows), rows=rows)
