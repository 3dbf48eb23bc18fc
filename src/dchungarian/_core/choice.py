"""Which solver `method="auto"` stands for."""

import numpy as np

from .dense import is_small
from .duplicates import distinct
from .ground import CITYBLOCK, HAVERSINE
from .jit import Floats
from .line import is_straight
from .problem import Problem
from .workers import Workers

# Duplicates are heavy when the average point has this many copies, itself included.
_HEAVY_COPIES = 4


def _copies(points: Floats) -> float:
    counts = np.bincount(distinct(points)[1])
    return float((counts * counts).sum() / len(points))


def choose_method(problem: Problem, workers: Workers) -> str:
    """Choose for a problem whose masses are all positive.

    Under the cityblock metric with p = 1, whole quadrants of edges tie. The Hungarian method then
    needs several times as many rounds as the simplex method, whose basis ties all points together.
    """
    ground, a, b = problem[:3]
    small = is_small(len(a), len(b))
    if a.shape[1] == 1 or (not small and ground.metric != HAVERSINE and is_straight(a, b)):
        return "line"
    if not problem.is_matching:
        return "simplex"
    if small:
        return "hungarian"
    if ground.metric == CITYBLOCK and ground.p == 1:
        return "simplex"
    copies = max(workers.both(lambda side: _copies((a, b)[side])))
    return "simplex" if copies >= _HEAVY_COPIES else "hungarian"
