"""Transport between points on one circle: angles, bearings or times of day.

An optimal plan keeps the order round the circle, so it is the north-west corner plan from a good
place to begin on each side. With p = 1 half of all pairs tie, and pricing would take hundreds of
times as long.
"""

import math

import numpy as np

from ..arithmetic.limbs import to_floats, to_shares
from ..arithmetic.two_sum import running_sums
from ..geometry.space import Ring
from ..problem.cost import Cost, centred
from ..problem.network import Network
from ..problem.precision import ACCURACY, is_tight, total_cost
from ..problem.types import Plan, Sides, Solution, plain_duals
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .north_west import north_west, plan_along

# The relative error of a potential, and the halvings that find a shift of mass to rounding.
_ROUNDING, _HALVINGS = 2.0**-51, 52


def _potentials(slopes: Integers, gaps: Floats) -> Floats:
    """Return a potential for each place, and for the first again. It rises along the flow.

    Over the gaps with no flow it has one slope too, which brings it back to where it began.
    """
    level = -math.fsum(slopes * gaps) / (math.fsum(gaps[slopes == 0]) or 1.0)
    rises = np.where(slopes, slopes, min(max(level, -1.0), 1.0)) * gaps
    return running_sums(np.append(0.0, rises))


def _by_median(network: Network, ring: Ring, radius: float) -> Solution:
    """Solve for p = 1. If the rounding of the places matters, the result is not proved.

    The flow on each gap between neighbours is the surplus of mass up to there, less a constant. The
    best constant is the median of those surpluses, weighted by the lengths of the gaps (Werman,
    Peleg, Melter and Kong, 1986). The gap that has it carries no flow, so the circle is cut there.
    """
    cost, mass, n = network.cost, network.mass, network.cost.shape[0]
    order, half = np.argsort(ring.places, kind="stable"), ring.turn / 2
    along = ring.places[order]
    gaps = np.append(np.diff(along), (half - along[-1]) + (along[0] + half))
    surplus = running_sums(np.concatenate([to_floats(mass.a), -to_floats(mass.b)])[order])
    ranked = np.argsort(surplus)
    cut = ranked[np.searchsorted(np.cumsum(gaps[ranked]), half)] + 1
    order, gaps = np.roll(order, -cut), np.roll(gaps, -cut) * radius
    (plan, slopes), potential = plan_along(order, mass), np.empty(order.size)
    heights = _potentials(slopes, gaps)
    potential[order] = centred(heights[:-1])
    duals = plain_duals(Sides(potential[:n], potential[n:]))
    total = total_cost(plan, costs := cost.of_arcs(plan.a, plan.b))
    violation = abs(heights[-1]) + _ROUNDING * np.abs(heights).max() + ring.error * radius
    is_proved = violation <= ACCURACY * total and is_tight(plan, duals, costs)
    return Solution(plan, total, duals, bool(is_proved))


def _beginnings(places: Sides, mass: Sides, turn: float, p: float) -> tuple[int, int]:
    """Return a sorted node of each side whose masses begin together in an optimal plan.

    The cost is convex in how far one side's mass is shifted against the other's. Its slope changes
    sign where a boundary between two b passes one between two a (Delon, Salomon and Sobolevski).
    """
    ends_a, ends_b = (running_sums(to_shares(side)) for side in mass)
    ends_a = np.concatenate([ends_a + lap for lap in (-1, 0, 1)])[:-1]
    unrolled = np.concatenate([places.a + lap * turn for lap in (-1, 0, 1)])
    pairs = np.array([places.b, np.append(places.b[1:], places.b[0] + turn)])
    low, high = -1.0, 1.0
    most: Integers = ends_a.searchsorted(ends_b - low)
    least: Integers = ends_a.searchsorted(ends_b - high)
    for _ in range(_HALVINGS):
        shift, nodes, open_ = (low + high) / 2, least.copy(), np.flatnonzero(least != most)
        if open_.size <= 1 and (most - least).max() <= 1:
            break
        nodes[open_] = ends_a.searchsorted(ends_b[open_] - shift)
        lengths = np.abs(pairs - unrolled[nodes])
        before, after = (lengths / (lengths.max() or 1.0)) ** p
        if (after - before).sum() > 0:
            high, least = shift, nodes
        else:
            low, most = shift, nodes
    passing = int((most - least).argmax())
    return int(most[passing]), passing + 1


def _closed_potentials(cost: Cost, plan: Plan) -> Sides:
    """Return potentials for a plan that goes round the circle in order.

    As on the line, each step of y(a) has a range, and takes the value nearest to zero. Here the
    steps must also add up to zero, and share what is missing by how much room each has left.
    """
    costs, last = cost.of_arcs(plan.a, plan.b), Sides(np.roll(plan.a, 1), np.roll(plan.b, 1))
    lowest = np.roll(costs, 1) - cost.of_arcs(plan.a, last.b)
    highest = np.maximum(cost.of_arcs(last.a, plan.b) - costs, lowest)
    steps = np.minimum(np.maximum(lowest, 0.0), highest)
    missing = -math.fsum(steps)
    room = np.minimum(highest - steps if missing > 0 else steps - lowest, abs(missing))
    heights = centred(running_sums(steps + room * (missing / (room.sum() or 1.0))))
    potential = Sides(*map(np.empty, cost.shape))
    potential.a[plan.a], potential.b[plan.b] = heights, heights + costs
    return potential


def solve_on_circle(network: Network, _: Run) -> Solution:
    """Solve between distinct points. For p above 1, the driver must still prove the result."""
    cost, n = network.cost, network.cost.shape[0]
    assert cost.clouds is not None
    ring = cost.clouds.ring()
    assert ring is not None
    if cost.p == 1:
        return _by_median(network, ring, cost.clouds.ground.radius)
    places = Sides(ring.places[:n], ring.places[n:])
    order = Sides(places.a.argsort(), places.b.argsort())
    firsts = _beginnings(places.take(order), network.mass.take(order), ring.turn, cost.p)
    order = Sides(*(np.roll(side, -first) for side, first in zip(order, firsts, strict=True)))
    plan = north_west(*network.mass.take(order)).renumbered(order)
    total = total_cost(plan, cost.of_arcs(plan.a, plan.b))
    return Solution(plan, total, plain_duals(_closed_potentials(cost, plan)), False)
