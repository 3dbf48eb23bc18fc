"""The splits of a permutation test: their distances, or only whether they reach a threshold."""

import math
from typing import NamedTuple

import numpy as np

from ..costs.many_axes import point_cost
from ..costs.measured import MeasuredCost
from ..costs.points import PointCost
from ..driver.solve import distance
from ..geometry.kd_order import kd_order
from ..geometry.measured import AnyGround, Measured
from ..geometry.metrics import axes_of
from ..geometry.scale import has_underflowed, unit_exponent
from ..problem.problem import Problem
from ..runtime.jit import Floats, Integers
from ..runtime.run import Decided, Run, Threshold
from .greedy_bound import greedy_cost

# A distance within this relative error below the observed one counts as equal to it.
_TIE = 1e-12


class Pool(NamedTuple):
    """Both samples together, in cell order. Point i is row `order[i]` of the input.

    The `cost` is between all those points. All splits share its scale, 2 to the `exponent`.
    """

    cost: PointCost | MeasuredCost
    order: Integers
    exponent: int
    observed: float

    @property
    def threshold(self) -> float:
        """The least distance that counts as reaching the observed one."""
        return self.observed * (1 - _TIE)


def pool_of(ground: AnyGround, x: Floats, y: Floats) -> Pool:
    """Pool two samples, and find the distance between them."""
    points, run = np.concatenate([x, y]), Run()
    if isinstance(ground, Measured):
        cost, order = MeasuredCost(ground.between(x, y), points, points), np.arange(len(points))
        pool = Pool(cost, order, cost.unit_exponent(), math.nan)
        return pool._replace(observed=_distance(pool, order < len(x), run))
    order = kd_order(points, axes_of(ground, points), run.threads.checkpoint)
    observed = distance(Problem(point_cost(ground, x, y)), run)
    points = points[order]
    return Pool(point_cost(ground, points, points), order, unit_exponent(ground, x, y), observed)


def _distance(pool: Pool, in_first: np.ndarray, run: Run) -> float:
    run.threads.checkpoint()
    cost = pool.cost.take(np.flatnonzero(in_first), np.flatnonzero(~in_first))
    return distance(Problem(cost), run)


def split_distances(pool: Pool, masks: np.ndarray, run: Run) -> list[float]:
    return [_distance(pool, in_first, run) for in_first in masks]


def judge_splits(pool: Pool, masks: np.ndarray, run: Run) -> list[float]:
    """Return for each split a number on the same side of the threshold as its distance.

    The greedy plan is tried first. Then the solver runs only until its own bounds decide, which is
    1.4 times as fast if the samples differ slightly.
    """
    if pool.observed == 0:
        return [0.0] * len(masks)
    target = math.ldexp(pool.threshold, pool.exponent) ** pool.cost.p
    if isinstance(pool.cost, MeasuredCost) or has_underflowed(pool.cost.p, target):
        return split_distances(pool, masks, run)
    ground = pool.cost.ground.scaled(pool.exponent)
    scaled = ground.space.scaled(pool.cost.a, pool.exponent)
    verdicts = []
    for in_first in masks:
        run.threshold = Threshold(target)
        try:
            run.threshold.compare(0.0, greedy_cost(ground, scaled, in_first))
            verdicts.append(_distance(pool, in_first, run))
        except Decided as verdict:
            verdicts.append(math.inf if verdict.above else -math.inf)
    return verdicts
