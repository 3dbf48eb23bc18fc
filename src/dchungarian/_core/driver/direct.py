"""The solvers of the routes that need no coarser level."""

import math
from collections.abc import Callable

import numpy as np

from ..costs.matrix import MatrixCost
from ..geometry.ground import COST_CAP
from ..pricing.matrix.strided import StridedEntries
from ..problem.cost import Cost
from ..problem.problem import Pairs, Problem
from ..problem.types import FREE, Plan, Sides, Solution, plain_duals, with_zero_duals
from ..runtime.jit import Floats, Integers, own_layout
from ..runtime.run import Run
from ..runtime.samples import sample_of
from ..small.line import along_line
from ..small.masses import paired_masses, with_mass
from ..small.solve import SmallResult, by_hungarian, by_simplex
from ..small.wide import solve_on_bounds
from ..solvers.hungarian.rectangular import match_nearby
from ..solvers.line import line_solution
from ..solvers.line_matching import match_sorted
from ..solvers.ties import match_if_easy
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


def _on_matrix(problem: Problem, solve: Callable[[Floats], SmallResult]) -> Solution:
    """Run a kernel on the whole cost matrix, with entries capped at the cost of not matching."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    is_moderate = abs(exponent) * max(cost.p, 2.0) < _MODERATE
    if is_moderate and (costs := cost.lower_matrix()) is not None:
        exponent, is_exact = 0, False
    else:
        costs, is_exact = cost.matrix(exponent), True
    if (price := _price_of(problem, exponent)) < math.inf:
        np.minimum(real := costs[:, : cost.shape[0]], price, out=real)
    result = solve(costs) if is_exact else solve_on_bounds(cost, costs, price, solve)
    plan = result.plan
    if not result.is_precise and result.cost > 0:
        raise Declined
    if price < math.inf:
        plan = Plan(*(part[costs[plan.b, plan.a] < price] for part in plan))
    duals = plain_duals(result.potential)
    return _unless_underflowed(cost, Solution(plan, result.cost, duals, exponent=exponent))


def _kernel_weights(problem: Problem) -> tuple[Floats, Floats]:
    """Return the weights in the kernels' layout. Decline if any is extremely large or small."""
    a, b = (with_mass(own_layout(side), side.size)[1] for side in problem.weights())
    if not (a.size and b.size):
        raise Declined
    return a, b


def small_hungarian(problem: Problem, run: Run) -> Solution:
    n, m = problem.cost.shape
    run.statistics.add(searches=m, rounds=1)

    def solve(costs: Floats) -> SmallResult:
        result = by_hungarian(costs, n)
        if math.isnan(result.cost):
            result = by_simplex(costs, *np.ones((2, n, 1), np.int64))
            run.statistics.add(pivots=result.pivots)
            run.statistics.has_stalled = True
        return result

    return _on_matrix(problem, solve)


def small_simplex(problem: Problem, run: Run) -> Solution:
    a_mass, b_mass = problem.masses or paired_masses(*_kernel_weights(problem))[:2]

    def solve(costs: Floats) -> SmallResult:
        result = by_simplex(costs, a_mass, b_mass)
        run.statistics.add(pivots=result.pivots, rounds=1)
        return result

    return _on_matrix(problem, solve)


def sorted_line(problem: Problem, run: Run) -> Solution:
    """Solve between sorted points with one coordinate."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    assert cost.clouds is not None
    (_, a, b), (a_weights, b_weights) = cost.clouds, _kernel_weights(problem)
    plan, total, is_trusted = along_line(cost.p, a, a_weights, b, b_weights, exponent)
    if not (is_trusted and (solution := line_solution(cost.scaled(exponent), plan)).is_proved):
        raise Declined
    return solution._replace(cost=total, exponent=exponent)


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
        exponent = (
            cost.finer_exponent(solution.plan) if cost.has_underflowed(solution.cost) else None
        )
    return solution


def easy_assignment(problem: Problem, run: Run) -> Solution:
    """Match on a large dense array, if nearly every search ends at its first step."""
    cost, exponent = problem.cost, problem.cost.unit_exponent()
    assert isinstance(cost, MatrixCost)
    assert isinstance(cost.entries, StridedEntries)
    scaled_cost = cost.scaled(exponent)
    lines = cost.entries.columns_as_lines(scaled_cost.units)
    columns = np.arange(cost.shape[1])
    few = sample_of(columns, 8)
    sample = scaled_cost.of_arcs(np.tile(columns, few.size), few.repeat(columns.size))
    if (matching := match_if_easy(lines, scaled_cost.reduction(), sample, run)) is None:
        raise Declined
    partner, potential = matching
    paid, plan = (
        scaled_cost.of_arcs(partner, columns),
        Plan(partner, columns, problem.network().mass.b),
    )
    duals = plain_duals(Sides(potential, paid + potential[partner]))
    return _unless_underflowed(cost, Solution(plan, paid.mean(), duals, exponent=exponent))
