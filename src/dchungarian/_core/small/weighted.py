"""Round the core: from the caller's weights to exact masses, and back to the caller's terms."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import to_float
from ..arithmetic.masses import apportioned_masses, are_equal, total_weight, whole_masses
from ..costs.dummies import bordered
from ..problem.types import Optimum
from ..runtime.jit import Floats, Integers, allocating_kernel, flag, inner, signed
from ..runtime.simd import WIDTH, larger, load, repeat, store
from .solve import Costs, solve_small

# Passed in the place of weights that are all equal.
EQUAL = np.empty(0)
# Between these limits, sums and ratios of weights neither overflow nor underflow.
_LIGHTEST, _HEAVIEST = 2.0**-600, 2.0**200


class Nodes(NamedTuple):
    """Those of a side's `size` nodes that have mass: their indices (`names`) and `weights`."""

    names: Integers
    weights: Floats
    size: int


@allocating_kernel
def with_mass(weights: Floats, size: int) -> Nodes:
    """Return the nodes with mass; none if a weight is invalid or extreme."""
    names, kept, count = np.empty((1, size), np.intp)[0], np.empty((1, size))[0], signed(0)
    for node in range(size):
        weight = weights[node] if weights.size else 1.0 / size
        if _LIGHTEST < weight < _HEAVIEST:
            names[count], kept[count], count = node, weight, count + 1
        elif weight != 0.0:
            return Nodes(names[:0], kept[:0], size)
    return Nodes(names[:count], kept[:count], size)


@inner
def is_matching(first: Nodes, second: Nodes) -> bool:
    """Tell whether the sides have equal sizes, and each has equal weights."""
    is_square = first.names.size == second.names.size
    return is_square and are_equal(first.weights) and are_equal(second.weights)


@allocating_kernel
def _with_last(values: Floats, factor: float, fill: float, last: float) -> Floats:
    """Return `values * factor + fill`, with `last` appended."""
    longer = np.empty((1, values.size + 1))[0]
    for at in range(values.size):
        longer[at] = values[at] * factor + fill
    longer[values.size] = last
    return longer


@inner
def normalise(weights: Floats) -> None:
    """Scale weights to sum to 1, in place."""
    total = total_weight(weights)
    for node in range(weights.size):
        weights[node] /= total


@allocating_kernel
def paired_masses(a: Floats, b: Floats) -> tuple[Integers, Integers, bool]:
    """Turn weights from `with_mass` into masses with equal totals. Also tells if they are exact."""
    a_mass, b_mass, are_exact = whole_masses(a, b)
    if not are_exact:
        a, b = a.copy(), b.copy()
        normalise(a)
        normalise(b)
        a_mass, b_mass = apportioned_masses(a, b, np.empty((1, 0), np.intp)[0], signed(1))
    return a_mass, b_mass, are_exact


@allocating_kernel
def unsolved() -> Optimum:
    """Return what a kernel gives for a problem that the driver must take: a cost of NaN."""
    names, floats = np.empty((1, 0), np.intp)[0], np.empty((1, 0))[0]
    return Optimum(np.nan, names, names, floats, floats, floats, (0.0, 0.0))


@allocating_kernel
def _start_of(costs: Floats, rows: Nodes, columns: Nodes, u: Floats, of_rows: bool) -> Floats:
    """Turn the caller's potentials `u`, for the rows or else the columns, into the core's start."""
    start = np.empty((1, costs.shape[1]))[0]
    if not of_rows:
        for at, name in enumerate(columns.names):
            start[at] = -u[name]
        return start[: columns.names.size]
    for at in range(0, start.size, WIDTH):
        store(start, at, repeat(-np.inf))
    for row, name in enumerate(rows.names):
        for at in range(0, start.size, WIDTH):
            store(start, at, larger(u[name] - load(costs, (row, at)), load(start, at)))
    return start[: columns.names.size]


@allocating_kernel
def solve_weighted(
    costs: Costs,
    first: Nodes,
    second: Nodes,
    is_flipped: bool,
    staying: tuple[float, float],
    u: Floats,
) -> Optimum:
    """Solve between the caller's two sides. The first has the matrix's rows, unless `is_flipped`.

    `staying` is (moved, price). If `moved` is positive, only that much mass moves, and if `price`
    is, each unit that does not move costs that much. Otherwise each side's weights are scaled to
    sum to 1, and `u` may have starting potentials for the first side.

    The result is for the matrix's values, with no `floor`. Nodes with no mass get zero potentials.
    """
    rows, columns = (second, first) if is_flipped else (first, second)
    a, b, whole, start = columns.weights, rows.weights, 1.0, u[:0]
    (moved, price), n, m = staying, a.size, b.size
    if moved or price:
        a_total, b_total = total_weight(a), total_weight(b)
        a_spare, b_spare = max(b_total - moved, 0.0), max(a_total - moved, 0.0)
        dummies, between = (signed(a_spare > 0), signed(b_spare > 0)), np.inf if moved else 0.0
        stays = _with_last(a, 0.0, 0.0, between), _with_last(b, 0.0, price, between)
        values = bordered(costs.values, dummies, *stays)
        a = _with_last(a, 1.0, 0.0, a_spare)[: n + dummies[0]]
        b, whole = _with_last(b, 1.0, 0.0, b_spare)[: m + dummies[1]], a_total + a_spare
        costs = Costs(values, *costs[1:4], costs.most / whole, dummies)
    elif u.size:
        start = _start_of(costs.values, rows, columns, u, not is_flipped)
    a_mass, b_mass, _ = paired_masses(a, b)
    plan, potential, cost, is_trusted, _, _ = solve_small(costs, a_mass, b_mass, start, flag(True))
    if not is_trusted or cost == np.inf:
        return Optimum(cost if is_trusted else np.nan, *unsolved()[1:])

    arcs, count, total = plan.a.size, signed(0), 0.0
    ends, floats = np.empty((2, arcs), np.intp), np.empty((1, arcs + rows.size + columns.size))[0]
    masses, of_rows, of_columns = floats[:arcs], floats[arcs:], floats[arcs + rows.size :]
    for arc in range(arcs):
        total += to_float(plan.flow, arc)
    for arc in range(arcs):
        if plan.a[arc] < n and plan.b[arc] < m:
            ends[0, count], ends[1, count] = rows.names[plan.b[arc]], columns.names[plan.a[arc]]
            masses[count], count = to_float(plan.flow, arc) / total * whole, count + 1
    for node in range(of_rows.size):
        of_rows[node] = 0.0
    for at in range(m):
        of_rows[rows.names[at]] = potential.b[at]
    for at in range(n):
        of_columns[columns.names[at]] = 0.0 - potential.a[at]
    ceilings = (price + potential.a[n], -potential.b[m]) if price else (0.0, 0.0)
    one, other, of_rows = ends[0][:count], ends[1][:count], of_rows[: rows.size]
    if is_flipped:
        one, other, of_rows, of_columns = other, one, of_columns, of_rows
        ceilings = ceilings[1], ceilings[0]
    return Optimum(cost * whole, one, other, masses[:count], of_rows, of_columns, ceilings)
