"""Two small clouds, from their coordinates and weights to the optimum in one call."""

import math

import numpy as np

from ..costs.many_axes import is_worth_a_product
from ..geometry.distinct import share_left
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground
from ..geometry.scale import distance_of, lowest_cost, unit_exponent
from ..geometry.straight import is_straight
from ..problem.size import PLAIN, Limits, entries_in, fits, limits_for
from ..problem.types import Optimum
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, own_layout, signed
from .line import along_line
from .solve import Costs
from .weighted import EQUAL, is_matching, normalise, solve_weighted, unsolved, with_mass

# Costs and potentials are given in the caller's units only if those are within 2 to this power of
# the scaled ones, so that none overflows or underflows.
_WIDEST_UNIT = 900
# The driver is faster if merging copies leaves less than this share of a matrix.
_FEW_LEFT = 0.5
# Images and volumes have at most this many axes.
_GRID_AXES = 3
# What is asked of a pair: (share, least, most). This share of the mass moves. A cost under the
# share `least` of the highest possible one is left to the driver. A distance over `most` may be
# given as infinite, with no plan.
Request = tuple[float, float, float]
WHOLE_MASS: Request = 1.0, 0.0, math.inf


@inner
def _are_finite(points: Floats) -> bool:
    count = 0
    for i in range(len(points)):
        for axis in range(points.shape[1]):
            count += math.isfinite(points[i, axis])
    return count == points.size


@allocating_kernel
def rows_at(points: Floats, rows: Integers) -> Floats:
    """Return the points at ascending rows."""
    if rows.size == len(points):
        return points
    taken = np.empty((rows.size, points.shape[1]))
    for at in range(rows.size):
        for axis in range(points.shape[1]):
            taken[at, axis] = points[rows[at], axis]
    return taken


@allocating_kernel
def has_shortcut(ground: Ground, a: Floats, b: Floats) -> bool:
    """Tell whether the driver may gain from a grid, a line, or points that coincide."""
    if (ground.p == 1 and ground.norm == 1 and a.shape[1] <= _GRID_AXES) or is_straight(a, b):
        return True
    return share_left(a, b, ground.p == 1) < _FEW_LEFT


@allocating_kernel
def solve_points(
    ground: Ground,
    clouds: tuple[Floats, Floats, Floats, Floats],
    request: Request,
    u: Floats,
    limits: Limits,
) -> tuple[Optimum, float]:
    """Return the optimum and W_p, or NaN if the driver must take the problem.

    `clouds` has the points and the weights of each side, which need not be checked. `u` has
    starting potentials for the first, or is `NO_START`. If the optimum's cost and potentials do not
    fit a float in the caller's units, only W_p is given.
    """
    (a, a_weights, b, b_weights), (share, least, most) = clouds, request
    first, second = with_mass(a_weights, len(a)), with_mass(b_weights, len(b))
    n, m = first.names.size, second.names.size
    if not (n and m and fits(limits, n, m, share == 1 and is_matching(first, second))):
        return unsolved(), np.nan
    if is_worth_a_product(ground, n, m, a.shape[1]) or not (_are_finite(a) and _are_finite(b)):
        return unsolved(), np.nan
    a, b = rows_at(a, first.names), rows_at(b, second.names)
    if entries_in(n, m) > limits[PLAIN] and has_shortcut(ground, a, b):
        return unsolved(), np.nan
    if share < 1:
        normalise(first.weights)
        normalise(second.weights)
    exponent, is_flipped = unit_exponent(ground, a, b), n <= m
    factor, unit = math.ldexp(1.0, exponent), 2.0 ** (-exponent * ground.p)
    values = cost_matrix(ground, a, b, factor) if is_flipped else cost_matrix(ground, b, a, factor)
    least = max(least, lowest_cost(ground.p))
    most = max(math.ldexp(most, exponent) ** ground.p, least) if most < np.inf else most
    costs = Costs(values, 0.0, np.inf, least, most, (signed(0), signed(0)))
    u = u.copy() if u.size else u
    for node in range(u.size):
        u[node] /= unit
    found = solve_weighted(costs, first, second, is_flipped, (share * (share < 1), 0.0), u)
    if not found.cost < np.inf:
        return found, found.cost
    distance = distance_of(found.cost, ground.p, exponent)
    if abs(exponent) * ground.p > _WIDEST_UNIT:
        return unsolved(), distance
    for side in found.u, found.v:
        for node in range(side.size):
            side[node] *= unit
    return Optimum(found.cost * unit, *found[1:]), distance


@allocating_kernel
def distance_between(
    ground: Ground,
    clouds: tuple[Floats, Floats, Floats, Floats],
    request: Request,
    limits: Limits,
) -> float:
    """Return only W_p, or NaN. Points with one coordinate must be sorted.

    If all their mass moves, they need no matrix, and there may be any number of them.
    """
    a, a_weights, b, b_weights = clouds
    if a.shape[1] > 1 or request[0] < 1:
        return solve_points(ground, clouds, request, a_weights[:0], limits)[1]
    first, second = with_mass(a_weights, len(a)), with_mass(b_weights, len(b))
    if not (first.names.size and second.names.size and _are_finite(a) and _are_finite(b)):
        return np.nan
    a, b = rows_at(a, first.names), rows_at(b, second.names)
    exponent = unit_exponent(ground, a, b)
    _, cost, is_trusted = along_line(ground.p, a, first.weights, b, second.weights, exponent)
    return distance_of(cost, ground.p, exponent) if is_trusted else np.nan


def _sorted(points: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Put points with one coordinate in order. Equal weights become `EQUAL`."""
    if points.shape[1] == 1:
        order = points[:, 0].argsort()
        return points.take(order, axis=0), EQUAL if weights is None else weights.take(order)
    return points, EQUAL if weights is None else own_layout(weights)


def small_distance(
    ground: Ground, a: Floats, b: Floats, a_weights: Floats | None, b_weights: Floats | None
) -> float | None:
    """Return W_p between two clouds in any order, or None if the driver must take them."""
    clouds = *_sorted(a, a_weights), *_sorted(b, b_weights)
    distance = distance_between(ground, clouds, WHOLE_MASS, limits_for(ground, a.shape[1]))
    return None if math.isnan(distance) else distance
