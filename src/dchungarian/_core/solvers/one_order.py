"""The plan between two sides whose nodes stand in one order, along a line or a cut circle."""

import numpy as np

from ..problem.types import Plan, Sides
from ..runtime.jit import Integers
from .north_west import north_west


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
