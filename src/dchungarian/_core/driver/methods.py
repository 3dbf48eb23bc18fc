"""The table of methods, and which of them `method="auto"` stands for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..costs.points import PointCost
from ..problem.cost import Cost
from ..problem.network import Network, Problem
from ..problem.types import LevelResult, Sides, Solution, Start
from ..runtime.jit import Floats
from ..runtime.run import Run
from ..solvers.dense import DenseResult, dense_hungarian, dense_simplex, is_small
from ..solvers.grid.flow import solve_on_grid
from ..solvers.hungarian.rounds import hungarian
from ..solvers.line import line_order, solve_on_line
from ..solvers.reference import solve_by_reference
from ..solvers.simplex.rounds import simplex
from .shared_mass import shared_mass
from .weights import masses_of

# Duplicates are heavy when the average node has this many copies, itself included: for a matching,
# and for one with a spare node, which has more to do.
_HEAVY_COPIES, _HEAVY_WITH_SPARE = 4, 2
# A flow on a grid pays while that has at most this many nodes for each point: in the plane, and
# with more axes, where pivots among empty nodes are dearer.
_PLANE_NODES, _SPACE_NODES = 2, 1


class Solvers(NamedTuple):
    """One algorithm in its two forms: on a whole cost matrix, and on candidate arcs."""

    on_matrix: Callable[[Floats, Callable[[], Sides], Run], DenseResult]
    on_candidates: Callable[[Network, Start, Run], LevelResult]


class Method(NamedTuple):
    """All that the driver needs to know of a method.

    One that is `one_to_one` needs equal sizes and masses, so coincident points stay apart. `order`
    arranges the nodes for it. Its `solvers` are run from coarse to fine, or are one function that
    solves directly. `refusal` gives the reason why it cannot take a problem, if there is one.
    Should its result not be proved, the `fallback` method takes over. If it `cancels`, its solvers
    do not see the mass that both sides hold at one place. A method with a `matcher` is for sizes
    that differ by one: that matches all but a spare node, and its own solvers only refine.
    """

    name: str
    one_to_one: bool
    order: Callable[[Cost, Run], Sides]
    solvers: Solvers | Callable[[Network, Run], Solution]
    refusal: Callable[[Problem], str | None] = lambda _: None
    fallback: "Method | None" = None
    cancels: bool = False
    matcher: "Method | None" = None


def _cancelling(method: Method) -> Method:
    return method._replace(cancels=True, fallback=method)


def _own_order(cost: Cost, run: Run) -> Sides:
    return cost.order(run)


def _given_order(cost: Cost, _: Run) -> Sides:
    return Sides(*map(np.arange, cost.shape))


def _unless_matching(problem: Problem) -> str | None:
    if problem.is_matching:
        return None
    n, m = problem.cost.shape
    why = "the weights differ" if n == m else f"the sizes are {n} and {m}"
    return f"needs clouds of equal size with equal masses, but {why}"


def _unless_matching_points(problem: Problem) -> str | None:
    is_points = isinstance(problem.cost, PointCost)
    return _unless_matching(problem) if is_points else "needs a metric that its quadtree can bound"


def _unless_straight(problem: Problem) -> str | None:
    is_straight = problem.cost.line_positions(roughly=True) is not None
    return None if is_straight else "needs clouds whose points all lie on one straight line"


SIMPLEX = _cancelling(Method("simplex", False, _own_order, Solvers(dense_simplex, simplex)))
HUNGARIAN = _cancelling(
    Method("hungarian", True, _own_order, Solvers(dense_hungarian, hungarian), _unless_matching)
)
LINE = Method("line", False, line_order, solve_on_line, _unless_straight, SIMPLEX)
REFERENCE = Method("reference", True, _given_order, solve_by_reference, _unless_matching_points)
# The simplex method on other arcs. Only "auto" takes it.
GRID = Method("simplex", False, _given_order, solve_on_grid, fallback=SIMPLEX)
# The simplex method's optimal basis, from a matching and a tree of paths. Only "auto" takes it.
# Its name is one that `method=` accepts for the same problem.
SPARE = Method("simplex", False, _own_order, SIMPLEX.solvers, fallback=SIMPLEX, matcher=HUNGARIAN)
METHODS = {method.name: method for method in (HUNGARIAN, SIMPLEX, LINE, REFERENCE)}


def _copies(cost: Cost, side: int) -> float:
    counts = np.bincount(cost.distinct(side)[1])
    return float((counts * counts).sum() / cost.shape[side])


def _fills_a_grid(cost: Cost) -> bool:
    points = sum(cost.shape)
    if (grid := cost.grid(_PLANE_NODES * points)) is None:
        return False
    return len(grid.ticks) <= 2 or math.prod(map(len, grid.ticks)) <= _SPACE_NODES * points


def _has_a_spare(problem: Problem) -> bool:
    """Tell whether the problem is a large matching of points, but for one.

    On a stored matrix, whose ties are unknown, the simplex method is as fast or faster.
    """
    fewer, more = sorted(problem.cost.shape)
    is_points = isinstance(problem.cost, PointCost)
    return is_points and problem.is_even and more == fewer + 1 and not is_small(fewer, fewer)


def choose_method(problem: Problem, run: Run) -> Method:
    """Choose for a problem whose masses are all positive.

    Among many ties the Hungarian method needs several times as many rounds as the simplex method,
    whose basis links all nodes. The simplex method also merges duplicates. Merging, or
    cancelling shared mass, would spoil the equal masses that a spare node needs.
    """
    cost = problem.cost
    small = is_small(*cost.shape)
    if cost.is_one_dimensional() or (not small and cost.line_positions(roughly=True) is not None):
        return LINE
    if not small and _fills_a_grid(cost):
        return GRID
    if not (problem.is_matching or _has_a_spare(problem)):
        return SIMPLEX
    if small:
        return HUNGARIAN
    if cost.has_many_ties():
        return SIMPLEX
    copies = max(run.threads.both(lambda side: _copies(cost, side)))
    if problem.is_matching:
        return SIMPLEX if copies >= _HEAVY_COPIES else HUNGARIAN
    if copies >= _HEAVY_WITH_SPARE or shared_mass(cost, masses_of(problem)) is not None:
        return SIMPLEX
    return SPARE
