"""Lower bounds on the price of the points in a cell of the tree.

The *price* of a point x to a query q is cost(x, q) + potential(x). The cost is convex in x, so it
lies above its tangents, and the potential lies above the cell's plane.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import COST_CAP, cost_of_sum
from ...geometry.metrics import Ground
from ...geometry.norms import fold, gradient
from ...geometry.torus import half_period, wrapped_steps
from ...runtime.jit import Floats, inline
from ...runtime.simd import Lanes, if_below, larger, load, repeat, root, smaller
from .cells import (
    BEND,
    CENTRE,
    HALF,
    LENGTH,
    MARGIN,
    MOST_PLANE_AXES,
    REACH,
    REST,
    SLOPE,
    SPINE,
    STEEPNESS,
    Tree,
    eight,
)


class Query(NamedTuple):
    """One `row` of the `points`. If it `wraps`, each cell sees the image of it that is nearest."""

    points: Floats
    row: int
    wraps: bool


@inline
def _step(tree: Tree, group: int, query: Query, axis: int) -> Lanes:
    """Return one axis of the steps from the centres of a group's cells to a query."""
    centres = eight(tree, group, CENTRE, axis)
    if query.wraps:
        return wrapped_steps(centres, query.points, query.row, axis)
    return query.points[query.row, axis] - centres


@inline
def _squared_bounds(tree: Tree, group: int, query: Query) -> tuple[Lanes, Lanes]:
    """For squared Euclidean cost, minimise cost, and cost plus plane, over each cell."""
    near, sloped, rise = repeat(0.0), repeat(0.0), repeat(0.0)
    central, along, across = repeat(0.0), repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = _step(tree, group, query, axis)
        half, slope = eight(tree, group, HALF, axis), eight(tree, group, SLOPE, axis)
        bend = eight(tree, group, BEND, axis) if tree.has_bends else repeat(0.0)
        gap, pull = larger(abs(delta) - half, 0.0), delta - 0.5 * slope
        best = smaller(larger(pull / (1.0 - bend), 0.0 - half), half)
        near += gap * gap
        sloped += (best - delta) * (best - delta)
        rise += (slope - bend * best) * best
        if tree.has_strips:
            central += delta * delta
            along += pull * eight(tree, group, SPINE, axis)
            across += abs(pull) * eight(tree, group, REST, axis)
    sloped = sloped * (1.0 - MARGIN) + rise
    if tree.has_strips:
        by_strip = central * (1.0 - MARGIN) - (abs(along) + across) * (2.0 + 2.0 * MARGIN)
        sloped = larger(by_strip, sloped)
    return smaller(near, COST_CAP), sloped


@inline
def _over_box(tree: Tree, ground: Ground, group: int, query: Query, central: Lanes) -> Lanes:
    """Minimise over each box the plane plus the cost's tangent at the centre."""
    cost = cost_of_sum(ground, central)
    # This factor turns the norm's `gradient` into that of the cost.
    steepness = if_below(cost, COST_CAP, cost / central * ground.p, np.nan)
    sloped = cost * (1.0 - MARGIN)
    for axis in range(tree.axes):
        delta = _step(tree, group, query, axis)
        delta, central = gradient(ground, delta, central)
        tilt = eight(tree, group, SLOPE, axis) - steepness * delta
        sloped -= abs(tilt) * eight(tree, group, HALF, axis)
    return sloped


@inline
def box_sums(tree: Tree, ground: Ground, group: int, query: Query) -> tuple[Lanes, Lanes]:
    """Return the norm's sums from a query to each cell's box, and to its centre."""
    near, central = repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = _step(tree, group, query, axis)
        near = fold(ground, near, larger(abs(delta) - eight(tree, group, HALF, axis), 0.0))
        central = fold(ground, central, delta)
    return near, central


@inline
def _on_rod(tree: Tree, group: int, query: Query) -> tuple[Lanes, Lanes]:
    """Return a query's coordinate along each rod, and its distance from the rod's side."""
    along, squares = repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = _step(tree, group, query, axis)
        along += delta * eight(tree, group, SPINE, axis)
    for axis in range(tree.axes):
        delta = _step(tree, group, query, axis)
        across = abs(delta - along * eight(tree, group, SPINE, axis))
        gap = larger(across - eight(tree, group, REST, axis), 0.0)
        squares += gap * gap
    return along, root(squares)


@inline
def _over_rod(tree: Tree, group: int, along: Lanes, gap: Lanes) -> Lanes:
    """Minimise distance plus plane over each rod, exactly.

    If a cell lies along a transport ray, its points have nearly equal prices, and tangents give
    poor bounds. On a line, the minimum is at `along - REACH * gap`: downhill from the query's
    projection onto the line.
    """
    length = load(tree.groups, (group, LENGTH, 0))
    best = along - gap * load(tree.groups, (group, REACH, 0))
    best = smaller(larger(best, 0.0 - length), length)
    distance = root(gap * gap + (along - best) * (along - best)) * (1.0 - 2.0 * MARGIN)
    return distance + best * load(tree.groups, (group, STEEPNESS, 0))


@inline
def flat_bounds(tree: Tree, ground: Ground, group: int, query: Query) -> tuple[Lanes, Lanes]:
    """Bound the cost, and the cost plus the plane, over each cell of a group."""
    if tree.axes > MOST_PLANE_AXES:
        return cost_of_sum(ground, box_sums(tree, ground, group, query)[0]), repeat(np.nan)
    if tree.has_rods:
        along, gap = _on_rod(tree, group, query)
        return repeat(0.0), _over_rod(tree, group, along, gap)
    if ground.norm == 2.0 and ground.p == 2.0:
        return _squared_bounds(tree, group, query)
    near, central = box_sums(tree, ground, group, query)
    return cost_of_sum(ground, near), _over_box(tree, ground, group, query, central)


@inline
def wrapped_bounds(tree: Tree, ground: Ground, group: int, query: Query) -> tuple[Lanes, Lanes]:
    """Do the same on a torus. The cost is convex only over cells that all see one image."""
    near, sloped = flat_bounds(tree, ground, group, query)
    if tree.has_rods:
        near = cost_of_sum(ground, box_sums(tree, ground, group, query)[0])
    for axis in range(tree.axes):
        reach = abs(_step(tree, group, query, axis)) + eight(tree, group, HALF, axis)
        half = half_period(query.points, query.row, axis) * (1.0 - MARGIN)
        sloped = if_below(reach, half, sloped, np.nan)
    return near, sloped
