"""Potentials against all pairs: completing them for points with no mass, and checking them."""

import numpy as np

from .descent import Queries
from .ground import Ground, axes_of
from .jit import Floats
from .precision import ACCURACY, is_tight
from .pricing import Pricer
from .problem import Found, Optimum, Problem, Sides, whole_potentials
from .quadtree import cell_order
from .scale import ground_at, rescaled
from .shortlist import TOLERANCE
from .workers import Workers

# Costs are known to rounding only, so potentials may exceed them by this fraction.
STRETCH = 2.0**-40
# A check may overlook a violation under this fraction of the total cost.
ALLOWANCE = 2.0**-36


def _least_values(
    ground: Ground,
    points: Floats,
    base: Floats,
    potential: Floats,
    queries: Queries,
    workers: Workers,
) -> Floats:
    """Return each query's least value among points in any order."""
    order = cell_order(points, axes_of(ground, points), workers.checkpoint)
    pricer = Pricer(ground, points[order], base[order], workers)
    pricer.set_potentials(potential[order], forgiving=False)
    return pricer.least_values(queries)


def violations(
    ground: Ground, clouds: Sides, base: Sides, potential: Sides, cost: float, workers: Workers
) -> Floats:
    """Return how far each b's potential is above its least value over all points a, or zero."""
    queries = Queries(clouds.b, base.b, 1.0 + STRETCH, 0.0, ALLOWANCE * abs(cost))
    lowest = _least_values(ground, clouds.a, base.a, potential.a, queries, workers)
    return np.maximum(potential.b - lowest, 0.0)


def is_proved(ground: Ground, clouds: Sides, found: Found, costs: Floats, workers: Workers) -> bool:
    """Tell whether potentials prove a plan optimal, by their violations over all pairs."""
    plan, base, potential, _ = found
    cost = float((plan.shares() * costs).sum())
    excess = violations(ground, clouds, base, potential, cost, workers)
    feasible = (excess <= ACCURACY * (cost + np.abs(whole_potentials(base, potential).b))).all()
    small = (plan.shares() * excess[plan.b]).sum() <= ACCURACY * cost
    return bool(feasible and small) and is_tight(plan, base, potential, costs)


def with_zeros(problem: Problem, optimum: Optimum, rows: Sides, workers: Workers) -> Optimum:
    """Extend the optimum between `rows` to all rows, whose potentials are as tight as is safe."""
    ground = ground_at(problem.ground, optimum.exponent)
    clouds = [rescaled(ground, cloud, optimum.exponent) for cloud in (problem.a, problem.b)]
    potential = Sides(*(np.zeros(len(cloud)) for cloud in clouds))
    base = Sides(*(np.zeros((len(cloud), optimum.base.a.shape[1])) for cloud in clouds))
    for side, known in enumerate(rows):
        potential[side][known] = optimum.potential[side]
        base[side][known] = optimum.base[side]
    for side, sign, others in (0, -1, rows.b), (1, 1, slice(None)):
        unknown = np.setdiff1d(np.arange(len(clouds[side])), rows[side], assume_unique=True)
        queries = Queries(clouds[side][unknown], base[side][unknown], 1.0, TOLERANCE, 0.0)
        levels = sign * base[1 - side][others], sign * potential[1 - side][others]
        values = _least_values(ground, clouds[1 - side][others], *levels, queries, workers)
        potential[side][unknown] = sign * (values - 2 * TOLERANCE * np.abs(values))
    plan = optimum.plan._replace(a=rows.a[optimum.plan.a], b=rows.b[optimum.plan.b])
    return optimum._replace(plan=plan, potential=potential, base=base)
