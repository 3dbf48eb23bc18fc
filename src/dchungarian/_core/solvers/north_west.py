"""The north-west corner rule: the plan that keeps the order of both sides."""

import numpy as np

from ..arithmetic.limbs import add, assign, is_less, is_zero
from ..problem.types import Plan, Sides
from ..runtime.jit import Integers, allocating_kernel, inner


@inner
def _fill(a_left: Integers, b_left: Integers, plan: Plan) -> int:
    """Use up two sequences of masses in their order, and return the number of arcs written."""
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


@allocating_kernel
def north_west(a_mass: Integers, b_mass: Integers) -> Plan:
    """Return the plan that pairs two sequences of positive masses, of one total, in their order."""
    room = len(a_mass) + len(b_mass)
    ends, flow = np.empty((2, room), np.intp), np.empty((room, a_mass.shape[1]), np.int64)
    count = _fill(a_mass.copy(), b_mass.copy(), Plan(ends[0], ends[1], flow))
    return Plan(ends[0][:count], ends[1][:count], flow[:count])


def plan_along(order: Integers, mass: Sides) -> tuple[Plan, Integers]:
    """Return the plan that keeps an `order` of the nodes a and then b, numbered as one.

    Also returns which way mass flows over the gap after each place: 1, -1, or 0 for no flow.
    """
    n = len(mass.a)
    places = Sides(np.flatnonzero(order < n), np.flatnonzero(order >= n))
    nodes = Sides(order[places.a], order[places.b] - n)
    plan = north_west(*mass.take(nodes))
    ends = (np.bincount(side, minlength=order.size) for side in plan.renumbered(places)[:2])
    return plan.renumbered(nodes), np.sign(np.cumsum(np.subtract(*ends)))
