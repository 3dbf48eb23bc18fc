"""Equal masses, and one node more on one side: set one aside, match the rest, and put it back."""

import numpy as np

from ..problem.cost import Cost
from ..problem.network import Network, network_of
from ..problem.types import Sides, Solution
from ..runtime.run import Run
from ..solvers.hungarian.spare import match_and_spread
from .methods import Method, Solvers
from .multiscale import start_by_levels
from .prepare import ordered, unordered
from .proof import ALLOWANCE
from .refinement import refine

# The spare node is chosen by the costs between this many nodes of each side.
_SAMPLE = 64


def _central(cost: Cost) -> int:
    """Return a node b that is cheap to most nodes a, so that the paths from it are short."""
    rows, columns = (np.linspace(0, size - 1, _SAMPLE).astype(np.intp) for size in cost.shape)
    costs = cost.of_arcs(np.tile(rows, _SAMPLE), np.repeat(columns, _SAMPLE))
    return int(columns[costs.reshape(_SAMPLE, _SAMPLE).sum(axis=1).argmin()])


def solve_with_spare(network: Network, method: Method, run: Run) -> Solution:
    """Solve a network in any order, by a method that has a `matcher`.

    Any node can be the spare one: the choice changes only the time.
    """
    cost, (n, m) = network.cost, network.cost.shape
    if n > m:
        return solve_with_spare(network.transposed(), method, run).transposed()
    assert method.matcher is not None
    assert isinstance(method.solvers, Solvers)
    spare, ones = _central(cost), np.ones((n, 1), np.int64)
    others = np.delete(np.arange(m), spare)
    square, order = ordered(cost.take(None, others), Sides(ones, ones), method, run)
    run.progress.expect(2 * (n + m))
    square, start, moved = start_by_levels(square, method.matcher, run)
    assert start is not None
    order = order if moved is None else order.take(moved)
    order = Sides(order.a, np.append(others[order.b], spare))
    whole = network_of(cost.take(*order), network.mass)
    result, excess = match_and_spread(whole, square, start, run)
    run.progress.advance(n + m)
    solution = refine(whole, result, method.solvers, run)
    is_refined = solution.duals.offset.a.size > 0  # Then all pairs have been priced anew.
    is_proved = solution.is_proved and (is_refined or excess <= ALLOWANCE * solution.cost)
    return unordered(solution._replace(is_proved=is_proved), order)
