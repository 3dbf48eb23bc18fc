"""Transport on the line, where the plan that keeps the order is optimal for every p >= 1."""

import numpy as np

from .ground import Ground, edge_costs
from .jit import Floats, Integers, kernel
from .limbs import add, assign, is_less, is_zero
from .precision import ACCURACY, mean_size
from .problem import Cloud, Found, Plan, Sides
from .sums import add_exactly

# Points this close to a line, for its length, are worth trying as if they were on it.
_STRAIGHT = 2.0**-42
# What each step can lose of a sum that is kept in two floats.
_PAIR_ROUNDING = 2.0**-102
# The rounding of a long edge's cost goes into the nearby potentials, however light the edge.
_COST_ROUNDING = 2.0**-52


def _varying_axes(a: Floats, b: Floats) -> int:
    return int(((a != a[0]).any(axis=0) | (b != a[0]).any(axis=0)).sum())


def widest_axis(a: Floats, b: Floats) -> int:
    """Return the axis to sort on."""
    low, high = np.minimum(a.min(axis=0), b.min(axis=0)), np.maximum(a.max(axis=0), b.max(axis=0))
    return int((high - low).argmax())


def _on_one_line(points: Floats) -> bool:
    with np.errstate(all="ignore"):
        offsets = points - points[0]
        row, axis = np.unravel_index(np.abs(offsets).argmax(), offsets.shape)
        length = offsets[row, axis]
        misses = offsets - np.outer(offsets[:, axis] / length, offsets[row])
        return bool(length == 0 or np.abs(misses).max() <= _STRAIGHT * abs(length))


def is_straight(a: Floats, b: Floats) -> bool:
    """Tell whether both clouds lie on one line, to rounding. A few points usually say no."""
    return _on_one_line(np.concatenate([a[:4], b[:4]])) and _on_one_line(np.concatenate([a, b]))


@kernel
def fill_staircase(a_left: Integers, b_left: Integers, plan: Plan) -> int:
    """Use up two sequences of masses in their order, and return the number of edges written."""
    i = j = count = 0
    while i < len(a_left):
        if is_less(a_left, i, b_left, j):
            assign(plan.flow, count, a_left, i)
        else:
            assign(plan.flow, count, b_left, j)
        add(a_left, i, -1, plan.flow, count)
        add(b_left, j, -1, plan.flow, count)
        plan.a[count], plan.b[count] = i, j
        i, j, count = i + is_zero(a_left, i), j + is_zero(b_left, j), count + 1
    return count


def staircase(a_mass: Integers, b_mass: Integers) -> Plan:
    """Return the plan that pairs two sequences of positive masses, of one total, in their order."""
    room = len(a_mass) + len(b_mass)
    plan = Plan(
        np.empty(room, np.intp),
        np.empty(room, np.intp),
        np.empty((room, a_mass.shape[1]), np.int64),
    )
    count = fill_staircase(a_mass.copy(), b_mass.copy(), plan)
    return Plan(*(column[:count] for column in plan))


@kernel
def _climb(terms: Floats, costs: Floats, middle: int, levels: Floats) -> None:
    """Add up the steps outwards from the middle edge, into the two halves of y(a) and of y(b)."""
    for direction in (1, -1):
        edge, high, low = middle, 0.0, 0.0
        while 0 <= edge < costs.size:
            levels[0, edge], levels[1, edge] = high, low
            levels[2, edge], levels[3, edge] = add_exactly(high, low, costs[edge])
            for term in terms[edge + (direction > 0)]:
                high, low = add_exactly(high, low, direction * term)
            edge += direction


def solve_on_line(ground: Ground, a: Cloud, b: Cloud) -> Found:
    """Solve between sorted clouds. A slanting line is straight only to rounding, so is not sure.

    From one edge of the plan to the next, y(a) may rise by anything that violates neither of the
    two edges that cross between them. It takes the step nearest to zero, so that it stays small.
    """
    plan = staircase(a.mass, b.mass)
    costs = edge_costs(ground, a.points, plan.a, b.points, plan.b)
    back = edge_costs(ground, a.points, plan.a[1:], b.points, plan.b[:-1])
    forth = edge_costs(ground, a.points, plan.a[:-1], b.points, plan.b[1:])
    same_a, same_b = plan.a[1:] == plan.a[:-1], plan.b[1:] == plan.b[:-1]
    rises = ~same_a & (same_b | (costs[:-1] > back))
    falls = ~same_a & ~rises & (forth < costs[1:])
    terms = np.zeros((costs.size + 1, 2))
    terms[1:-1, 0] = rises * costs[:-1] + falls * forth
    terms[1:-1, 1] = -(rises * back + falls * costs[1:])
    levels = np.empty((4, costs.size))
    _climb(terms, costs, int(np.searchsorted(np.cumsum(plan.shares()), 0.5)), levels)
    a_levels, b_levels = np.empty((2, a.size)), np.empty((2, b.size))
    a_levels[:, plan.a], b_levels[:, plan.b] = levels[:2], levels[2:]
    high, rest = Sides(a_levels[0], b_levels[0]), Sides(a_levels[1], b_levels[1])
    base = Sides(high.a[:, None], high.b[:, None])
    noise = _PAIR_ROUNDING * costs.size * mean_size(plan, high) + _COST_ROUNDING * costs.max()
    is_precise = noise <= ACCURACY * (plan.shares() * costs).sum()
    return Found(plan, base, rest, bool(is_precise) and _varying_axes(a.points, b.points) <= 1)
