"""The cost of moving a unit of mass between two points: their distance to the power p.

A cloud is a C-ordered (n, d) float64 array. On the sphere it has six columns: the unit vector,
which trees use, and then latitude, longitude and the cosine of the latitude, from which costs come.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Integers, inline, inner, kernel, signed
from .lanes import WIDTH, Lanes, first_lane, load, repeat, root, smaller, store, total

EUCLIDEAN, CITYBLOCK, HAVERSINE = range(3)
METRICS = {"euclidean": EUCLIDEAN, "cityblock": CITYBLOCK, "haversine": HAVERSINE}

# Costs stop here, so that sums of them stay finite. Clouds are scaled so that no plan comes close.
COST_CAP = 2.0**900
# Stands in for zero where a positive number is needed.
TINY = 2.0**-1000
# From this many axes on, vectors run along the axes of one pair, not across eight points.
MANY_AXES = 32
# Past about 45 degrees, the cosine tells an angle more accurately than the sine.
_STEEP_SINE = 0.7
# What the float nearest to 2 pi falls short of it by.
_TURN_REMAINDER = 2.4492935982947064e-16


class Ground(NamedTuple):
    """A metric, by its number, and a power. `radius` scales angles as other clouds are scaled."""

    metric: int
    p: float
    radius: float = 1.0


def on_sphere(angles: Floats) -> Floats:
    """Turn latitudes and longitudes into the six columns of a cloud on the sphere."""
    latitude, longitude = angles.T
    cosine = np.cos(latitude)
    vector = cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)
    return np.column_stack([*vector, latitude, longitude, cosine])


def coordinates_of(ground: Ground, points: Floats) -> Floats:
    """Return a copy of a cloud in the columns that the user gave."""
    return (points[:, 3:5] if ground.metric == HAVERSINE else points).copy()


def axes_of(ground: Ground, points: Floats) -> int:
    """Return how many leading columns of a cloud are coordinates in space."""
    return 3 if ground.metric == HAVERSINE else points.shape[1]


@inline
def term(ground: Ground, difference: Lanes) -> Lanes:
    """Return what a difference along one axis adds to the sum that `cost_of_sum` takes."""
    return abs(difference) if ground.metric == CITYBLOCK else difference * difference


@inner
def _any_power(lengths: Lanes, p: float) -> Lanes:
    """Raise lanes to the power p, by multiplication when 2p is whole."""
    whole = int(p)
    if p != whole and p != whole + 0.5:
        return lengths**p
    result = repeat(1.0) if p == whole else root(lengths)
    while whole:
        if whole & 1:
            result *= lengths
        lengths = lengths * lengths
        whole >>= 1
    return result


@inline
def power(lengths: Lanes, p: float) -> Lanes:
    """Raise lanes of distances to the power p."""
    return lengths if p == 1.0 else _any_power(lengths, p)


@inline
def cost_of_sum(ground: Ground, sums: Lanes) -> Lanes:
    """Turn lanes of summed terms, or of angles, into costs."""
    if ground.metric != EUCLIDEAN:
        sums = power(sums, ground.p)
    elif ground.p != 2.0:
        sums = power(root(sums), ground.p)
    return smaller(sums, COST_CAP)


@inner
def _angle(ground: Ground, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the great-circle distance, accurate between neighbours and between antipodes."""
    west, east = min(a[i, 4], b[j, 4]), max(a[i, 4], b[j, 4])
    turn = east - west
    if turn > math.pi:
        turn = ((east - math.pi) - (west + math.pi)) - _TURN_REMAINDER
    cosines = math.sqrt(a[i, 5] * b[j, 5])
    rise = ground.radius * math.sin(0.5 * (a[i, 3] - b[j, 3]))
    run = ground.radius * math.sin(0.5 * turn) * cosines
    sine = math.sqrt(rise * rise + run * run) / ground.radius
    if sine < _STEEP_SINE:
        return 2.0 * ground.radius * math.asin(sine)
    rise, run = math.sin(0.5 * (a[i, 3] + b[j, 3])), math.cos(0.5 * turn) * cosines
    return 2.0 * ground.radius * math.acos(math.sqrt(rise * rise + run * run))


@inner
def pair_sum(ground: Ground, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the sum of terms between `a[i]` and `b[j]`, or on the sphere their angle."""
    if ground.metric == HAVERSINE:
        return _angle(ground, a, i, b, j)
    axes = a.shape[1]
    whole = axes - axes % WIDTH if axes >= MANY_AXES else 0
    sums = repeat(0.0)
    for axis in range(0, whole, WIDTH):
        sums += term(ground, load(a, (i, axis)) - load(b, (j, axis)))
    result = total(sums)
    for axis in range(whole, axes):
        result += term(ground, a[i, axis] - b[j, axis])
    return result


@inline
def pair_cost(ground: Ground, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the cost between `a[i]` and `b[j]`."""
    return first_lane(cost_of_sum(ground, repeat(pair_sum(ground, a, signed(i), b, signed(j)))))


@kernel
def _fill_costs(
    ground: Ground, a: Floats, rows: Integers, b: Floats, columns: Integers, costs: Floats
) -> None:
    for edge in range(rows.size):
        costs[edge] = pair_sum(ground, a, rows[edge], b, columns[edge])
    for start in range(0, costs.size, WIDTH):
        store(costs, start, cost_of_sum(ground, load(costs, start)))


def padded(size: int, multiple: int = WIDTH) -> int:
    """Round a size up to a multiple."""
    return size + -size % multiple


def edge_costs(ground: Ground, a: Floats, rows: Integers, b: Floats, columns: Integers) -> Floats:
    """Return the cost from `a[rows[k]]` to `b[columns[k]]` for each k."""
    costs = np.zeros(padded(rows.size))
    rows, columns = np.ascontiguousarray(rows, np.intp), np.ascontiguousarray(columns, np.intp)
    _fill_costs(ground, a, rows, b, columns, costs)
    return costs[: rows.size]


@inline
def eight_flat_costs(ground: Ground, columns: Floats, start: int, b: Floats, j: int) -> Lanes:
    """Do what `eight_costs` does, off the sphere and with fewer than `MANY_AXES` axes."""
    sums = repeat(0.0)
    for axis in range(b.shape[1]):
        sums += term(ground, load(columns, (axis, start)) - b[j, axis])
    return cost_of_sum(ground, sums)


@inline
def eight_costs(
    ground: Ground, a: Floats, columns: Floats, start: int, b: Floats, j: int, scratch: Floats
) -> Lanes:
    """Return the costs from `b[j]` to `a[start:start + 8]`, the same bits as `edge_costs` gives.

    The first rows of `columns` hold `a` transposed and padded. Lanes past the end of `a` are
    finite and mean nothing.
    """
    if ground.metric != HAVERSINE and b.shape[1] < MANY_AXES:
        return eight_flat_costs(ground, columns, start, b, signed(j))
    for lane in range(WIDTH):
        scratch[lane] = pair_sum(ground, a, min(start + lane, len(a) - 1), b, signed(j))
    return cost_of_sum(ground, load(scratch, 0))
