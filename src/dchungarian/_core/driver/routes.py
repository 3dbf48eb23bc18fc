"""The routing table: every way from a problem to a solver, and when each one is taken."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..problem.network import Network
from ..problem.problem import Assignment, Pairs, Problem
from ..problem.size import fits, is_plain
from ..problem.types import Solution
from ..runtime.run import Run
from ..small.points import has_shortcut
from ..solvers.circle import solve_on_circle
from ..solvers.grid.flow import solve_on_grid
from ..solvers.line import solve_on_line
from ..solvers.projection import main_direction
from ..solvers.reference import solve_by_reference
from .direct import (
    along_main_direction,
    easy_assignment,
    nearby_pairs,
    on_matrix,
    pairs_on_line,
    sorted_line,
)
from .multiscale import hungarian_by_levels, simplex_by_levels
from .steps import Step
from .steps.assignment import as_pairs, as_transport, shorter_side_last, under_cap, under_lower_cap
from .steps.dummies import with_dummies
from .steps.masses import with_exact_masses
from .steps.merging import merged
from .steps.ordering import in_cell_order, in_line_order, priced_from_faster_side
from .steps.proving import proved
from .steps.scaling import scaled
from .steps.shared_mass import without_shared_mass
from .steps.sieve import is_worth_sieving, sieved
from .steps.widening import widened

# A flow on a grid is faster if the grid has at most this many nodes per point: in the plane, and in
# more dimensions, where pivots among empty nodes cost more.
_PLANE_NODES, _SPACE_NODES = 2, 1
# A matrix is *capped* if more than this share of its entries equal the highest.
_CAPPED = 0.9


class Route(NamedTuple):
    """If a problem `suits` the route, it goes through the `steps` in order, and then the `solver`.

    With no solver, the problem that the steps leave takes the first route that suits it. `name`
    and `method` are what `Transport.stats` reports.
    """

    name: str
    method: str
    suits: Callable[[Problem], bool]
    steps: tuple[Step, ...]
    solver: Callable[[Problem, Run], Solution] | None = None


def _always(_: Problem) -> bool:
    return True


def _is_small(problem: Problem) -> bool:
    """Tell whether to solve on the whole matrix. `Pairs` mostly lie near, and then a tree wins."""
    cost = problem.cost
    if is_plain(*cost.shape):
        return True
    if _wants_pairs(problem) or not fits(cost.limits(), *cost.shape, problem.is_matching):
        return False
    return cost.clouds is None or not has_shortcut(*cost.clouds)


def _is_small_matching(problem: Problem) -> bool:
    return (problem.is_matching or _wants_pairs(problem)) and _is_small(problem)


def _has_one_column(problem: Problem) -> bool:
    return (clouds := problem.cost.clouds) is not None and clouds.a.shape[1] == 1


def _is_on_a_line(problem: Problem) -> bool:
    return (clouds := problem.cost.clouds) is not None and clouds.are_on_a_line()


def _suits_line(problem: Problem) -> bool:
    is_large = not is_plain(*problem.cost.shape)
    return _has_one_column(problem) or (is_large and _is_on_a_line(problem))


def _has_main_direction(problem: Problem) -> bool:
    if (clouds := problem.cost.clouds) is None or is_plain(*problem.cost.shape):
        return False
    ground, a, b = clouds
    is_possible = ground.p == 1 and ground.space.has_straight_paths
    return is_possible and main_direction(a, b, ground.norm) is not None


def _is_on_a_circle(problem: Problem) -> bool:
    return (clouds := problem.cost.clouds) is not None and clouds.ring() is not None


def _fills_a_grid(problem: Problem) -> bool:
    clouds, points = problem.cost.clouds, sum(problem.cost.shape)
    if clouds is None or is_plain(*problem.cost.shape):
        return False
    if (grid := clouds.grid(_PLANE_NODES * points)) is None:
        return False
    return len(grid.ticks) <= 2 or math.prod(map(len, grid.ticks)) <= _SPACE_NODES * points


def _is_array_matching(problem: Problem) -> bool:
    return problem.is_matching and problem.cost.is_array


def _suits_hungarian(problem: Problem) -> bool:
    return problem.is_matching and (is_plain(*problem.cost.shape) or problem.cost.suits_hungarian())


def _is_capped(problem: Problem) -> bool:
    return problem.cost.share_of_highest() > _CAPPED


def _is_oblong(problem: Problem) -> bool:
    return problem.cost.shape[0] != problem.cost.shape[1] and not _is_capped(problem)


def _wants_pairs(problem: Problem) -> bool:
    return isinstance(problem.partial, Pairs)


def _suits_sieve(problem: Problem) -> bool:
    return _wants_pairs(problem) and is_worth_sieving(*problem.cost.shape)


def _on_network(solver: Callable[[Network, Run], Solution]) -> Callable[[Problem, Run], Solution]:
    return lambda problem, run: solver(problem.network(), run)


_EXACT = scaled, proved, with_exact_masses
_BALANCED = with_dummies, *_EXACT, merged, in_cell_order

LINE = Route("line", "line", _has_one_column, (in_line_order,), sorted_line)
GENERAL_LINE = Route(
    "general line",
    "line",
    _suits_line,
    (*_EXACT, merged, in_line_order),
    _on_network(solve_on_line),
)
PROJECTION = Route("projection", "line", _has_main_direction, _EXACT, along_main_direction)
SMALL_HUNGARIAN = Route(
    "small hungarian", "hungarian", _is_small_matching, (), partial(on_matrix, may_match=True)
)
SMALL_SIMPLEX = Route(
    "small simplex",
    "simplex",
    lambda problem: not problem.is_matching and _is_small(problem),
    (),
    partial(on_matrix, may_match=False),
)
CIRCLE = Route("circle", "line", _is_on_a_circle, (*_EXACT, merged), _on_network(solve_on_circle))
GRID = Route("grid", "simplex", _fills_a_grid, (*_EXACT, merged), _on_network(solve_on_grid))
EASY_ASSIGNMENT = Route(
    "easy assignment",
    "hungarian",
    _is_array_matching,
    (with_exact_masses, priced_from_faster_side),
    easy_assignment,
)
HUNGARIAN = Route(
    "hungarian",
    "hungarian",
    _suits_hungarian,
    (*_EXACT, without_shared_mass, widened, in_cell_order, priced_from_faster_side),
    _on_network(hungarian_by_levels),
)
SIMPLEX = Route(
    "simplex",
    "simplex",
    _always,
    (*_EXACT, merged, without_shared_mass, widened, in_cell_order),
    _on_network(simplex_by_levels),
)
REFERENCE = Route("reference", "reference", _always, _EXACT, _on_network(solve_by_reference))
LINE_PAIRS = Route(
    "line pairs",
    "line",
    lambda problem: _wants_pairs(problem) and _has_one_column(problem),
    (in_line_order,),
    pairs_on_line,
)
NEARBY_PAIRS = Route("nearby pairs", "hungarian", _wants_pairs, (in_cell_order,), nearby_pairs)
SIEVE = Route("sieve", "simplex", _suits_sieve, (in_cell_order, sieved, *_BALANCED), SIMPLEX.solver)
SMALL_PARTIAL = Route("small partial", "simplex", _is_small, (with_dummies,), SMALL_SIMPLEX.solver)
PARTIAL = Route("partial", "simplex", _always, _BALANCED, SIMPLEX.solver)
CHEAP_PAIRS = Route("cheap pairs", "", _is_capped, (shorter_side_last, under_cap))
LOWER_CAP = Route("lower cap", "", _is_capped, (shorter_side_last, under_lower_cap))
ALL_PAIRS = Route("all pairs", "", _is_oblong, (shorter_side_last, as_pairs))
BY_MASSES = Route("by masses", "", _always, (as_transport,))

# The routes to try, in order. Where all mass moves, they depend on the method that was asked for.
ROUTES = {
    "auto": (
        *(LINE, PROJECTION, GENERAL_LINE, SMALL_HUNGARIAN, SMALL_SIMPLEX),
        *(CIRCLE, GRID, EASY_ASSIGNMENT, HUNGARIAN, SIMPLEX),
    ),
    "hungarian": (SMALL_HUNGARIAN, HUNGARIAN._replace(suits=_always)),
    "simplex": (SMALL_SIMPLEX._replace(suits=_is_small), SIMPLEX),
    "line": (LINE, GENERAL_LINE._replace(suits=_always), SIMPLEX),
    "reference": (REFERENCE,),
}
PARTIAL_ROUTES = LINE_PAIRS, SMALL_HUNGARIAN, NEARBY_PAIRS, SIEVE, SMALL_PARTIAL, PARTIAL
ASSIGNMENT_ROUTES = CHEAP_PAIRS, LOWER_CAP, ALL_PAIRS, BY_MASSES


def routes_for(problem: Problem, method: str) -> tuple[Route, ...]:
    if problem.partial is None:
        return ROUTES[method]
    return ASSIGNMENT_ROUTES if isinstance(problem.partial, Assignment) else PARTIAL_ROUTES


def refusal(method: str, problem: Problem) -> str | None:
    """Return the reason why a method that was asked for by name cannot take a problem, if any."""
    n, m = problem.cost.shape
    if method == "line" and not _is_on_a_line(problem):
        return "needs clouds whose points all lie on one straight line"
    if method == "reference" and problem.cost.clouds is None:
        return "needs a metric that its quadtree can bound"
    if method in ("hungarian", "reference") and not problem.is_matching:
        why = "the weights differ" if n == m else f"the sizes are {n} and {m}"
        return f"needs clouds of equal size with equal masses, but {why}"
    return None
