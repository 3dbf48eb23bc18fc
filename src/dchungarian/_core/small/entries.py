"""Solving a small cost matrix from the caller in one kernel call.

The rows of the array are the nodes b, so that nothing is transposed.
"""

import math

import numpy as np

from ..arithmetic.limbs import to_float
from ..arithmetic.masses import are_whole, unrounded
from ..geometry.ground import padded
from ..pricing.matrix.entries import LOWEST_COST
from ..problem.precision import has_lost_digits
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, unsigned
from ..runtime.simd import WIDTH, if_below, larger, least, load, repeat, smaller, store
from .masses import ABOVE_RESIDUE, are_equal, total_weight, with_mass
from .solve import solve_small

# Entries larger than this, or with a range under 1 / LARGEST_ENTRY, need the driver's scaling.
LARGEST_ENTRY = 2.0**200
# Rows of the arrays `ends` and `floats` in `solve_entries`.
_ROW, _COL = range(2)
_MASSES, _POTENTIALS = range(2)


@inner
def read_entries(
    values: np.ndarray,
    strides: tuple[int, int, int],
    rows: Integers,
    columns: Integers,
    out: Floats,
) -> tuple[float, float]:
    """Copy entries. Returns the lowest (-inf if any is NaN) and the highest finite one."""
    origin, down, right = strides
    count, low, high = columns.size, repeat(np.inf), repeat(-np.inf)
    adjacent = count - count % WIDTH if right == 1 and columns[count - 1] == count - 1 else 0
    for i in range(rows.size):
        line = origin + rows[i] * down
        for j in range(0, adjacent, WIDTH):
            store(out, (i, j), load(values, line + j))
        for j in range(adjacent, out.shape[1]):
            out[i, j] = values[unsigned(line + columns[j] * right)] if j < count else np.inf
    for i in range(rows.size):
        for j in range(0, out.shape[1], WIDTH):
            entries = larger(load(out, (i, j)), -np.inf)
            low = smaller(entries, low)
            high = larger(if_below(entries, np.inf, entries, -np.inf), high)
    return least(low), -least(0.0 - high)


@inner
def shift_entries(costs: Floats, count: int, floor: float, cap: float) -> None:
    for i in range(len(costs)):
        for j in range(0, costs.shape[1], WIDTH):
            store(costs, (i, j), smaller(load(costs, (i, j)) - floor, cap))
        for j in range(count, costs.shape[1]):
            costs[i, j] = np.inf


@allocating_kernel
def solve_entries(
    values: np.ndarray,
    strides: tuple[int, int, int],
    shape: tuple[int, int],
    a: Floats,
    b: Floats,
    moved: float,
    price: float,
    limit: int,
) -> tuple[float, Integers, Integers, Floats, Floats, Floats, tuple[float, float], bool]:
    """Return the fields of an `Optimum`, and whether some node has no mass and so no potential.

    All mass moves, unless `moved` is positive or `price` is not NaN. The cost is NaN if the driver
    must take the problem, as when more than `limit` nodes have mass. A matching may have `limit`
    nodes on each side, because the driver takes four times as long at half that size.
    """
    (rows, a), (columns, b) = with_mass(a, shape[0]), with_mass(b, shape[1])
    n, m, is_partial = rows.size, columns.size, moved > 0 or not math.isnan(price)
    ends, floats = np.empty((2, n + m), np.intp), np.empty((2, shape[0] + shape[1]))
    masses, u, v = floats[_MASSES], floats[_POTENTIALS][: shape[0]], floats[_POTENTIALS][shape[0] :]
    unsolved = np.nan, rows, columns, masses, u, v, (0.0, 0.0), False
    is_matching = n == m and not is_partial and are_equal(a) and are_equal(b)
    if n == 0 or m == 0 or (n if is_matching else n + m) > limit:
        return unsolved

    costs = np.empty((n, padded(m)))
    lowest, highest = read_entries(values, strides, rows, columns, costs)
    span, stay = highest - lowest, 0.0 if math.isnan(price) else price - lowest
    if not -LARGEST_ENTRY < lowest <= highest < LARGEST_ENTRY or 0.0 < span < 1 / LARGEST_ENTRY:
        return unsolved
    if price <= lowest or price > LARGEST_ENTRY:
        return unsolved
    forbidden = 2 * (min(n, m) + 1) * span if span else 1.0
    shift_entries(costs, m, lowest, forbidden)
    (plan, potential, _, is_precise, _), whole = solve_small(costs, b, a, moved, stay)

    count, total, is_whole = 0, 0.0, are_whole(a) and are_whole(b)
    whole = whole if is_partial else total_weight(a)
    for arc in range(plan.a.size):
        total += to_float(plan.flow, arc)
    cost = gross = shifted = clear = potentials = costliest = 0.0
    for arc in range(plan.a.size):
        i, j, share = plan.b[arc], plan.a[arc], to_float(plan.flow, arc) / total
        if i < n and j < m:
            ends[_ROW, count], ends[_COL, count] = rows[i], columns[j]
            masses[count] = unrounded(share * whole, a[i], b[j], is_whole)
            entry = values[strides[0] + rows[i] * strides[1] + columns[j] * strides[2]]
            cost, gross = cost + masses[count] * entry, gross + share * abs(entry)
            shifted, costliest = shifted + share * costs[i, j], max(costliest, costs[i, j])
            clear += share * min(costs[i, j], abs(entry))
            potentials += share * (abs(potential.b[i]) + abs(potential.a[j]))
            count += 1
    if costliest == forbidden or has_lost_digits(shifted, potentials, gross):
        return unsolved
    if costliest > 0.0 and not (is_precise and shifted >= LOWEST_COST):
        return unsolved
    if is_partial and clear <= ABOVE_RESIDUE * (stay or span):
        return unsolved

    for node in range(floats.shape[1]):
        floats[_POTENTIALS, node] = 0.0
    for i in range(n):  # If every arc has the lowest entry, u = lowest and v = 0 are a proof.
        u[rows[i]] = lowest + potential.b[i] if costliest else lowest
    for j in range(m if costliest else 0):
        v[columns[j]] = -potential.a[j]
    ceilings = (price + potential.a[m], -potential.b[n]) if stay else (0.0, 0.0)
    plan_rows, plan_columns = ends[_ROW][:count], ends[_COL][:count]
    has_idle = n + m < u.size + v.size
    return cost, plan_rows, plan_columns, masses[:count], u, v, ceilings, has_idle
