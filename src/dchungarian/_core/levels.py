"""Solving from coarse to fine: each level starts from the solution of one with half its points."""

from collections.abc import Callable

import numpy as np

from .dense import cost_matrix, match_dense, transport_dense
from .ground import HAVERSINE, Ground, on_sphere
from .hungarian import hungarian
from .jit import Floats, Integers
from .limbs import carried, to_floats
from .precision import flattened, is_precise, plan_costs
from .pricing import Pricer, queries_of
from .problem import Cloud, Sides, Solution, Start, cloud_of, matched
from .simplex import simplex, solution_of
from .workers import Workers

Solver = Callable[[Ground, Cloud, Cloud, Start, Workers], Solution]

# Up to this many pairs of points, a whole cost matrix is faster than another level.
DENSE_PAIRS = {hungarian: 320 * 320, simplex: 160 * 160}
# A cloud this many times smaller than the other is kept whole, since its potentials decide the plan.
_LOPSIDED = 3


def _merged(ground: Ground, cloud: Cloud, keep_odd: bool) -> Cloud:
    """Merge the points 2i and 2i + 1 at their centre of mass; an odd last point stays or goes."""
    even = cloud.size - cloud.size % 2
    first, second = cloud.points[0:even:2], cloud.points[1:even:2]
    mass = carried(cloud.mass[0:even:2] + cloud.mass[1:even:2])
    pull = (to_floats(cloud.mass[1:even:2]) / to_floats(mass))[:, None]
    if ground.metric == HAVERSINE:
        steps = second[:, 3:5] - first[:, 3:5]
        steps[np.abs(steps[:, 1]) > np.pi / 2] = 0.0
        points = on_sphere(first[:, 3:5] + pull * steps)
    else:
        points = first + pull * (second - first)
    if keep_odd:
        points = np.concatenate([points, cloud.points[even:]])
        mass = np.concatenate([mass, cloud.mass[even:]])
    return cloud_of(points, mass)


def _children(guide: Integers, own: int, other: int, other_coarse: int) -> Integers:
    """Give each of `own` fine points the fine points in its coarse point's partner."""
    partners = (guide if guide.size == own else np.repeat(guide, 2)[:own])[:, None]
    if other_coarse == other:
        return np.hstack([partners, np.full_like(partners, -1)])
    return np.clip(2 * partners + np.arange(2), -1, other - 1)


def _inherited_matching(guide: Integers, count: int) -> Integers:
    """Match the halves of matched coarse points, and an odd last point with the other's."""
    partners = np.arange(count)
    partners[: 2 * guide.size] = (2 * guide[:, None] + np.arange(2)).ravel()
    return partners[:, None]


def _start(ground: Ground, a: Cloud, b: Cloud, solver: Solver, workers: Workers) -> Start:
    """Solve a coarser problem, and extend its potentials to the highest that they allow on `a`."""
    unit = solver is hungarian
    fewest = max(a.size, b.size) / _LOPSIDED
    coarse_a, coarse_b = (
        _merged(ground, cloud, not unit) if cloud.size > fewest else cloud for cloud in (a, b)
    )
    target, workers.target = workers.target, None  # A coarse cost bounds nothing.
    coarse = solve_by_levels(ground, coarse_a, coarse_b, solver, workers)
    workers.target = target
    potential = coarse.potential
    costs = plan_costs(ground, coarse_a, coarse_b, coarse.plan)
    if not is_precise(coarse.plan, potential, costs):
        potential = flattened(coarse.plan, potential, costs)
    pricer = Pricer(ground, coarse_b.points, coarse_b.base, workers)
    pricer.set_potentials(-potential.b, lift=0.0)
    fine = -pricer.least_values(queries_of(a.points, a.base))
    if unit:
        partners = Sides(*(_inherited_matching(guide, a.size) for guide in coarse.guide))
    else:
        partners = Sides(
            _children(coarse.guide.a, a.size, b.size, coarse_b.size),
            _children(coarse.guide.b, b.size, a.size, coarse_a.size),
        )
    return Start(fine - np.median(fine[:: 1 + a.size // 256]), partners)


def _solve_densely(costs: Floats, a: Cloud, b: Cloud, solver: Solver, workers: Workers) -> Solution:
    if solver is hungarian:
        partner, potentials, _ = match_dense(costs)
        workers.count(searches=a.size, rounds=1)
        return matched(partner, potentials[0], potentials[1], a.mass)
    basis, _, _, pivots = transport_dense(costs, a.mass, b.mass)
    workers.count(pivots=pivots, rounds=1)
    return solution_of(basis)


def solve_by_levels(
    ground: Ground, a: Cloud, b: Cloud, solver: Solver, workers: Workers
) -> Solution:
    """Solve between clouds in cell order whose potentials have no base."""
    if a.size * b.size <= DENSE_PAIRS[solver]:
        solution = _solve_densely(
            cost_matrix(ground, a.points, b.points, 1.0), a, b, solver, workers
        )
    else:
        solution = solver(ground, a, b, _start(ground, a, b, solver, workers), workers)
    workers.report(a.size + b.size)
    return solution
