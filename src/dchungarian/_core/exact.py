"""From clouds of any size in any order to the optimum, at one scale and with given masses."""

import numpy as np

from .cells import shifted_quadtree
from .duplicates import by_row, distinct
from .ground import Ground, axes_of
from .hungarian import hungarian
from .jit import Floats, Integers
from .limbs import group_sums
from .line import solve_on_line, widest_axis
from .problem import Cloud, Found, Plan, Sides, cloud_of, no_bases
from .quadtree import cell_order
from .reference import divide_and_conquer, new_state
from .refinement import solve_and_refine
from .samples import middle_of, sample_of
from .simplex import simplex
from .workers import Workers

# A cloud is tighter than another if that is this many times as wide.
_TIGHTER = 4

Seed = int | np.random.Generator | None


def _prepared(
    ground: Ground, points: Floats, mass: Integers, method: str, axis: int, workers: Workers
) -> tuple[Cloud, Integers]:
    """Put a cloud in the order that a method needs, and say where each row went.

    Coincident points become one, except for the Hungarian method, which needs unit masses.
    """
    labels = np.arange(len(points))
    if method != "hungarian":
        firsts, labels = distinct(points)
        points = points.take(firsts, axis=0)
    if method == "line":
        order = np.argsort(points[:, axis])
    else:
        order = cell_order(points, axes_of(ground, points), workers.checkpoint)
    places = np.empty(order.size, np.intp)
    places[order] = np.arange(order.size)
    labels = places[labels]
    return cloud_of(points.take(order, axis=0), group_sums(mass, labels, order.size)), labels


def _by_reference(
    ground: Ground, a: Floats, b: Floats, rng: np.random.Generator, workers: Workers
) -> Found:
    a_order, b_order, cells = shifted_quadtree(ground, a, b, rng)
    state = new_state(a[a_order], b[b_order])
    workers.expect(sum(cell.points for cell in cells))
    for cell, searches in divide_and_conquer(ground, state, cells):
        workers.count(searches=searches)
        workers.cells.append((cell.points, searches))
        workers.report(cell.points)
    potential = Sides(np.empty(len(a)), np.empty(len(b)))
    potential.a[a_order], potential.b[b_order] = state.a_potential, state.b_potential
    plan = Plan(a_order, b_order[state.b_for_a], np.ones((len(a), 1), np.int64))
    return Found(plan, no_bases(potential), potential)


def _spread(cloud: Cloud) -> float:
    return float(np.abs(sample_of(cloud.points) - middle_of(cloud.points)).max(axis=1).mean())


def _by_hungarian(ground: Ground, a: Cloud, b: Cloud, workers: Workers) -> Found:
    """Put a much tighter cloud in the tree, whose bounds are weak the other way round."""
    if _spread(a) <= _TIGHTER * _spread(b):
        return solve_and_refine(ground, a, b, hungarian, workers)
    plan, base, potential, is_sure = solve_and_refine(ground, b, a, hungarian, workers)
    base, potential = (Sides(-level.b, -level.a) for level in (base, potential))
    return Found(Plan(plan.b, plan.a, plan.flow), base, potential, is_sure)


def solve_rows(
    ground: Ground, points: Sides, masses: Sides, method: str, seed: Seed, workers: Workers
) -> Found:
    """Solve by one method, and give the result for the rows as they came."""
    if method == "reference":
        return _by_reference(ground, *points, np.random.default_rng(seed), workers)
    axis = widest_axis(*points) if method == "line" else 0
    (a, a_labels), (b, b_labels) = workers.both(
        lambda side: _prepared(ground, points[side], masses[side], method, axis, workers)
    )
    if method == "line":
        found = solve_on_line(ground, a, b)
    elif method == "hungarian":
        found = _by_hungarian(ground, a, b, workers)
    else:
        found = solve_and_refine(ground, a, b, simplex, workers)
    plan = by_row(found.plan, a_labels, masses.a, b_labels, masses.b)
    base, potential = (Sides(part.a[a_labels], part.b[b_labels]) for part in found[1:3])
    return Found(plan, base, potential, found.is_sure)
