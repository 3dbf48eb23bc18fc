"""All that the tree does differently on the sphere: its bounds, its rods, and its rough costs.

A rod lies along a great circle. Take that as the equator, with longitude 0 at the rod's middle. Its
points then have longitudes up to `LENGTH` and sines of latitude up to its thickness, and potential
over radius rises by `STEEPNESS` with longitude. On that map, distance is nearly as in the plane.
"""

import numpy as np

from ...geometry.ground import COST_CAP, cost_of_sum, power
from ...geometry.metrics import Ground
from ...geometry.norms import fold
from ...geometry.sphere import AXES, half_chords, least_angles, rough_angles
from ...runtime.jit import Floats, inline, inner
from ...runtime.simd import (
    WIDTH,
    Lanes,
    if_below,
    larger,
    least,
    load,
    repeat,
    root,
    smaller,
    total,
)
from .bounds import box_sums, over_rod
from .cells import (
    CENTRE,
    FLOOR,
    HALF,
    INTERCEPT,
    LENGTH,
    MARGIN,
    MIDDLE,
    POLE,
    SLOPE,
    SPINE,
    STEEPNESS,
    THICKNESS,
    Tree,
    eight,
    field,
    total_row,
)
from .planes import sample_step, solve_normal_equations
from .shapes import set_steepness

# Longitudes count up to this. Until then, 2 tan(x / 2) is under x + `_CUBIC` x³.
_FARTHEST, _CUBIC = 2.0, 0.14
_FARTHEST_SINE = np.sin(_FARTHEST / 2)
# A cell that is longer or thicker than this gets no bound from its rod.
_LONGEST, _THICKEST = 1.0, 0.5
# The most by which rounding moves an angle on the map, times the cosine of its latitude.
_ERROR = 2.0**-46


@inner
def _longitudes(ahead: Lanes, onward: Lanes) -> tuple[Lanes, Lanes]:
    """Turn two parts of unit vectors into longitudes, and the cosines of their latitudes."""
    cosines = root(ahead * ahead + onward * onward)
    sines = smaller(abs(onward) / root(2.0 * cosines * (cosines + ahead)), _FARTHEST_SINE)
    angles = least_angles(1.0, if_below(ahead, cosines * -0.5, _FARTHEST_SINE, sines))
    return if_below(onward, 0.0, 0.0 - angles, angles), cosines


@inner
def _on_map(tree: Tree, cell: Floats, position: int) -> tuple[Lanes, Lanes]:
    """Return the longitudes of eight points, and the sines of their latitudes."""
    ahead, onward, aside = repeat(0.0), repeat(0.0), repeat(0.0)
    for axis in range(AXES):
        parts = load(tree.columns, (axis, position))
        ahead += parts * cell[field(tree, MIDDLE, axis)]
        onward += parts * cell[field(tree, SPINE, axis)]
        aside += parts * cell[field(tree, POLE, axis)]
    return _longitudes(ahead, onward)[0], aside


@inner
def _unit_cross(tree: Tree, cell: Floats, run: int, first: int, second: int) -> None:
    """Set a run to the direction of the cross product of two others."""
    squares = 0.0
    for axis in range(AXES):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        part = cell[field(tree, first, i)] * cell[field(tree, second, j)]
        part -= cell[field(tree, first, j)] * cell[field(tree, second, i)]
        cell[field(tree, run, axis)], squares = part, squares + part * part
    for axis in range(AXES):
        cell[field(tree, run, axis)] /= np.sqrt(squares)


@inline
def _turn_to_slope(tree: Tree, cell: Floats) -> None:
    """Lay the equator through the middle, along the slope. Each vector ends square to the rest."""
    _unit_cross(tree, cell, POLE, MIDDLE, SLOPE)
    _unit_cross(tree, cell, SPINE, POLE, MIDDLE)
    _unit_cross(tree, cell, POLE, MIDDLE, SPINE)
    _unit_cross(tree, cell, MIDDLE, SPINE, POLE)


@inline
def _fit_on_map(tree: Tree, cell: Floats, start: int, stop: int, system: Floats) -> float:
    """Fit the slope again, against angles, and return its size."""
    level, count = tree.columns[total_row(tree), start], 0
    xs = ys = zs = xxs = xys = yys = xzs = yzs = repeat(0.0)
    for position in range(start, stop, sample_step(start, stop)):
        (x, y), z = (
            _on_map(tree, cell, position),
            load(tree.columns, (total_row(tree), position)) - level,
        )
        xs, ys, zs, count = xs + x, ys + y, zs + z, count + WIDTH
        xxs, xys, yys, xzs, yzs = xxs + x * x, xys + x * y, yys + y * y, xzs + x * z, yzs + y * z
    x_mean, y_mean = total(xs) / count, total(ys) / count
    system[0, 0] = system[0, 3] = total(xxs - xs * x_mean)
    system[1, 1] = system[1, 3] = total(yys - ys * y_mean)
    system[0, 1] = system[1, 0] = total(xys - ys * x_mean)
    system[0, 2], system[1, 2] = total(xzs - zs * x_mean), total(yzs - zs * y_mean)
    solve_normal_equations(system, 2)
    size = np.hypot(system[0, 2], system[1, 2])
    for axis in range(AXES):
        along = system[0, 2] / size * cell[field(tree, SPINE, axis)]
        cell[field(tree, SLOPE, axis)] = along + system[1, 2] / size * cell[field(tree, POLE, axis)]
    return float(size)


@inner
def fit_sphere_rod(
    tree: Tree, radius: float, cell: Floats, start: int, stop: int, system: Floats
) -> None:
    """Lay a rod along the cell's slope, and lower its plane until no potential is under it."""
    for axis in range(AXES):
        sums = repeat(0.0)
        for position in range(start, stop, sample_step(start, stop)):
            sums += load(tree.columns, (axis, position))
        cell[field(tree, MIDDLE, axis)] = total(sums)
        cell[field(tree, SLOPE, axis)] /= radius
    _turn_to_slope(tree, cell)
    set_steepness(cell, (_fit_on_map(tree, cell, start, stop, system) / radius) ** 2)
    _turn_to_slope(tree, cell)
    lengths = thicknesses = repeat(0.0)
    floors, intercepts, rise = repeat(np.inf), repeat(np.inf), cell[STEEPNESS] * radius
    for position in range(start, stop, WIDTH):
        (along, aside), heights = (
            _on_map(tree, cell, position),
            load(tree.columns, (total_row(tree), position)),
        )
        lengths, thicknesses = larger(lengths, abs(along)), larger(thicknesses, abs(aside))
        floors, intercepts = smaller(heights, floors), smaller(heights - along * rise, intercepts)
    length, thickness = -least(0.0 - lengths), -least(0.0 - thicknesses)
    floor, intercept = least(floors), least(intercepts)
    intercept -= MARGIN * abs(intercept) + _ERROR * rise
    cell[LENGTH], cell[THICKNESS] = length, thickness
    cell[FLOOR] = floor - MARGIN * abs(floor)
    cell[INTERCEPT] = intercept if length < _LONGEST and thickness < _THICKEST else -np.inf


@inline
def _on_rod(tree: Tree, group: int, queries: Floats, query: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return a query's longitude by each rod, its gap in latitude, and what angles may fall short.

    With Δ the step in longitude and C the product of the cosines of both latitudes, the true angle
    is at least the length of (gap, Δ), less (1 - √C) 2 tan(Δ / 2).
    """
    ahead, onward, aside = repeat(0.0), repeat(0.0), repeat(0.0)
    for axis in range(AXES):
        ahead += eight(tree, group, MIDDLE, axis) * queries[query, axis]
        onward += eight(tree, group, SPINE, axis) * queries[query, axis]
        aside += eight(tree, group, POLE, axis) * queries[query, axis]
    length, thickness = (
        load(tree.groups, (group, LENGTH, 0)),
        load(tree.groups, (group, THICKNESS, 0)),
    )
    along, cosines = _longitudes(ahead, onward)
    along = smaller(larger(along, length - _FARTHEST), _FARTHEST - length)
    squares = thickness * thickness
    farthest, product = abs(along) + length, cosines * (1.0 - 0.5 * squares * (1.0 + squares))
    shrunk = (1.0 - product) * cosines * farthest * (1.0 + _CUBIC * farthest * farthest)
    short = (shrunk + 2.0 * _ERROR) / (cosines * (1.0 + product))
    return along, larger(abs(aside) - thickness, 0.0), short


@inline
def _over_cap(
    tree: Tree, ground: Ground, group: int, queries: Floats, query: int, central: Lanes
) -> Lanes:
    """Minimise the plane plus the cost's tangent, over the part of each box on the sphere.

    There 2c·δ + δ² = 1 - c², which trades the tilt along the centre c for a slight curve. From
    p = 2 on, the cost is convex even in the squared chord, which gives a curve the other way.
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
    near, central = box_sums(tree, ground, group, queries, query)
    near = cost_of_sum(ground, rough_angles(ground.radius, near))
    if not tree.has_rods:
        return near, _over_cap(tree, ground, group, queries, query, central)
    along, gap, short = _on_rod(tree, group, queries, query)
    return near, (over_rod(tree, group, along, gap) - short) * ground.radius


@inline
def eight_rough_costs(ground: Ground, columns: Floats, start: int, b: Floats, j: int) -> Lanes:
    """Bound eight costs from below by their chords, which is ten times as quick as the arcs."""
    squares = repeat(0.0)
    for axis in range(AXES):
        squares = fold(ground, squares, load(columns, (axis, start)) - b[j, axis])
    return cost_of_sum(ground, least_angles(ground.radius, half_chords(squares)))
