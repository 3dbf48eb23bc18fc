"""Lower bounds on the price of the points in a cell of the tree.

The *price* of a point x to a query q is cost(x, q) + potential(x). The cost is convex in x, so it
lies above its tangents, and the potential lies above the cell's plane.
"""

import numpy as np

from ...geometry.ground import COST_CAP, cost_of_sum
from ...geometry.metrics import Ground
from ...geometry.norms import fold, gradient
from ...runtime.jit import Floats, inline
from ...runtime.simd import Lanes, if_below, larger, load, repeat, root, smaller
from .cells import (
    BEND,
    CENTRE,
    HALF,
    LENGTH,
    MARGIN,
    REACH,
    REST,
    SLOPE,
    SPINE,
    STEEPNESS,
    Extras,
    Tree,
    eight,
)


@inline
def _squared_bounds(
    tree: Tree, group: int, queries: Floats, query: int, extras: Extras
) -> tuple[Lanes, Lanes]:
    """For squared Euclidean cost, minimise cost, and cost plus plane, over each cell."""
    near, sloped, rise = repeat(0.0), repeat(0.0), repeat(0.0)
    central, along, across = repeat(0.0), repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        half, slope = eight(tree, group, HALF, axis), eight(tree, group, SLOPE, axis)
        bend = eight(tree, group, BEND, axis) if tree.has_bends else repeat(0.0)
        gap, pull = larger(abs(delta) - half, 0.0), delta - 0.5 * slope
        best = smaller(larger(pull / (1.0 - bend), 0.0 - half), half)
        near += gap * gap
        sloped += (best - delta) * (best - delta)
        rise += (slope - bend * best) * best
        if extras is not None and tree.has_strips:
            central += delta * delta
            along += pull * eight(tree, group, SPINE, axis)
            across += abs(pull) * eight(tree, group, REST, axis)
    sloped = sloped * (1.0 - MARGIN) + rise
    if extras is not None and tree.has_strips:
        by_strip = central * (1.0 - MARGIN) - (abs(along) + across) * (2.0 + 2.0 * MARGIN)
        sloped = larger(by_strip, sloped)
    return smaller(near, COST_CAP), sloped


@inline
def _tangent(ground: Ground, sums: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cost at these sums, and the factor from the norm's `gradient` to the cost's."""
    cost = cost_of_sum(ground, sums)
    return cost, if_below(cost, COST_CAP, cost / sums * ground.p, np.nan)


@inline
def _over_box(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, central: Lanes
) -> Lanes:
    """Minimise over each box the plane plus the cost's tangent at the centre."""
    cost, steepness = _tangent(ground, central)
    sloped = cost * (1.0 - MARGIN)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        delta, central = gradient(ground, delta, central)
        tilt = eight(tree, group, SLOPE, axis) - steepness * delta
        sloped -= abs(tilt) * eight(tree, group, HALF, axis)
    return sloped


@inline
def _over_strip(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, central: Lanes
) -> Lanes:
    """Minimise over each strip the plane plus a mean of two tangents.

    One tangent fits a long cell badly. The second is at the end towards which the first falls, and
    the mean is the one that is most nearly level along the strip.
    """
    cost, steepness = _tangent(ground, central)
    rise, towards = repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        spine = eight(tree, group, SPINE, axis)
        rise += eight(tree, group, SLOPE, axis) * spine
        towards += (queries[query, axis] - eight(tree, group, CENTRE, axis)) * spine
    along = rise - steepness * towards
    end, sums, towards = if_below(along, 0.0, 1.0, repeat(-1.0)), repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        spine = eight(tree, group, SPINE, axis)
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis) - end * spine
        sums, towards = sums + delta * delta, towards + delta * spine
    end_cost, end_steepness = _tangent(ground, sums)
    back = end_steepness * towards
    end_along = rise - back
    share = if_below(end_along * end, 0.0, 1.0, along / (along - end_along))
    share = smaller(larger(share, 0.0), 1.0)
    steepness, end_steepness = steepness * (1.0 - share), end_steepness * share
    sloped = cost * (1.0 - share) + (end_cost + back * end) * share
    sloped -= (cost + end_cost + abs(back)) * (ground.p * MARGIN)
    sloped -= abs(along * (1.0 - share) + end_along * share)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        end_delta = delta - end * eight(tree, group, SPINE, axis)
        tilt = eight(tree, group, SLOPE, axis) - steepness * delta - end_steepness * end_delta
        sloped -= abs(tilt) * eight(tree, group, REST, axis)
    return sloped


@inline
def box_sums(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int
) -> tuple[Lanes, Lanes]:
    """Return the norm's sums from a query to each cell's box, and to its centre."""
    near, central = repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        near = fold(ground, near, larger(abs(delta) - eight(tree, group, HALF, axis), 0.0))
        central = fold(ground, central, delta)
    return near, central


@inline
def _on_rod(tree: Tree, group: int, queries: Floats, query: int) -> tuple[Lanes, Lanes]:
    """Return how far a query is along each rod, and its gap across."""
    along, squares = repeat(0.0), repeat(0.0)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        along += delta * eight(tree, group, SPINE, axis)
    for axis in range(tree.axes):
        delta = queries[query, axis] - eight(tree, group, CENTRE, axis)
        across = abs(delta - along * eight(tree, group, SPINE, axis))
        gap = larger(across - eight(tree, group, REST, axis), 0.0)
        squares += gap * gap
    return along, root(squares)


@inline
def over_rod(tree: Tree, group: int, along: Lanes, gap: Lanes) -> Lanes:
    """Minimise distance plus plane over each rod, exactly.

    A ray that runs along a cell has nearly one price all the way, which tangents fit badly. On a
    line, the least is downhill from the foot of the query, by `REACH` times the query's distance.
    """
    length = load(tree.groups, (group, LENGTH, 0))
    best = along - gap * load(tree.groups, (group, REACH, 0))
    best = smaller(larger(best, 0.0 - length), length)
    distance = root(gap * gap + (along - best) * (along - best)) * (1.0 - 2.0 * MARGIN)
    return distance + best * load(tree.groups, (group, STEEPNESS, 0))


@inline
def flat_bounds(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, extras: Extras
) -> tuple[Lanes, Lanes]:
    """Bound the cost, and the cost plus the plane, over each cell of a group."""
    if extras is not None and tree.has_rods:
        along, gap = _on_rod(tree, group, queries, query)
        return repeat(0.0), over_rod(tree, group, along, gap)
    if ground.norm == 2.0 and ground.p == 2.0:
        return _squared_bounds(tree, group, queries, query, extras)
    near, central = box_sums(tree, ground, group, queries, query)
    if extras is not None and tree.has_strips:
        return cost_of_sum(ground, near), _over_strip(tree, ground, group, queries, query, central)
    return cost_of_sum(ground, near), _over_box(tree, ground, group, queries, query, central)
