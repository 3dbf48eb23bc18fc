"""A small cost matrix from the caller, from its entries to the optimum in one call."""

import math

import numpy as np

from ..arithmetic.masses import are_whole, as_counts, total_weight, unrounded
from ..geometry.ground import padded
from ..problem.drowning import drowned_size, may_drown
from ..problem.size import Limits, fits
from ..problem.types import FREE, Optimum, Plan
from ..runtime.jit import Floats, Integers, allocating_kernel, flag, inner, signed, unsigned
from ..runtime.simd import WIDTH, if_below, larger, least, load, repeat, smaller, store
from .solve import Costs, solve_small
from .weighted import is_matching, solve_weighted, unsolved, with_mass

# Entries larger than this, or with a range under 1 / _LARGEST_ENTRY, need the driver's scaling.
_LARGEST_ENTRY = 2.0**200
# The bits of a float without its sign.
_SIZE_BITS = 2**63 - 1
# Where a matrix lies in flat memory: its first entry, and the steps down and to the right.
Strides = tuple[int, int, int]


@inner
def _read(
    values: np.ndarray,
    strides: Strides,
    rows: Integers,
    columns: Integers,
    out: Floats,
) -> tuple[float, float]:
    """Copy entries. Returns the lowest (-inf if any is NaN) and the highest finite one."""
    origin, down, right = strides
    count, low, high = columns.size, repeat(np.inf), repeat(-np.inf)
    adjacent = count - count % WIDTH if right == 1 and columns[count - 1] == count - 1 else 0
    for top in range(0, rows.size, WIDTH):  # Eight rows at a time, which may share cache lines.
        block = range(unsigned(top), unsigned(min(top + WIDTH, rows.size)))
        for j in range(unsigned(adjacent), unsigned(out.shape[1])):
            place = origin + columns[j] * right if j < count else 0
            for i in block:
                out[i, j] = values[unsigned(place + rows[i] * down)] if j < count else np.inf
        for i in block:
            for j in range(0, out.shape[1], WIDTH):
                if j < adjacent:
                    store(out, (i, j), load(values, origin + rows[i] * down + j))
                entries = larger(load(out, (i, j)), -np.inf)
                low = smaller(entries, low)
                high = larger(if_below(entries, np.inf, entries, -np.inf), high)
    return least(low), -least(0.0 - high)


@inner
def _filled(
    values: np.ndarray,
    strides: Strides,
    rows: Integers,
    columns: Integers,
    out: Floats,
) -> tuple[float, float]:
    """Copy entries, less the lowest. Returns the `floor` and the `forbidden` of their `Costs`.

    The floor is NaN if an entry is invalid or extreme.
    """
    lowest, highest = _read(values, strides, rows, columns, out)
    span = highest - lowest
    if not -_LARGEST_ENTRY < lowest <= highest < _LARGEST_ENTRY or 0 < span < 1 / _LARGEST_ENTRY:
        return np.nan, np.nan
    forbidden = 2 * (min(rows.size, columns.size) + 1) * span if span else 1.0
    for i in range(len(out)):
        for j in range(0, out.shape[1], WIDTH):
            store(out, (i, j), smaller(load(out, (i, j)) - lowest, forbidden))
        for j in range(unsigned(columns.size), unsigned(out.shape[1])):
            out[i, j] = np.inf
    return lowest, forbidden


@allocating_kernel
def solve_entries(
    values: np.ndarray,
    strides: Strides,
    shape: tuple[int, int],
    weights: tuple[Floats, Floats],
    staying: tuple[float, float],
    limits: Limits,
) -> tuple[Optimum, bool]:
    """Return the optimum, and whether some node has no mass and so no potential.

    `staying` is (moved, price): all mass moves, unless `moved` is positive or `price` is not NaN.
    The cost is NaN if the driver must take the problem.
    """
    first, second = with_mass(weights[0], shape[0]), with_mass(weights[1], shape[1])
    (moved, price), n, m = staying, first.names.size, second.names.size
    is_partial = moved > 0 or not math.isnan(price)
    if not (n and m and fits(limits, n, m, not is_partial and is_matching(first, second))):
        return unsolved(), False
    is_flipped = n < m
    rows, columns = (second, first) if is_flipped else (first, second)
    steps = (strides[0], strides[2], strides[1]) if is_flipped else strides
    matrix = np.empty((rows.names.size, padded(columns.names.size)))
    floor, forbidden = _filled(values, steps, rows.names, columns.names, matrix)
    if math.isnan(floor) or price <= floor or price > _LARGEST_ENTRY:
        return unsolved(), False
    costs = Costs(matrix, floor, forbidden, 0.0, np.inf, (signed(0), signed(0)))
    stay = 0.0 if math.isnan(price) else price - floor
    found = solve_weighted(costs, first, second, is_flipped, (moved, stay), first.weights[:0])
    if math.isnan(found.cost):
        return found, False

    (a, b), cost = weights, 0.0
    is_whole = are_whole(first.weights) and are_whole(second.weights)
    whole = 1.0 if is_partial else total_weight(first.weights)
    for arc in range(found.rows.size):
        i, j = found.rows[arc], found.columns[arc]
        ends = a[i] if a.size else first.weights[0], b[j] if b.size else second.weights[0]
        found.masses[arc] = unrounded(found.masses[arc] * whole, *ends, is_whole)
        cost += found.masses[arc] * values[strides[0] + i * strides[1] + j * strides[2]]
    for i in first.names:
        found.u[i] += floor
    ceilings = found.ceilings[0] + (floor if stay else 0.0), found.ceilings[1]
    return Optimum(cost, *found[1:6], ceilings), n + m < shape[0] + shape[1]


@allocating_kernel
def solve_into(
    values: Floats, a: Floats, b: Floats, limits: Limits, plan: Floats
) -> tuple[float, Floats, Floats]:
    """Fill a plan of zeros, and return the cost and the potentials; or NaN, and change nothing.

    The `values` are the matrix in C order. Handing the arcs to Python, and spreading them there,
    would take as long as solving 8 rows does.
    """
    strides = signed(0), plan.shape[1], signed(1)
    found, has_idle = solve_entries(
        values, strides, plan.shape, (a, as_counts(a, b)), (0.0, np.nan), limits
    )
    for arc in range(0 if has_idle else found.rows.size):
        plan[found.rows[arc], found.columns[arc]] = found.masses[arc]
    return np.nan if has_idle else found.cost, found.u, found.v


@inner
def _write_by_row(
    plan: Plan, is_tall: bool, owner: Integers, rows: Integers, columns: Integers, at: int
) -> None:
    """Write the pairs of matrix `at`, sorted by row. `owner` is working space."""
    ends, partners = (plan.a, plan.b) if is_tall else (plan.b, plan.a)
    for row in range(owner.size):
        owner[row] = FREE
    for pair in range(ends.size):
        owner[ends[pair]] = partners[pair]
    pair = 0
    for row in range(owner.size):
        if owner[row] != FREE:
            rows[at, pair], columns[at, pair], pair = row, owner[row], pair + 1


@inner
def _is_drowned(entries: Floats, plan: Plan, is_tall: bool, paid: Floats) -> bool:
    """Tell whether huge entries of an assignment may hide a better one. `paid` is working space."""
    rows, columns = (plan.a, plan.b) if is_tall else (plan.b, plan.a)
    for pair in range(paid.size):
        paid[pair] = entries[rows[pair], columns[pair]]
    if not may_drown(paid):
        return False
    # Positive floats are ordered as their bits are, and a minimum of integers takes vectors.
    bits, least = entries.view(np.uint64), np.uint64(_SIZE_BITS)
    for row in bits:
        for column in range(unsigned(row.size)):
            least = min(least, (row[column] & np.uint64(_SIZE_BITS)) - np.uint64(1))
    return drowned_size(paid, np.uint64(least + np.uint64(1)).view(np.float64)) < np.inf


@allocating_kernel
def assign_stack(stack: Floats, rows: Integers, columns: Integers) -> int:
    """Write the pairs of each assignment problem, sorted by row.

    Returns how many matrices are left to the driver. Their first row is `FREE`.
    """
    (count, height, width), left = stack.shape, 0
    short, long, is_tall = min(height, width), max(height, width), height > width
    matrix, values = np.empty((short, padded(long))), stack.reshape(stack.size)
    work, ones = np.empty((2, long), np.intp), np.empty((long, 1), np.int64)
    places, lines, owner, served = work[0], work[0, :short], work[1, :height], ones[:short]
    no_start = matrix[0, :0]
    for place in range(long):
        places[place], ones[place, 0] = place, 1
    for at in range(count):
        strides = (at * height * width, 1, width) if is_tall else (at * height * width, width, 1)
        floor, forbidden = _filled(values, strides, lines, places, matrix)
        rows[at, 0], left = FREE, left + 1
        if math.isnan(floor):
            continue
        costs = Costs(matrix, floor, forbidden, 0.0, np.inf, (signed(0), signed(0)))
        found = solve_small(costs, ones, served, no_start, flag(True))
        if found.is_trusted and not _is_drowned(stack[at], found.plan, is_tall, matrix[0, :short]):
            _write_by_row(found.plan, is_tall, owner, rows, columns, at)
            left -= 1
    return left
