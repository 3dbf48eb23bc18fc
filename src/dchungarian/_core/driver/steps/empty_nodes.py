"""Leaving out the nodes that have no mass."""

from ...arithmetic.masses import rows_with_mass
from ...problem.problem import Price, Problem
from ...problem.types import Sides, Solution
from ...runtime.jit import Floats
from ...runtime.run import Run
from . import Solve


def _uneven(weights: Floats) -> Floats | None:
    return weights if weights.min() < weights.max() else None


def without_empty_nodes(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve between the nodes with mass. `completed` can find potentials for the others later."""
    if problem.a_weights is None and problem.b_weights is None:
        return solve(problem)
    cost, weights, partial = problem.cost, problem.weights(), problem.partial
    rows = Sides(*map(rows_with_mass, weights))
    if has_empty := rows.a.size + rows.b.size < sum(cost.shape):
        cost, weights = cost.take(*rows), weights.take(rows)
    if isinstance(partial, Price):  # The totals matter, so equal weights cannot become None.
        extras = partial.extras and partial.extras.take(rows)
        solution = solve(Problem(cost, weights.a, weights.b, partial._replace(extras=extras)))
    else:
        solution = solve(Problem(cost, _uneven(weights.a), _uneven(weights.b), partial))
    return (
        solution._replace(plan=solution.plan.renumbered(rows), rows=rows) if has_empty else solution
    )
