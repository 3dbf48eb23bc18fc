"""Distances between the two parts of a pooled sample, and quick verdicts on them."""

import math
from typing import NamedTuple

import numpy as np

from .greedy import greedy_cost
from .ground import Ground, axes_of
from .jit import Floats, Integers
from .problem import Problem
from .quadtree import cell_order
from .scale import ground_at, has_underflowed, rescaled, unit_exponent
from .solver import distance_between
from .workers import Decided, Workers

# A distance this close under the observed one, relatively, is the same but for rounding.
_TIE = 1e-12


class Pool(NamedTuple):
    """Both samples in one cell order, which took point i from row `order[i]`.

    All splits share one scale, 2 to the `exponent`, since they share their points.
    """

    ground: Ground
    points: Floats
    order: Integers
    exponent: int
    observed: float

    @property
    def threshold(self) -> float:
        """The least distance that counts as reaching the observed one."""
        return self.observed * (1 - _TIE)


def pool_of(ground: Ground, x: Floats, y: Floats) -> Pool:
    """Pool two samples, and find the distance between them."""
    points, workers = np.concatenate([x, y]), Workers()
    order = cell_order(points, axes_of(ground, points), workers.checkpoint)
    observed = distance_between(Problem(ground, x, y), workers)
    return Pool(ground, points[order], order, unit_exponent(ground, x, y), observed)


def _distance(pool: Pool, in_first: np.ndarray, workers: Workers) -> float:
    workers.checkpoint()
    return distance_between(
        Problem(pool.ground, pool.points[in_first], pool.points[~in_first]), workers
    )


def split_distances(pool: Pool, masks: np.ndarray, workers: Workers) -> list[float]:
    """Return the distance of each split."""
    return [_distance(pool, in_first, workers) for in_first in masks]


def judge_splits(pool: Pool, masks: np.ndarray, workers: Workers) -> list[float]:
    """Return for each split a number on the same side of the threshold as its distance.

    The greedy plan is tried first. Then the solver runs until its own bounds decide.
    """
    if pool.observed == 0:
        return [0.0] * len(masks)
    target = math.ldexp(pool.threshold, pool.exponent) ** pool.ground.p
    if has_underflowed(pool.ground, target):
        return split_distances(pool, masks, workers)
    ground = ground_at(pool.ground, pool.exponent)
    scaled = rescaled(ground, pool.points, pool.exponent)
    verdicts = []
    for in_first in masks:
        workers.target = target
        try:
            workers.compare(0.0, greedy_cost(ground, scaled, in_first))
            verdicts.append(_distance(pool, in_first, workers))
        except Decided as verdict:
            verdicts.append(math.inf if verdict.above else -math.inf)
    return verdicts
