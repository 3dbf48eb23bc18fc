"""Distances for many pairs of packed clouds; the small ones in one compiled loop."""

import math

import numpy as np

from . import dense
from .ground import Ground
from .jit import Floats, Integers, allocating_kernel, inline, inner, kernel
from .limbs import add, assign, is_less, is_zero, to_float
from .line import fill_staircase
from .masses import WHOLE
from .packed import Packed
from .problem import Plan, Problem
from .scale import unit_exponent
from .small import matched_cost, transport_small
from .solver import distance_between
from .workers import Workers

# What a kernel gives for a pair that needs the full solver.
_UNSOLVED = -1.0
# Coordinates compared between two looks at Ctrl-C: about a tenth of a second.
_CALL_WORK = 1 << 28
# A cost under this fraction of the dearest edge's might be made of crumbs of rounding in the
# masses, which only the full solver clears away.
_ABOVE_CRUMBS = 2.0**-17


@inline
def _compare_rows(a: Floats, i: int, b: Floats, j: int) -> int:
    for axis in range(a.shape[1]):
        if a[i, axis] != b[j, axis]:
            return -1 if a[i, axis] < b[j, axis] else 1
    return 0


@kernel
def _compare(x: Packed, i: int, y: Packed, j: int) -> int:
    """Order two clouds, so that a pair is always solved one way round; 0 if they are equal."""
    first, other, size = x.starts[i], y.starts[j], x.starts[i + 1] - x.starts[i]
    if size != y.starts[j + 1] - other:
        return y.starts[j + 1] - other - size
    for at in range(size):
        order = _compare_rows(x.points, first + at, y.points, other + at)
        if order != 0:
            return order
        if x.weights[first + at] != y.weights[other + at]:
            return -1 if x.weights[first + at] < y.weights[other + at] else 1
    return 0


@inner
def _cancel_shared(a: Floats, a_mass: Integers, b: Floats, b_mass: Integers) -> None:
    """Take away the mass that two sorted clouds have at one place, which for p = 1 stays put."""
    i = j = 0
    while i < len(a) and j < len(b):
        order = _compare_rows(a, i, b, j)
        if order == 0 and is_less(a_mass, i, b_mass, j):
            add(b_mass, j, -1, a_mass, i)
            add(a_mass, i, -1, a_mass, i)
        elif order == 0:
            add(a_mass, i, -1, b_mass, j)
            add(b_mass, j, -1, b_mass, j)
        i, j = i + (order <= 0), j + (order >= 0)


@inner
def _drop_empty(points: Floats, mass: Integers) -> tuple[int, float]:
    """Move the points that have mass to the front. Returns their number and their share."""
    count, total = 0, 0.0
    for i in range(len(points)):
        if not is_zero(mass, i):
            for axis in range(points.shape[1]):
                points[count, axis] = points[i, axis]
            assign(mass, count, mass, i)
            count, total = count + 1, total + to_float(mass, i)
    return count, total / WHOLE


@allocating_kernel
def _on_line(
    ground: Ground, a: Floats, a_mass: Integers, b: Floats, b_mass: Integers, exact_masses: bool
) -> float:
    room = len(a) + len(b)
    ends = np.empty((2, room), np.intp)
    plan = Plan(ends[0], ends[1], np.empty((room, a_mass.shape[1]), np.int64))
    count = fill_staircase(a_mass.copy(), b_mass.copy(), plan)
    longest = cost = 0.0
    for edge in range(count):
        longest = max(longest, abs(a[plan.a[edge], 0] - b[plan.b[edge], 0]))
    for edge in range(count):
        length = abs(a[plan.a[edge], 0] - b[plan.b[edge], 0]) / longest
        power = length if ground.p == 1 else length * length if ground.p == 2 else length**ground.p
        cost += power * to_float(plan.flow, edge) / WHOLE
    trusted = cost > (0.0 if exact_masses else _ABOVE_CRUMBS)
    return longest * cost ** (1 / ground.p) if trusted else _UNSOLVED


@allocating_kernel
def _by_simplex(
    ground: Ground, a: Floats, a_mass: Integers, b: Floats, b_mass: Integers, limit: int
) -> float:
    share, reach = 1.0, 0
    if ground.p == 1:
        reach = unit_exponent(ground, a, b)
        a, a_mass, b, b_mass = a.copy(), a_mass.copy(), b.copy(), b_mass.copy()
        _cancel_shared(a, a_mass, b, b_mass)
        (n, share), (m, _) = _drop_empty(a, a_mass), _drop_empty(b, b_mass)
        a, a_mass, b, b_mass = a[:n], a_mass[:n], b[:m], b_mass[:m]
    if not 0 < len(a) + len(b) <= limit:
        return _UNSOLVED
    exact, cost, exponent, _, _ = transport_small(ground, a, b, a_mass, b_mass)
    if share < 1.0 and math.ldexp(share * cost, reach - exponent) < _ABOVE_CRUMBS:
        return _UNSOLVED
    return math.ldexp((share * cost) ** (1 / ground.p), -exponent) if exact else _UNSOLVED


@allocating_kernel
def _small_distance(ground: Ground, x: Packed, i: int, y: Packed, j: int, limit: int) -> float:
    rows, columns = slice(x.starts[i], x.starts[i + 1]), slice(y.starts[j], y.starts[j + 1])
    a, b = x.points[rows], y.points[columns]
    is_matching = x.even[i] and y.even[j] and len(a) == len(b)
    if a.shape[1] == 1:
        return _on_line(ground, a, x.mass[rows], b, y.mass[columns], is_matching)
    if not is_matching:
        return _by_simplex(ground, a, x.mass[rows], b, y.mass[columns], limit)
    if len(a) + len(b) > limit:
        return _UNSOLVED
    exact, cost, exponent = matched_cost(ground, a, b)
    return math.ldexp(cost ** (1 / ground.p), -exponent) if exact else _UNSOLVED


@allocating_kernel
def _small_distances(
    ground: Ground,
    x: Packed,
    rows: Integers,
    y: Packed,
    columns: Integers,
    limit: int,
    out: Floats,
) -> None:
    for pair in range(out.size):
        i, j = rows[pair], columns[pair]
        order = _compare(x, i, y, j)
        if order == 0:
            out[pair] = 0.0
        elif order < 0:
            out[pair] = _small_distance(ground, x, i, y, j, limit)
        else:
            out[pair] = _small_distance(ground, y, j, x, i, limit)


def _cloud(packed: Packed, index: int) -> tuple[Floats, Floats | None]:
    rows = packed.rows(index)
    return packed.points[rows], None if packed.even[index] else packed.weights[rows]


def distances(
    ground: Ground, x: Packed, rows: Integers, y: Packed, columns: Integers, workers: Workers
) -> Floats:
    """Return the distance from cloud `rows[k]` of `x` to cloud `columns[k]` of `y`, for each k.

    The masses of both must have the same number of limbs.
    """
    rows, columns = np.ascontiguousarray(rows, np.intp), np.ascontiguousarray(columns, np.intp)
    out = np.empty(rows.size)
    sizes = x.starts[rows + 1] - x.starts[rows] + y.starts[columns + 1] - y.starts[columns]
    largest = min(sizes.max(initial=2), dense.DENSE_POINTS) // 2
    step = 1 + _CALL_WORK // (largest * largest * x.points.shape[1])
    for at in range(0, rows.size, step):
        workers.checkpoint()
        part = slice(at, at + step)
        _small_distances(ground, x, rows[part], y, columns[part], dense.DENSE_POINTS, out[part])
    for pair in np.flatnonzero(out == _UNSOLVED):
        i, j = rows[pair], columns[pair]
        clouds = _cloud(x, i), _cloud(y, j)
        (a, a_weights), (b, b_weights) = clouds if _compare(x, i, y, j) < 0 else clouds[::-1]
        out[pair] = distance_between(Problem(ground, a, b, a_weights, b_weights), workers)
    return out
