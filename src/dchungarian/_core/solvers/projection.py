"""Transport with p = 1 between clouds in which one direction dominates, such as a time stamp.

No projection stretches a distance, so the potentials of the problem on a line violate no arc. If
the plan that sorts along that line costs hardly more in space, they prove it. Pricing would be 20
times as slow, since nearly all arcs that go the same way tie.
"""

import numpy as np

from ..arithmetic.two_sum import running_sums
from ..problem.cost import centred
from ..problem.network import Network
from ..problem.precision import ACCURACY, is_tight, total_cost
from ..problem.types import Sides, Solution, plain_duals
from ..runtime.jit import Floats
from ..runtime.samples import middle_of, sample_of
from .north_west import plan_along

# A direction dominates if the spread across it is under this share of the spread along it.
_THIN = 1e-3
_ROUNDING = 2.0**-52


def main_direction(a: Floats, b: Floats, norm: float) -> Floats | None:
    """Return a direction that dominates, scaled so that projecting on it stretches no distance."""
    sample = np.concatenate([sample_of(a), sample_of(b)]) / 4
    sample -= middle_of(sample)
    sample /= np.abs(sample).max() or 1.0
    direction = sample[np.abs(sample).max(axis=1).argmax()]
    for _ in range(2):  # The power method needs no more where one direction dominates.
        direction = sample @ direction @ sample
        direction /= np.linalg.norm(direction) or 1.0
    across = sample - np.outer(sample @ direction, direction)
    if not np.linalg.norm(across) < _THIN * np.linalg.norm(sample):
        return None
    if norm == 1:
        return np.sign(direction) * (np.abs(direction) > _THIN)
    widest = np.eye(1, direction.size, np.abs(direction).argmax())[0]
    return direction if norm == 2 else widest


def solve_by_projection(network: Network) -> Solution | None:
    """Return the plan that sorts along the main direction, if the projection proves it."""
    cost, n = network.cost, network.cost.shape[0]
    assert cost.clouds is not None
    ground, a, b = cost.clouds
    if (direction := main_direction(a, b, ground.norm)) is None:
        return None
    steps = np.concatenate([a, b]) - middle_of(a)
    places = steps @ direction
    order = places.argsort()
    (plan, slopes), potential = plan_along(order, network.mass), np.empty(order.size)
    rises = slopes[:-1] * np.diff(places[order])
    potential[order] = centred(running_sums(np.append(0.0, rises)))
    duals = plain_duals(Sides(potential[:n], potential[n:]))
    total = total_cost(plan, costs := cost.of_arcs(plan.a, plan.b))
    if not is_tight(plan, duals, costs):
        return None
    noise = _ROUNDING * (direction.size + 4) * (np.abs(steps) @ np.abs(direction)).max()
    return Solution(plan, total, duals, bool(2 * noise <= ACCURACY * total))
