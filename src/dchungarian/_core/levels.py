"""Solving from coarse to fine: each level starts from the solution of one with half its points."""

from collections.abc import Callable

import numpy as np

from .dense import cost_matrix, is_small, match_dense, transport_dense
from .ground import HAVERSINE, Ground, on_sphere
from .hungarian import hungarian
from .inherit import inherited_lists, inherited_potentials
from .jit import Floats, Integers
from .limbs import carried, to_floats
from .precision import flattened, is_inflated, plan_costs
from .pricing import Pricer, queries_of
from .problem import Cloud, Sides, Solution, Start, cloud_of, matched
from .samples import middle_of
from .simplex import solution_of
from .workers import Workers

Solver = Callable[[Ground, Cloud, Cloud, Start, Workers], Solution]

# A cloud this many times smaller than the other is kept whole: its potentials decide the plan.
_LOPSIDED = 3


def _merged(ground: Ground, cloud: Cloud, keep_odd: bool) -> Cloud:
    """Merge the points 2i and 2i + 1 at their centre of mass; an odd last point stays or goes."""
    even = cloud.size - cloud.size % 2
    first, second = (cloud.points.take(np.arange(half, even, 2), axis=0) for half in (0, 1))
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
    for half in 0, 1:
        partners[half : 2 * guide.size : 2] = 2 * guide + half
    return partners[:, None]


def _extended(
    ground: Ground, coarse_b: Cloud, coarse: Solution, a: Cloud, workers: Workers
) -> Floats:
    """Give each fine a the least potential that no coarse b violates, less their median."""
    potential = np.full(a.size, -np.inf)
    if coarse.lists is not None:
        potential = inherited_potentials(
            ground, coarse.lists, coarse_b.points, coarse.potential.b, a.points, workers
        )
    rest = np.flatnonzero(potential == -np.inf)
    if rest.size:
        pricer = Pricer(ground, coarse_b.points, coarse_b.base, workers)
        pricer.set_potentials(-coarse.potential.b, forgiving=False)
        potential[rest] = -pricer.least_values(queries_of(a.points[rest], a.base[rest]))
    return potential - middle_of(potential)


def _start(ground: Ground, a: Cloud, b: Cloud, solver: Solver, workers: Workers) -> Start:
    """Solve a coarser problem, and make its solution a start for this one."""
    unit, fewest = solver is hungarian, max(a.size, b.size) / _LOPSIDED
    clouds = a, b
    coarse_a, coarse_b = workers.both(
        lambda side: (
            _merged(ground, clouds[side], not unit) if clouds[side].size > fewest else clouds[side]
        )
    )
    coarse = solve_by_levels(ground, coarse_a, coarse_b, solver, workers, is_final=False)
    costs = plan_costs(ground, coarse_a, coarse_b, coarse.plan)
    if is_inflated(coarse.plan, coarse.potential, costs):
        coarse = coarse._replace(potential=flattened(coarse.plan, coarse.potential, costs))
    if unit:
        partners = Sides(*(_inherited_matching(guide, a.size) for guide in coarse.guide))
    else:
        partners = Sides(
            _children(coarse.guide.a, a.size, b.size, coarse_b.size),
            _children(coarse.guide.b, b.size, a.size, coarse_a.size),
        )
    potential = _extended(ground, coarse_b, coarse, a, workers)
    if coarse.lists is None:
        return Start(potential, partners)
    return Start(
        potential,
        partners,
        inherited_lists(ground, coarse.lists, a.points, potential, b.points, workers),
    )


def _solve_densely(costs: Floats, a: Cloud, b: Cloud, solver: Solver, workers: Workers) -> Solution:
    if solver is hungarian:
        partner, potentials, _ = match_dense(costs)
        workers.count(searches=a.size, rounds=1)
        return matched(partner, potentials[0], potentials[1], a.mass)
    basis, _, _, pivots = transport_dense(costs, a.mass, b.mass)
    workers.count(pivots=pivots, rounds=1)
    return solution_of(basis)


def solve_by_levels(
    ground: Ground, a: Cloud, b: Cloud, solver: Solver, workers: Workers, *, is_final: bool = True
) -> Solution:
    """Solve between clouds in cell order whose potentials have no base."""
    if is_small(a.size, b.size):
        solution = _solve_densely(
            cost_matrix(ground, a.points, b.points, 1.0), a, b, solver, workers
        )
    else:
        start = _start(ground, a, b, solver, workers)._replace(is_final=is_final)
        solution = solver(ground, a, b, start, workers)
    workers.report(a.size + b.size)
    return solution
