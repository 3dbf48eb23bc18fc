"""Solving on a whole cost matrix, which has a row for each b and is padded with infinity."""

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import assign, is_zero
from ..costs.dummies import bordered
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers, allocating_kernel, signed
from ..solvers.dense_hungarian import match_dense
from ..solvers.dense_simplex import transport_dense
from .masses import are_equal, paired_masses, total_weight


class SmallResult(NamedTuple):
    """A plan, its potentials, its cost per unit of mass, and the number of pivots.

    Unless `is_precise`, the potentials are so large that their rounding may hide a better plan.
    """

    plan: Plan
    potential: Sides
    cost: float
    is_precise: bool
    pivots: int


@allocating_kernel
def by_hungarian(costs: Floats, n: int) -> SmallResult:
    """Match each b to a different one of `n` nodes a. The cost is NaN if the method stalls.

    Potentials never far exceed the cost.
    """
    partner, a_potential, b_potential, cost = match_dense(costs, n, np.bool_(True))
    columns, flow = np.empty((1, partner.size), np.intp)[0], np.empty((partner.size, 1), np.int64)
    for b in range(partner.size):
        columns[b], flow[b, 0] = b, 1
    plan = Plan(partner, columns, flow)
    return SmallResult(plan, Sides(a_potential, b_potential), cost, True, signed(0))


@allocating_kernel
def by_simplex(costs: Floats, a_mass: Integers, b_mass: Integers) -> SmallResult:
    """Transport positive masses with equal totals."""
    basis, cost, is_precise, pivots = transport_dense(costs, a_mass, b_mass)
    n, ends, count = basis.first_b, np.empty((2, basis.root), np.intp), signed(0)
    for node in range(basis.root):
        if not is_zero(basis.flow, node):
            above = basis.parent[node]
            ends[0, count], ends[1, count] = min(node, above), max(node, above) - n
            assign(basis.flow, count, basis.flow, node)
            count += 1
    plan = Plan(ends[0][:count], ends[1][:count], basis.flow[:count])
    potential = Sides(basis.potential[:n], basis.potential[n : basis.root])
    return SmallResult(plan, potential, cost, is_precise, pivots)


@allocating_kernel
def _with_last(values: Floats, fill: float, last: float) -> Floats:
    """Return `values` with `last` appended. Unless `fill` is NaN, it replaces every value."""
    longer = np.empty((1, values.size + 1))[0]
    for at in range(values.size):
        longer[at] = values[at] if math.isnan(fill) else fill
    longer[values.size] = last
    return longer


@allocating_kernel
def solve_small(
    costs: Floats, a: Floats, b: Floats, moved: float, price: float
) -> tuple[SmallResult, float]:
    """Solve for positive weights. Also returns the mass that the whole plan stands for.

    If `moved` is positive, only that much mass moves. If `price` is positive, the nodes b pay it
    for each unit that they keep. In both cases the result includes dummy nodes, whose masses are
    rounded. Otherwise each side's weights are scaled to sum to 1.
    """
    whole = 1.0
    if moved or price:
        a_total, b_total = total_weight(a), total_weight(b)
        a_spare, b_spare = max(b_total - moved, 0.0), max(a_total - moved, 0.0)
        dummies, between = (signed(a_spare > 0), signed(b_spare > 0)), np.inf if moved else 0.0
        costs = bordered(costs, dummies, _with_last(a, 0.0, between), _with_last(b, price, between))
        a = _with_last(a, np.nan, a_spare)[: a.size + dummies[0]]
        b = _with_last(b, np.nan, b_spare)[: b.size + dummies[1]]
        whole = a_total + a_spare
    elif a.size == b.size and are_equal(a) and are_equal(b):
        result = by_hungarian(costs, a.size)
        if not math.isnan(result.cost):
            return result, whole
    a_mass, b_mass, _ = paired_masses(a, b)
    return by_simplex(costs, a_mass, b_mass), whole
