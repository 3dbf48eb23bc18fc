"""The way into the solvers: which one runs, at what scale, and on what masses."""

import numpy as np

from .choice import choose_method
from .dense import is_small
from .duals import is_proved
from .exact import Seed, solve_rows
from .ground import edge_costs
from .masses import apportioned_masses, common_shares, shares_of, whole_masses
from .precision import finer_groups, is_inflated
from .problem import Optimum, Plan, Problem, Sides, no_bases, whole_potentials
from .scale import distance_of, finer_exponent, ground_at, has_underflowed, rescaled, unit_exponent
from .simplex import solution_of
from .small import match_small, matched_cost, transport_small
from .workers import Workers


def _masses(weights: Sides, groups: Sides | None = None) -> Sides:
    if groups is None:
        if (whole := whole_masses(*weights)) is not None:
            return Sides(*whole)
        groups = Sides(*(np.zeros(side.size, np.intp) for side in weights))
    a, b = common_shares(*weights)
    return Sides(*apportioned_masses(a, b, groups.a, groups.b))


def _solve_small(problem: Problem, method: str, workers: Workers) -> Optimum | None:
    """Solve on a whole cost matrix, if that is small and its result is exact."""
    ground, a, b = problem[:3]
    if method == "hungarian" and is_small(len(a), len(b)):
        exact, cost, exponent, partner, potentials = match_small(ground, a, b)
        plan = Plan(np.arange(len(a)), partner, np.ones((len(a), 1), np.int64))
        potential = Sides(potentials[0], potentials[1])
        workers.count(rounds=1, searches=len(a))
    elif method == "simplex" and is_small(len(a), len(b)):
        exact, cost, exponent, basis, pivots = transport_small(
            ground, a, b, *_masses(problem.weights())
        )
        plan, potential, *_ = solution_of(basis)
        workers.count(rounds=1, pivots=pivots)
    else:
        return None
    return Optimum(plan, cost, exponent, potential, no_bases(potential), method) if exact else None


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
        found = solve_rows(ground, points, _masses(weights, groups), method, seed, workers)
        plan, base, potential, is_sure = found
        costs = edge_costs(ground, points.a, plan.a, points.b, plan.b)
        whole = whole_potentials(base, potential)
        if is_exact or not is_inflated(plan, whole, costs):
            break
        groups = finer_groups(plan, whole, Sides(*common_shares(*weights)), groups)
        if groups is None:
            break
    cost = float((plan.shares() * costs).sum())
    if not (
        is_sure or has_underflowed(ground, cost) or is_proved(ground, points, found, costs, workers)
    ):
        if method == "line":
            return _solve_at(problem, exponent, "simplex", seed, workers)
        raise ArithmeticError(
            "no plan could be proved optimal, though its potentials were refined as far as they "
            "would go. This is a fault in dchungarian: please report it, with the input"
        )
    return Optimum(plan, cost, exponent, potential, base, method)


def solve_positive(problem: Problem, method: str, seed: Seed, workers: Workers) -> Optimum:
    """Solve a problem whose masses are all positive."""
    method = choose_method(problem, workers) if method == "auto" else method
    if (small := _solve_small(problem, method, workers)) is not None:
        return small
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
    """Return W_p. The commonest small problem builds no plan, which would take half its time."""
    problem = without_zeros(problem)[0]
    method = choose_method(problem, workers) if method == "auto" else method
    if method == "hungarian" and is_small(len(problem.a), len(problem.b)):
        exact, cost, exponent = matched_cost(problem.ground, problem.a, problem.b)
        if exact:
            return distance_of(cost, problem.ground.p, exponent)
    optimum = solve_positive(problem, method, seed, workers)
    return distance_of(optimum.cost, problem.ground.p, optimum.exponent)
