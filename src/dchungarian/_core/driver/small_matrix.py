"""A small stored matrix, solved in one call: the driver's own steps would take ten times as long.

The kernel takes only what is plain to solve, and leaves all else, errors included, to the driver.
The rows of the matrix play the nodes b, so that nothing is transposed.
"""

import math

import numpy as np

from ..arithmetic.limbs import to_float
from ..arithmetic.masses import paired_masses
from ..geometry.ground import TINY
from ..pricing.matrix.entries import LOWEST_COST
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, unsigned
from ..runtime.simd import WIDTH, if_below, larger, least, load, repeat, smaller, store
from ..solvers.dense import match_dense, transport_dense
from .signed import has_lost_digits

# Entries beyond this, or closer together than its inverse, need the driver's scaling.
_LARGEST = 2.0**200


@inner
def _list_positive(weights: Floats, nodes: Integers, kept: Floats) -> tuple[int, bool]:
    """List the nodes with mass. Returns how many, or 0 for bad weights, and if all are equal."""
    count, is_even = 0, True
    for node in range(weights.size):
        if not 0.0 <= weights[node] < _LARGEST or 0.0 < weights[node] < TINY * _LARGEST * _LARGEST:
            return 0, False
        if weights[node] > 0.0:
            nodes[count], kept[count] = node, weights[node]
            count, is_even = count + 1, is_even and weights[node] == kept[0]
    return count, is_even


@inner
def _read(
    values: np.ndarray,
    strides: tuple[int, int, int],
    rows: Integers,
    columns: Integers,
    out: Floats,
) -> tuple[float, float]:
    """Copy entries. Returns the least, or minus infinity for NaN, and the greatest finite one."""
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
def _shift(costs: Floats, count: int, floor: float, cap: float) -> None:
    for i in range(len(costs)):
        for j in range(0, costs.shape[1], WIDTH):
            store(costs, (i, j), smaller(load(costs, (i, j)) - floor, cap))
        for j in range(count, costs.shape[1]):
            costs[i, j] = np.inf


@allocating_kernel
def _match(costs: Floats, ends: Integers, shares: Floats, u: Floats, v: Floats) -> int:
    owner, potentials, _ = match_dense(costs)
    for j in range(owner.size):
        ends[0, owner[j]], ends[1, owner[j]], shares[j] = owner[j], j, 1.0 / owner.size
        u[j], v[j] = potentials[1, j], -potentials[0, j]
    return owner.size


@allocating_kernel
def _transport(
    costs: Floats, a: Floats, b: Floats, ends: Integers, shares: Floats, u: Floats, v: Floats
) -> int:
    """Write the plan and the potentials. Returns the number of arcs, or 0 if they are imprecise."""
    a_mass, b_mass = paired_masses(a, b)
    basis, cost, is_precise, _ = transport_dense(costs, b_mass, a_mass)
    count, total = 0, 0.0
    for node in range(basis.root):
        shares[count], above = to_float(basis.flow, node), basis.parent[node]
        if shares[count] > 0.0:
            ends[0, count], ends[1, count] = max(node, above) - b.size, min(node, above)
            count, total = count + 1, total + shares[count]
    for arc in range(count):
        shares[arc] /= total
    for i in range(a.size):
        u[i] = basis.potential[b.size + i]
    for j in range(b.size):
        v[j] = -basis.potential[j]
    return count if is_precise or cost == 0.0 else 0


@allocating_kernel
def solve_small_matrix(
    values: np.ndarray, strides: tuple[int, int, int], a: Floats, b: Floats, limit: int
) -> tuple[Integers, Integers, Floats, float, Floats, Floats, bool]:
    """Return the fields of a `MatrixOptimum`, and whether some node has no mass and no potential.

    The cost is NaN if the problem is not plain, or more than `limit` nodes have mass. A matching
    may have as many on each side, since the driver takes four times as long at half that size.
    """
    size = a.size + b.size
    nodes, floats = np.empty((4, size), np.intp), np.empty((6, size))
    rows, columns, ends = nodes[0], nodes[1], nodes[2:]
    a_kept, b_kept, shares, u, v = floats[0], floats[1], floats[2], floats[3], floats[4]
    all_u, all_v = floats[5][: a.size], floats[5][a.size :]
    unsolved = rows, columns, shares, np.nan, all_u, all_v, False
    (n, a_is_even), (m, b_is_even) = (
        _list_positive(a, rows, a_kept),
        _list_positive(b, columns, b_kept),
    )
    is_matching = n == m and a_is_even and b_is_even
    if n == 0 or m == 0 or (n if is_matching else n + m) > limit:
        return unsolved

    costs = np.empty((n, m + -m % WIDTH))
    lowest, highest = _read(values, strides, rows[:n], columns[:m], costs)
    if not -_LARGEST < lowest <= highest < _LARGEST or 0.0 < highest - lowest < 1 / _LARGEST:
        return unsolved
    cap = 2 * (min(n, m) + 1) * (highest - lowest) if lowest < highest else 1.0
    _shift(costs, m, lowest, cap)
    if is_matching:
        count = _match(costs, ends, shares, u, v)
    else:
        count = _transport(costs, a_kept[:n], b_kept[:m], ends, shares, u, v)

    cost = gross = shifted = potentials = dearest = 0.0
    for arc in range(count):
        i, j = ends[0, arc], ends[1, arc]
        ends[0, arc], ends[1, arc] = rows[i], columns[j]
        term = shares[arc] * values[strides[0] + rows[i] * strides[1] + columns[j] * strides[2]]
        potentials += shares[arc] * (math.fabs(u[i]) + math.fabs(v[j]))
        cost, gross = cost + term, gross + math.fabs(term)
        shifted, dearest = shifted + shares[arc] * costs[i, j], max(dearest, costs[i, j])
    if count == 0 or dearest == cap or has_lost_digits(shifted, potentials, gross):
        return unsolved
    if dearest > 0.0 and shifted < LOWEST_COST:
        return unsolved

    for node in range(size):
        floats[5, node] = 0.0
    for i in range(n):
        all_u[rows[i]] = lowest + u[i] if dearest else lowest
    for j in range(m if dearest else 0):
        all_v[columns[j]] = v[j]
    return ends[0][:count], ends[1][:count], shares[:count], cost, all_u, all_v, n + m < size
