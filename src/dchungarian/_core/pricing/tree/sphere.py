"""The tree's bounds on the sphere, which only cover the part of each box that is on the surface.

They are 2.1 times as fast as plain boxes with p = 2, between two regions that overlap.
"""

import numpy as np

from ...geometry.ground import COST_CAP, cost_of_sum, power
from ...geometry.metrics import Ground
from ...geometry.sphere import AXES, half_chords, least_angles, rough_angles
from ...runtime.jit import Floats, inline
from ...runtime.simd import (
    Lanes,
    if_below,
    larger,
    repeat,
    root,
    smaller,
)
from .bounds import Query, box_sums
from .cells import (
    CENTRE,
    HALF,
    MARGIN,
    SLOPE,
    Tree,
    eight,
)


@inline
def _over_cap(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, central: Lanes
) -> Lanes:
    """Minimise the plane plus the cost's tangent, over the part of each box on the sphere.

    A point c + δ on the sphere has 2c·δ + δ² = 1 - c². That turns the linear term along the centre
    c into a small quadratic one. For p ≥ 2 the cost is convex even in the squared chord, which adds
    a quadratic term that curves the other way.
    """
    sines = half_chords(central)
    angles = least_angles(ground.radius, sines)
    cost = power(angles, ground.p)
    steepness = cost * ground.radius / (angles * root(central * (1.0 - sines) * (1.0 + sines)))
    steepness = if_below(cost, COST_CAP, steepness * ground.p, np.nan)
    normal, inset = repeat(0.0), repeat(1.0)
    for axis in range(AXES):
        centre = eight(tree, group, CENTRE, axis)
        tilt = eight(tree, group, SLOPE, axis) - steepness * (queries[query, axis] - centre)
        normal, inset = normal + tilt * centre, inset - centre * centre
    curve = (steepness * (1.0 - MARGIN) if ground.p >= 2.0 else repeat(0.0)) - normal
    reach = 1.0 / larger(curve, 0.0)
    sloped = cost * (1.0 - MARGIN) + normal * inset * 0.5 - abs(normal) * (4.0 * MARGIN)
    for axis in range(AXES):
        centre = eight(tree, group, CENTRE, axis)
        tilt = eight(tree, group, SLOPE, axis) - steepness * (queries[query, axis] - centre)
        tilt = abs(tilt - normal * centre)
        best = smaller(tilt * reach, eight(tree, group, HALF, axis))
        sloped += (curve * best * 0.5 - tilt) * best
    return sloped


@inline
def sphere_bounds(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int
) -> tuple[Lanes, Lanes]:
    """Bound the cost, and the cost plus the plane, over each cell of a group."""
    near, central = box_sums(tree, ground, group, Query(queries, query, False))
    near = cost_of_sum(ground, rough_angles(ground.radius, near))
    return near, _over_cap(tree, ground, group, queries, query, central)
