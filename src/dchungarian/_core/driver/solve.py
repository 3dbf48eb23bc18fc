"""The one entry to the solver: pick a route for a problem, and follow it."""

from contextlib import suppress

from ..geometry.scale import distance_of
from ..problem.problem import Problem, Share
from ..problem.types import Solution
from ..runtime.run import Run
from ..small.points import small_distance
from .routes import Route, routes_for
from .steps import Declined
from .steps.empty_nodes import without_empty_nodes
from .steps.signed import with_all_digits


def _follow(route: Route, step: int, problem: Problem, run: Run) -> Solution:
    """Take the steps of a route from number `step` on, and then its solver."""
    if step == len(route.steps):
        return (route.solver or solve)(problem, run)
    return route.steps[step](problem, lambda changed: _follow(route, step + 1, changed, run), run)


def _by_first_route(problem: Problem, run: Run, method: str) -> Solution:
    for route in routes_for(problem, method):
        if route.suits(problem):
            run.statistics.has_stalled = False
            with suppress(Declined):
                solution = _follow(route, 0, problem, run)
                name = route.name + ", then simplex" * run.statistics.has_stalled
                return solution._replace(route=name, method=route.method)
    raise ArithmeticError(
        "no plan could be proved optimal, though its potentials were refined as far as they "
        "would go. This is a fault in dchungarian: please report it, with the input"
    )


def solve(problem: Problem, run: Run, method: str = "auto") -> Solution:
    """Find a proved optimum, by the first route that suits the problem and does not decline.

    Raises ArithmeticError if no proof can be found, which no known input causes.
    """

    def routed(rest: Problem) -> Solution:
        return _by_first_route(rest, run, method)

    return without_empty_nodes(problem, lambda rest: with_all_digits(rest, routed, run), run)


def distance(problem: Problem, run: Run, method: str = "auto") -> float:
    """Return only W_p. Either all the mass moves, or the same `Share` of each side.

    A small problem is solved in one kernel call. Its route uses the same solver and gives the same
    bits, but would spend half of the time handing the plan to Python.
    """
    cost, a_weights, b_weights, moving = problem[:4]
    if method == "auto" and moving is None and cost.clouds is not None:
        found = small_distance(*cost.clouds, a_weights, b_weights)
        if found is not None:
            return found
    solution, share = solve(problem, run, method), moving.a if isinstance(moving, Share) else 1.0
    return distance_of(solution.cost, cost.p, solution.exponent) * share ** (1 / cost.p)
