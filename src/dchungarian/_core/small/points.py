"""The distance between two small clouds, from coordinates and weights to W_p in one call."""

import math

import numpy as np

from ..costs.many_axes import is_worth_a_product
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground
from ..geometry.scale import distance_of, has_underflowed, unit_exponent
from ..problem import size
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, own_layout
from .line import along_line
from .masses import ABOVE_RESIDUE, EQUAL, total_weight, with_mass
from .solve import solve_small

# What `distance_between` gives for a problem that the driver must take.
UNSOLVED = -1.0


@inner
def are_finite(points: Floats) -> bool:
    count = 0
    for i in range(len(points)):
        for axis in range(points.shape[1]):
            count += math.isfinite(points[i, axis])
    return count == points.size


@allocating_kernel
def rows_at(points: Floats, rows: Integers) -> Floats:
    if rows.size == len(points):
        return points
    taken = np.empty((rows.size, points.shape[1]))
    for at in range(rows.size):
        for axis in range(points.shape[1]):
            taken[at, axis] = points[rows[at], axis]
    return taken


@inner
def _normalise(weights: Floats) -> None:
    total = total_weight(weights)
    for node in range(weights.size):
        weights[node] /= total


@allocating_kernel
def distance_between(
    ground: Ground,
    a: Floats,
    a_weights: Floats,
    b: Floats,
    b_weights: Floats,
    share: float,
    limit: int,
) -> float:
    """Return W_p for this `share` of the mass, or `UNSOLVED`. The input need not be checked.

    At most `limit` points may have mass. Points with one coordinate must be sorted, and if all
    their mass moves, there may be any number of them.
    """
    (rows, a_weights), (columns, b_weights) = (
        with_mass(a_weights, len(a)),
        with_mass(b_weights, len(b)),
    )
    n, m, is_line = rows.size, columns.size, a.shape[1] == 1 and share == 1
    if not is_line and (n + m > limit or is_worth_a_product(ground, n, m, a.shape[1])):
        return UNSOLVED
    if not (n and m and are_finite(a) and are_finite(b)):
        return UNSOLVED
    a, b = rows_at(a, rows), rows_at(b, columns)
    exponent = unit_exponent(ground, a, b)
    if is_line:
        _, cost, is_trusted = along_line(ground.p, a, a_weights, b, b_weights, exponent)
    else:
        if share < 1:
            _normalise(a_weights)
            _normalise(b_weights)
        costs = cost_matrix(ground, a, b, math.ldexp(1.0, exponent))
        result, whole = solve_small(costs, a_weights, b_weights, share if share < 1 else 0.0, 0.0)
        cost = result.cost * whole
        is_trusted = result.is_precise and not has_underflowed(ground.p, cost)
        is_trusted &= share == 1 or cost > ABOVE_RESIDUE
    return distance_of(cost, ground.p, exponent) if is_trusted else UNSOLVED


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
    distance = distance_between(ground, *clouds, 1.0, size.DENSE_POINTS)
    return None if distance == UNSOLVED else distance
