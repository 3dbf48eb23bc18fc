"""Transport with p = 1 between points on one great circle: angles, bearings or times of day.

The flow on each gap between neighbours is the surplus of mass up to there, less a constant. The
best constant is the median of those surpluses, weighted by the lengths of the gaps (Werman, Peleg,
Melter and Kong, 1986). The gap that has it carries no flow, so the circle can be cut there, and
solved as a line. Half of all pairs tie here, so pricing would take hundreds of times as long.
"""

import math

import numpy as np

from ..arithmetic.limbs import to_floats
from ..arithmetic.two_sum import running_sums
from ..problem.cost import centred
from ..problem.network import Network
from ..problem.precision import ACCURACY, is_tight, total_cost
from ..problem.types import Plan, Sides, Solution, plain_duals
from ..runtime.jit import Floats
from ..runtime.run import Run
from .north_west import north_west

# The sum of the gaps between two points is within this share of a full turn of their distance.
_ROUNDING = 2.0**-48


def _potentials(plan: Plan, gaps: Floats) -> Floats:
    """Return a potential for each place, and for the first again. It rises along the flow.

    Over the gaps with no flow it has one slope too, which brings it back to where it began.
    """
    ends = (np.bincount(side, minlength=gaps.size) for side in (plan.a, plan.b))
    slopes = np.sign(np.cumsum(np.subtract(*ends)))
    level = -math.fsum(slopes * gaps) / (math.fsum(gaps[slopes == 0]) or 1.0)
    rises = np.where(slopes, slopes, min(max(level, -1.0), 1.0)) * gaps
    return running_sums(np.append(0.0, rises))


def solve_on_circle(network: Network, _: Run) -> Solution:
    """Solve between distinct points. If the rounding of the angles matters, it is not proved."""
    cost, mass, n = network.cost, network.mass, network.cost.shape[0]
    assert cost.clouds is not None
    angles = cost.clouds.circle_angles()
    assert angles is not None
    order = np.argsort(angles, kind="stable")
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    surplus = running_sums(np.concatenate([to_floats(mass.a), -to_floats(mass.b)])[order])
    ranked = np.argsort(surplus)
    cut = ranked[np.searchsorted(np.cumsum(gaps[ranked]), np.pi)] + 1
    order, gaps = np.roll(order, -cut), np.roll(gaps, -cut) * cost.clouds.ground.radius
    places = Sides(np.flatnonzero(order < n), np.flatnonzero(order >= n))
    nodes = Sides(order[places.a], order[places.b] - n)
    plan, potential = north_west(*mass.take(nodes)), np.empty(order.size)
    heights = _potentials(plan.renumbered(places), gaps)
    potential[order] = centred(heights[:-1])
    plan, duals = plan.renumbered(nodes), plain_duals(Sides(potential[:n], potential[n:]))
    total = total_cost(plan, costs := cost.of_arcs(plan.a, plan.b))
    violation = abs(heights[-1]) + _ROUNDING * gaps.sum()
    is_proved = violation <= ACCURACY * total and is_tight(plan, duals, costs)
    return Solution(plan, total, duals, bool(is_proved))
