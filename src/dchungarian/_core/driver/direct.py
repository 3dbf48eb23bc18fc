"""The solvers of the routes that need no coarser level."""

import math

import numpy as np

from ..costs.matrix import MatrixCost
from ..geometry.ground import COST_CAP
from ..pricing.matrix.entries import is_gated
from ..pricing.matrix.strided import StridedEntries
from ..problem.cost import Cost
from ..problem.network import Network
from ..problem.problem import Pairs, Problem
from ..problem.types import (
    FREE,
    LevelResult,
    Plan,
    Sides,
    Solution,
    matched,
    plain_duals,
    with_zero_duals,
)
from ..runtime.jit import Floats, Integers, own_layout
from ..runtime.run import Run
from ..small.line import along_line
from ..small.solve import NO_START, Costs, SmallResult, solve_small
from ..small.weighted import paired_masses, with_mass
from ..small.wide import solve_on_bounds
from ..solvers.easy_matching import match_if_easy
from ..solvers.hungarian.rectangular import match_nearby
from ..solvers.line import line_solution
from ..solvers.line_matching import match_sorted
from ..solvers.projection import solve_by_projection
from .steps import Declined

# A small problem needs no scaled copy if its costs are within a factor 2**_MODERATE of 1.
_MODERATE = 100
# Points on the line are scaled up by at most 2 to this power, so that no coordinate overflows.
_FINEST = 800


def _price_of(problem: Problem, exponent: int) -> float:
    """Return the scaled cost of staying unmatched. It is infinite except for `Pairs`."""
    if not isinstance(problem.partial, Pairs):
        return math.inf
    with np.errstate(over="ignore", under="ignore"):
        price = float(np.ldexp(problem.partial.reach, exponent) ** problem.cost.p)
    if problem.cost.has_underflowed(price):
        raise Declined
    return price


def _unless_underflowed(cost: Cost, solution: Solution) -> Solution:
    if not cost.has_underflowed(solution.cost):
        return solution
    if cost.finer_exponent(solution.plan) is not None:
        raise Declined
    return with_zero_duals(solution.plan, 0.0, cost.shape)


def _kernel_weights(problem: Problem) -> tuple[Floats, Floats]:
    """Return the weights in the kernels' layout. Decline if any is extremely large or small."""
    a, b = (with_mass(own_layout(side), side.size).weights for side in problem.weights())
    if not (a.size and b.size):
        raise Declined
    return a, b


def _by_core(costs: Floats, mass: Sides, start: Floats, may_match: bool, run: Run) -> SmallResult:
    found = solve_small(Costs(costs), *mass, start, may_match)
    if found.pivots < 0:
        run.statistics.add(searches=len(costs), rounds=1)
    else:
        run.statistics.add(pivots=found.pivots, rounds=1)
    return found


def on_matrix(problem: Problem, run: Run, may_match: bool) -> Solution:
    """Solve on the whole cost matrix, with entries capped at the cost of not matching."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    if problem.partial is None and cost.shape[0] > cost.shape[1]:
        return on_matrix(problem.transposed(), run, may_match).transposed()
    if may_match:
        mass = Sides(*(np.ones((size, 1), np.int64) for size in cost.shape))
    else:
        mass = problem.masses or Sides(*paired_masses(*_kernel_weights(problem))[:2])
    is_moderate = abs(exponent) * max(cost.p, 2.0) < _MODERATE
    if is_moderate and (costs := cost.lower_matrix()) is not None:
        exponent, is_exact = 0, False
    else:
        costs, is_exact = cost.matrix(exponent), True
    if (price := _price_of(problem, exponent)) < math.inf:
        np.minimum(real := costs[:, : cost.shape[0]], price, out=real)

    def solve(matrix: Floats, start: Floats) -> SmallResult:
        return _by_core(matrix, mass, start, may_match, run)

    found = solve(costs, NO_START) if is_exact else solve_on_bounds(cost, costs, price, solve)
    if not found.is_trusted:
        raise Declined
    plan, run.statistics.has_stalled = found.plan, may_match and found.pivots >= 0
    if price < math.inf:
        plan = Plan(*(part[costs[plan.b, plan.a] < price] for part in plan))
    duals = plain_duals(found.potential)
    return _unless_underflowed(cost, Solution(plan, found.cost, duals, exponent=exponent))


def coarsest_level(network: Network, may_match: bool, run: Run) -> LevelResult:
    """Solve a level on its whole matrix. Refinement, and not the verdict, judges the result."""
    (n, m), cost = network.cost.shape, network.cost
    if n > m:
        plan, potential, partner = coarsest_level(network.transposed(), may_match, run)
        return LevelResult(plan.transposed(), potential.mirrored(), partner.swapped())
    plan, potential, _, _, of_a, _ = _by_core(cost.matrix(), network.mass, NO_START, may_match, run)
    if may_match:
        return matched(plan.b[np.argsort(plan.a)], *potential, network.mass.a)
    partner = Sides(np.full(n, FREE), np.full(m, FREE))
    partner.a[plan.a[:of_a]], partner.b[plan.b[of_a:]] = plan.b[:of_a], plan.a[of_a:]
    return LevelResult(plan, potential, partner)


def sorted_line(problem: Problem, run: Run) -> Solution:
    """Solve between sorted points with one coordinate."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    assert cost.clouds is not None
    (_, a, b), (a_weights, b_weights) = cost.clouds, _kernel_weights(problem)
    plan, total, is_trusted = along_line(cost.p, a, a_weights, b, b_weights, exponent)
    if not (is_trusted and (solution := line_solution(cost.scaled(exponent), plan)).is_proved):
        raise Declined
    return solution._replace(cost=total, exponent=exponent)


def along_main_direction(problem: Problem, run: Run) -> Solution:
    """Sort along a direction that dominates, if that is proved optimal."""
    if (solution := solve_by_projection(problem.network())) is None:
        raise Declined
    return solution


def _of_partners(cost: Cost, partner: Integers, price: float) -> Solution:
    """Return the solution in which each b has a partner or is `FREE`. Its cost is only a size."""
    columns = np.flatnonzero(partner != FREE)
    plan = Plan(partner[columns], columns, np.ones((columns.size, 1), np.int64))
    total = price if columns.size < partner.size else cost.of_arcs(plan.a, plan.b).mean()
    return with_zero_duals(plan, total, cost.shape)


def nearby_pairs(problem: Problem, run: Run) -> Solution:
    """Find `Pairs` between nodes in cell order, if each b finds its partner close by."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    scaled_cost, price = cost.scaled(exponent), _price_of(problem, exponent)
    if (partner := match_nearby(scaled_cost, price, run)) is None:
        raise Declined
    return _unless_underflowed(cost, _of_partners(scaled_cost, partner, price))


def pairs_on_line(problem: Problem, run: Run) -> Solution:
    """Find `Pairs` between sorted points with one coordinate. If costs underflow, scale them up."""
    cost, pairs = problem.cost, problem.partial
    assert isinstance(pairs, Pairs)
    unit = cost.unit_exponent()
    exponent: int | None = unit
    if pairs.reach < math.inf:  # The price of staying alone must not underflow either.
        exponent = max(unit, min(-math.frexp(pairs.reach)[1], unit + _FINEST))
    while exponent is not None:
        run.threads.checkpoint()
        scaled_cost, price = cost.scaled(exponent), _price_of(problem, exponent)
        assert scaled_cost.clouds is not None
        partner = match_sorted(cost.p, price, *(side.ravel() for side in scaled_cost.clouds[1:]))
        solution = _of_partners(scaled_cost, partner, min(price, COST_CAP))
        is_tiny = cost.has_underflowed(solution.cost)
        exponent = cost.finer_exponent(solution.plan) if is_tiny else None
    return solution


def easy_assignment(problem: Problem, run: Run) -> Solution:
    """Match on a large dense array, if nearly every search ends at its first step."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    assert isinstance(cost, MatrixCost)
    assert isinstance(cost.entries, StridedEntries)
    scaled_cost = cost.scaled(exponent)
    lines = cost.entries.columns_as_lines(scaled_cost.units)
    columns = np.arange(cost.shape[1])
    gated = is_gated(cost.share_of_highest(), columns.size)
    if (matching := match_if_easy(lines, scaled_cost.reduction(), gated, run)) is None:
        raise Declined
    partner, potential = matching
    paid = scaled_cost.of_arcs(partner, columns)
    plan = Plan(partner, columns, problem.network().mass.b)
    duals = plain_duals(Sides(potential, paid + potential[partner]))
    return _unless_underflowed(cost, Solution(plan, paid.mean(), duals, exponent=exponent))
