"""The core for small problems: one solve on a whole cost matrix, and one verdict on its result."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import assign, is_less, is_zero, to_float
from ..geometry.ground import COST_CAP
from ..pricing.matrix.entries import LOWEST_COST
from ..problem.candidates import TOLERANCE
from ..problem.precision import ACCURACY, has_lost_digits
from ..problem.types import Plan, Sides
from ..runtime.jit import Floats, Integers, allocating_kernel, flag, inner, signed
from ..solvers.dense_hungarian import B_POTENTIAL, POTENTIAL, match_dense
from ..solvers.dense_simplex import transport_dense
from ..solvers.dijkstra import PARTNER, QUEUE
from ..solvers.sinkhorn import rough_potentials

# Passed in the place of starting potentials.
NO_START = np.empty(0)
# Where masses were rounded, a cost under this share of the longest move may come from that alone.
# Only the routes for large problems can remove that error.
ABOVE_RESIDUE = 2.0**-17
# Up to this many entries, with their padding, the simplex method is faster with no start.
_WORTH_A_START = 48


class Costs(NamedTuple):
    """A matrix of non-negative `values`, with a row for each b, padded with infinity.

    The other fields are for the verdict. `floor` was subtracted from the caller's costs. The value
    `forbidden` stands for infinity. A total under `least` is not to be trusted, and one over
    `most` is not wanted. The last nodes of
    each side may be `rounded_dummies`, whose masses are right only up to rounding.
    """

    values: Floats
    floor: float = 0.0
    forbidden: float = np.inf
    least: float = 0.0
    most: float = np.inf
    rounded_dummies: tuple[int, int] = (0, 0)


class SmallResult(NamedTuple):
    """A plan, its potentials, its cost for a unit of mass, and the verdict on them.

    The first `of_a` arcs each have an a of their own, and the others each a b of their own.
    `pivots` is -1 if the Hungarian method gave the plan. A cost that proved to be over `most` is
    infinite, and has no plan.
    """

    plan: Plan
    potential: Sides
    cost: float
    is_trusted: bool
    of_a: int
    pivots: int


@inner
def _are_alike(mass: Integers, other: Integers) -> bool:
    """Tell whether all the masses equal the first of `other`."""
    node = 0
    while node < len(mass) and not (is_less(mass, node, other, 0) or is_less(other, 0, mass, node)):
        node += 1
    return node == len(mass)


@inner
def _judged(costs: Costs, plan: Plan, potential: Sides) -> tuple[float, bool, bool]:
    """Return a plan's cost, whether its potentials are precise, and whether all else is sound.

    They are not precise if they are so large that their rounding may hide a better plan. A plan
    that costs nothing gets potentials of zero, which prove it.
    """
    n, m = potential.a.size - costs.rounded_dummies[0], potential.b.size - costs.rounded_dummies[1]
    mass = cost = slack = size = gross = clear = real = costliest = 0.0
    low, high = np.inf, -np.inf
    for arc in range(plan.a.size):
        a, b, flow = plan.a[arc], plan.b[arc], to_float(plan.flow, arc)
        value, first, second = costs.values[b, a], potential.a[a], potential.b[b]
        mass += flow
        cost += flow * value
        size += flow * (abs(first) + abs(second))
        slack += flow * abs(value + (first - second))
        low, high = min(low, first), max(high, second)
        if a < n and b < m:
            entry, costliest = abs(value + costs.floor), max(costliest, value)
            real, gross = real + flow * value, gross + flow * entry
            clear += flow * min(value, entry)
    has_dummies = n + m < potential.a.size + potential.b.size
    if costliest == 0 and not has_dummies:
        for side in potential:
            for node in range(side.size):
                side[node] = 0.0
        return 0.0, True, costs.least == 0
    is_precise = slack + 2 * TOLERANCE * size <= ACCURACY * cost
    is_sound = real >= max(costs.least, LOWEST_COST) * mass and costliest < costs.forbidden
    if has_dummies:
        is_sound &= clear > ABOVE_RESIDUE * (high - low) * mass
    return cost / mass, is_precise and not has_lost_digits(real, size, gross), is_sound


@inner
def _is_usable(start: Floats) -> bool:
    count = 0
    for potential in start:
        count += abs(potential) <= COST_CAP
    return count == start.size


@allocating_kernel
def _by_hungarian(
    costs: Costs, a_mass: Integers, b_mass: Integers, start: Floats, is_cold: bool
) -> tuple[SmallResult, bool]:
    """Return the result, and whether it is precise. If searches are long, the cost is NaN."""
    n, m = len(a_mass), len(b_mass)
    work, links, is_done = match_dense(costs.values, n, start, is_cold)
    plan = Plan(links[PARTNER, :m], links[QUEUE, :m], b_mass)
    potential = Sides(work[POTENTIAL, :n], work[B_POTENTIAL, :m])
    verdict = _judged(costs, plan, potential) if is_done else (np.nan, True, False)
    cost, is_precise, is_sound = verdict
    found = SmallResult(plan, potential, cost, is_precise and is_sound, signed(0), signed(-1))
    return found, is_precise


@allocating_kernel
def _by_simplex(
    costs: Costs, a_mass: Integers, b_mass: Integers, start: Floats
) -> tuple[SmallResult, bool]:
    """Return the result, and whether it is precise."""
    n, m = len(a_mass), len(b_mass)
    basis, pivots = transport_dense(costs.values, a_mass, b_mass, start)
    ends, count, of_a = np.empty((2, n + m), np.intp), signed(0), signed(0)
    for node in range(basis.root):
        if not is_zero(basis.flow, node):
            above = basis.parent[node]
            ends[0, count], ends[1, count] = min(node, above), max(node, above) - n
            assign(basis.flow, count, basis.flow, node)
            count, of_a = count + 1, of_a + (node < n)
    plan = Plan(ends[0, :count], ends[1, :count], basis.flow[:count])
    potential = Sides(basis.potential[:n], basis.potential[n : basis.root])
    cost, is_precise, is_sound = _judged(costs, plan, potential)
    return SmallResult(plan, potential, cost, is_precise and is_sound, of_a, pivots), is_precise


@allocating_kernel
def solve_small(
    costs: Costs, a_mass: Integers, b_mass: Integers, start: Floats, may_match: bool
) -> SmallResult:
    """Transport positive masses with equal totals. It is fastest if the nodes b are the more.

    If all masses are equal and it `may_match`, the Hungarian method is tried first. Then there may
    also be spare nodes a, which get no partner.

    `start` has potentials for the nodes a. With `NO_START`, Sinkhorn's method gives them, but the
    Hungarian method first tries without. Any start gives the same optimum. If one leaves the
    potentials too large to trust, the solve is repeated cold, with none.
    """
    is_matching = may_match and _are_alike(a_mass, a_mass) and _are_alike(b_mass, a_mass)
    is_cold = not _is_usable(start)
    start = start[: 0 if is_cold else start.size]
    wants_start = not (is_matching or is_cold or start.size) and costs.values.size > _WORTH_A_START
    while True:
        if wants_start:
            start = rough_potentials(costs.values, a_mass, b_mass, costs.most)
            if not start.size:
                none = Plan(a_mass[0, :0], a_mass[0, :0], a_mass[:0]), Sides(start, start)
                return SmallResult(*none, np.inf, flag(True), signed(0), signed(0))
        if is_matching:
            found, is_precise = _by_hungarian(costs, a_mass, b_mass, start, is_cold)
            if wants_start := np.isnan(found.cost) and not start.size:
                continue
        if not is_matching or np.isnan(found.cost):
            found, is_precise = _by_simplex(costs, a_mass, b_mass, start)
        if is_precise or is_cold:
            return found
        start, is_cold, wants_start = start[:0], flag(True), flag(False)
