"""The way into the solvers: which one runs, at what scale, and on what masses."""

import numpy as np

from .duplicates import distinct
from .exact import Seed, solve_rows, varying_axes
from .ground import CITYBLOCK, HAVERSINE, edge_costs
from .hungarian import hungarian
from .jit import Floats
from .levels import DENSE_PAIRS
from .masses import apportioned_masses, shares_of, whole_masses
from .precision import finer_groups, is_inflated
from .problem import Optimum, Plan, Problem, Sides
from .scale import distance_of, finer_exponent, ground_at, has_underflowed, rescaled, unit_exponent
from .simplex import simplex, solution_of
from .small import match_small, transport_small
from .workers import Workers

# Duplicates are heavy when the average point has this many copies, itself included.
_HEAVY_COPIES = 4


def _copies(points: Floats) -> float:
    counts = np.bincount(distinct(points)[1])
    return float((counts * counts).sum() / len(points))


def choose_method(problem: Problem, workers: Workers) -> str:
    """Decide what `method="auto"` means for a problem whose masses are all positive."""
    ground, a, b = problem[:3]
    small = len(a) * len(b) <= DENSE_PAIRS[hungarian if problem.is_matching else simplex]
    if a.shape[1] == 1 or (
        not small and ground.metric != HAVERSINE and varying_axes(a, b).size <= 1
    ):
        return "line"
    if not problem.is_matching:
        return "simplex"
    if small:
        return "hungarian"
    tied = ground.metric == CITYBLOCK and ground.p == 1
    return (
        "simplex"
        if tied or max(workers.both(lambda side: _copies((a, b)[side]))) >= _HEAVY_COPIES
        else "hungarian"
    )


def _masses(weights: Sides, groups: Sides | None = None) -> Sides:
    if groups is None:
        if (whole := whole_masses(*weights)) is not None:
            return Sides(*whole)
        groups = Sides(*(np.zeros(side.size, np.intp) for side in weights))
    return Sides(*apportioned_masses(shares_of(weights.a), shares_of(weights.b), *groups))


def _solve_small(problem: Problem, method: str, workers: Workers) -> Optimum | None:
    """Solve on a whole cost matrix, if that is small and its result is exact."""
    ground, a, b = problem[:3]
    if method == "hungarian" and len(a) * len(b) <= DENSE_PAIRS[hungarian]:
        exact, cost, exponent, partner, potentials = match_small(ground, a, b)
        plan = Plan(np.arange(len(a)), partner, np.ones((len(a), 1), np.int64))
        potential = Sides(potentials[0], potentials[1])
        workers.count(rounds=1, searches=len(a))
    elif method == "simplex" and len(a) * len(b) <= DENSE_PAIRS[simplex]:
        exact, cost, exponent, basis, pivots = transport_small(
            ground, a, b, *_masses(problem.weights())
        )
        plan, potential, *_ = solution_of(basis)
        workers.count(rounds=1, pivots=pivots)
    else:
        return None
    return Optimum(plan, cost, exponent, potential, None, method) if exact else None


def _solve_at(
    problem: Problem, exponent: int, method: str, seed: Seed, workers: Workers
) -> Optimum:
    """Solve at one scale, again and again while crumbs of rounding in the weights add to the cost.

    Such crumbs flow between groups of points that balance but for rounding. Once the groups are
    found, their masses are made to balance exactly.
    """
    ground, weights = ground_at(problem.ground, exponent), problem.weights()
    points = Sides(*(rescaled(ground, cloud, exponent) for cloud in (problem.a, problem.b)))
    is_exact = problem.is_matching or whole_masses(*weights) is not None
    groups: Sides | None = None
    while True:
        plan, base, potential = solve_rows(
            ground, points, _masses(weights, groups), method, seed, workers
        )
        costs = edge_costs(ground, points.a, plan.a, points.b, plan.b)
        whole = Sides(base.a + potential.a, base.b + potential.b)
        if is_exact or not is_inflated(plan, whole, costs):
            break
        groups = finer_groups(plan, whole, Sides(*map(shares_of, weights)), groups)
        if groups is None:
            break
    return Optimum(plan, float((plan.shares() * costs).sum()), exponent, potential, base, method)


def solve_positive(problem: Problem, method: str, seed: Seed, workers: Workers) -> Optimum:
    """Solve a problem whose masses are all positive."""
    method = choose_method(problem, workers) if method == "auto" else method
    optimum = _solve_small(problem, method, workers)
    if optimum is not None:
        return optimum
    ground, a, b = problem[:3]
    exponent: int | None = unit_exponent(ground, a, b)
    while exponent is not None:
        optimum = _solve_at(problem, exponent, method, seed, workers)
        if not has_underflowed(ground, optimum.cost):
            break
        exponent = finer_exponent(
            ground, a, b, optimum.plan.a, optimum.plan.b, optimum.plan.shares()
        )
    return optimum


def without_zeros(problem: Problem) -> tuple[Problem, Sides | None]:
    """Leave out the points that have no mass. Returns the rest and, if any went, their rows."""
    if problem.a_weights is None and problem.b_weights is None:
        return problem, None
    weights = problem.weights()
    rows = Sides(*(np.flatnonzero(shares_of(side)) for side in weights))
    if rows.a.size + rows.b.size == weights.a.size + weights.b.size:
        return problem, None
    kept = (side[at] for side, at in zip(weights, rows, strict=True))
    a_weights, b_weights = (side if side.min() < side.max() else None for side in kept)
    return Problem(problem.ground, problem.a[rows.a], problem.b[rows.b], a_weights, b_weights), rows


def distance_between(
    problem: Problem, workers: Workers, method: str = "auto", seed: Seed = 0
) -> float:
    """Return W_p."""
    optimum = solve_positive(without_zeros(problem)[0], method, seed, workers)
    return distance_of(optimum.cost, problem.ground.p, optimum.exponent)
