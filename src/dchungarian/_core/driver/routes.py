"""The routing table: every way from a problem to a solver, and when each one is taken."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..costs.matrix import MatrixCost
from ..geometry.distinct import distinct_rows
from ..pricing.matrix.sparse import SparseEntries
from ..pricing.matrix.strided import StridedEntries
from ..problem.network import Network
from ..problem.problem import Pairs, Problem
from ..problem.size import is_small
from ..problem.types import Solution
from ..runtime.jit import Floats
from ..runtime.run import Run
from ..solvers.circle import solve_on_circle
from ..solvers.grid.flow import solve_on_grid
from ..solvers.line import solve_on_line
from ..solvers.reference import solve_by_reference
from .direct import (
    easy_assignment,
    nearby_pairs,
    pairs_on_line,
    small_hungarian,
    small_simplex,
    sorted_line,
)
from .multiscale import hungarian_by_levels, simplex_by_levels
from .steps import Step
from .steps.dummies import with_dummies
from .steps.masses import with_exact_masses
from .steps.merging import merged
from .steps.ordering import in_cell_order, in_line_order, priced_from_faster_side
from .steps.proving import proved
from .steps.scaling import scaled
from .steps.shared_mass import without_shared_mass
from .steps.sieve import is_worth_sieving, sieved

# If the average point occurs this many times, the simplex method, which merges copies, beats the
# Hungarian method. It is 3 times as fast on the colours of two photographs.
_HEAVY_COPIES = 4
# A flow on a grid is faster if the grid has at most this many nodes per point: in the plane, and in
# more dimensions, where pivots among empty nodes cost more.
_PLANE_NODES, _SPACE_NODES = 2, 1


class Route(NamedTuple):
    """If a problem `suits` the route, it goes through the `steps` in order, and then the `solver`.

    `name` and `method` are what `Transport.stats` reports.
    """

    name: str
    method: str
    suits: Callable[[Problem], bool]
    steps: tuple[Step, ...]
    solver: Callable[[Problem, Run], Solution]


def _always(_: Problem) -> bool:
    return True


def _is_small(problem: Problem) -> bool:
    return is_small(*problem.cost.shape)


def _is_small_matching(problem: Problem) -> bool:
    return _is_small(problem) and (problem.is_matching or isinstance(problem.partial, Pairs))


def _has_one_column(problem: Problem) -> bool:
    return (clouds := problem.cost.clouds) is not None and clouds.a.shape[1] == 1


def is_on_a_line(problem: Problem) -> bool:
    """Tell whether all points lie on one straight line, to rounding."""
    clouds = problem.cost.clouds
    return clouds is not None and clouds.line_positions(roughly=True) is not None


def _suits_line(problem: Problem) -> bool:
    return _has_one_column(problem) or (not _is_small(problem) and is_on_a_line(problem))


def _is_on_a_circle(problem: Problem) -> bool:
    return (clouds := problem.cost.clouds) is not None and clouds.circle_angles() is not None


def _fills_a_grid(problem: Problem) -> bool:
    clouds, points = problem.cost.clouds, sum(problem.cost.shape)
    if clouds is None or _is_small(problem) or (grid := clouds.grid(_PLANE_NODES * points)) is None:
        return False
    return len(grid.ticks) <= 2 or math.prod(map(len, grid.ticks)) <= _SPACE_NODES * points


def _is_array_matching(problem: Problem) -> bool:
    cost = problem.cost
    is_array = isinstance(cost, MatrixCost) and isinstance(cost.entries, StridedEntries)
    return is_array and problem.is_matching


def _copies(points: Floats) -> float:
    counts = np.bincount(distinct_rows(points)[1])
    return float((counts * counts).sum() / len(points))


def _suits_hungarian(problem: Problem) -> bool:
    """With many ties or hubs, it takes several times the simplex method's rounds."""
    cost, clouds = problem.cost, problem.cost.clouds
    if not problem.is_matching or _is_small(problem):
        return problem.is_matching
    if isinstance(cost, MatrixCost) and isinstance(cost.entries, SparseEntries):
        return not cost.entries.has_hubs_on_both_sides()
    if clouds is None:
        return True
    if clouds.has_many_ties() or is_on_a_line(problem):
        return False
    return max(_copies(clouds.a), _copies(clouds.b)) < _HEAVY_COPIES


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
SMALL_HUNGARIAN = Route("small hungarian", "hungarian", _is_small_matching, (), small_hungarian)
SMALL_SIMPLEX = Route(
    "small simplex",
    "simplex",
    lambda problem: _is_small(problem) and not problem.is_matching,
    (),
    small_simplex,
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
    (*_EXACT, without_shared_mass, in_cell_order, priced_from_faster_side),
    _on_network(hungarian_by_levels),
)
SIMPLEX = Route(
    "simplex",
    "simplex",
    _always,
    (*_EXACT, merged, without_shared_mass, in_cell_order),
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
SMALL_PARTIAL = Route("small partial", "simplex", _is_small, (with_dummies,), small_simplex)
PARTIAL = Route("partial", "simplex", _always, _BALANCED, SIMPLEX.solver)

# The routes to try, in order: `ROUTES[method]` if all mass moves, and otherwise `PARTIAL_ROUTES`.
ROUTES = {
    "auto": (
        *(LINE, GENERAL_LINE, SMALL_HUNGARIAN, SMALL_SIMPLEX),
        *(CIRCLE, GRID, EASY_ASSIGNMENT, HUNGARIAN, SIMPLEX),
    ),
    "hungarian": (SMALL_HUNGARIAN, HUNGARIAN._replace(suits=_always)),
    "simplex": (SMALL_SIMPLEX._replace(suits=_is_small), SIMPLEX),
    "line": (LINE, GENERAL_LINE._replace(suits=_always), SIMPLEX),
    "reference": (REFERENCE,),
}
PARTIAL_ROUTES = LINE_PAIRS, SMALL_HUNGARIAN, NEARBY_PAIRS, SIEVE, SMALL_PARTIAL, PARTIAL


def refusal(method: str, problem: Problem) -> str | None:
    """Return the reason why a method that was asked for by name cannot take a problem, if any."""
    n, m = problem.cost.shape
    if method == "line" and not is_on_a_line(problem):
        return "needs clouds whose points all lie on one straight line"
    if method == "reference" and problem.cost.clouds is None:
        return "needs a metric that its quadtree can bound"
    if method in ("hungarian", "reference") and not problem.is_matching:
        why = "the weights differ" if n == m else f"the sizes are {n} and {m}"
        return f"needs clouds of equal size with equal masses, but {why}"
    return None
