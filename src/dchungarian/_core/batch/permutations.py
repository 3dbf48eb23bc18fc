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
from ..runtime.run import Run
from .greedy_bound import greedy_cost
from .neighbour_bound import Graph, Rules, auction_flow, neighbour_graph

# A distance within this relative error below the observed one counts as equal to it.
_TIE = 1e-12
# A bound decides only if it is under the threshold by this share, which is more than any rounding.
_MARGIN = 1e-8
# Up to this many pooled points, a split is solved about as soon as an auction bounds it.
_FEW_POINTS = 1000
# Each way to bound a split is tried on this many random ones, and kept if it decides any.
_TRIALS = 4
# In an auction, a point gives up where it would pay as for this many times the observed distance.
_FARTHEST = 3.0


class Bound(NamedTuple):
    """One way to bound a split from above.

    An auction runs first if there are `bids`, counted for each point. Its `step` is a share of the
    observed cost, and `least` a share of a point's mass. The mass that it leaves moves greedily,
    and then optimally if the bound `is_thorough`.
    """

    step: float = 0.0
    bids: float = 0.0
    least: float = 0.0
    is_thorough: bool = False


# From the quickest to the closest. On wide tables they are about 60%, 4 to 8% and 0.5 to 2.5%
# over the optimum. The last two gain 20 to 40 times on wide tables that differ.
_BOUNDS = Bound(), Bound(0.1, 2, 0.2), Bound(0.02, 20, 0.03, True)


class Pool(NamedTuple):
    """Both samples together, in cell order. Point i is row `order[i]` of the input.

    The `cost` is between all those points. All splits share its scale, 2 to the `exponent`.
    """

    cost: PointCost | MeasuredCost
    order: Integers
    exponent: int
    observed: float
    bounds: tuple[Bound, ...] = _BOUNDS[:1]
    graph: Graph | None = None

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


def _scaled(pool: Pool) -> tuple[PointCost, float] | None:
    """Return the scaled cost and the threshold in its units, if plans can be compared with that."""
    target = math.ldexp(pool.threshold, pool.exponent) ** pool.cost.p
    if isinstance(pool.cost, MeasuredCost) or has_underflowed(pool.cost.p, target):
        return None
    points = pool.cost.ground.space.scaled(pool.cost.a, pool.exponent)
    return point_cost(pool.cost.ground.scaled(pool.exponent), points, points), target


def _is_under(
    cost: PointCost,
    graph: Graph | None,
    bound: Bound,
    in_first: np.ndarray,
    target: float,
    run: Run,
) -> bool:
    """Tell whether the plan that a `bound` finds for a split costs clearly less than the target."""
    n = int(np.count_nonzero(in_first))
    m, moved = in_first.size - n, 0.0
    surplus, under = np.where(in_first, m, -n), target * n * m * (1 - _MARGIN)
    if bound.bids and graph is not None:
        prices = bound.step * target, _FARTHEST**cost.p * target
        counts = 1 + int(bound.least * m), int(bound.bids * (n + m))
        moved = auction_flow(graph, surplus, Rules(*prices, *counts))
    if moved + greedy_cost(cost.ground, cost.a, surplus) < under:
        return True
    if not (bound.is_thorough and surplus.any() and moved < under):
        return False
    rows, columns = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    masses = np.abs(surplus, dtype=float)
    rest = distance(Problem(cost.take(rows, columns), masses[rows], masses[columns]), run)
    return bool(moved + rest**cost.p * masses[rows].sum() < under)


def with_neighbours(pool: Pool, n: int) -> Pool:
    """Prepare the bounds that decide splits into `n` points and the rest, if any do.

    That takes about as long as two splits. The choice changes the time, and never a verdict.
    """
    size, run, rng = len(pool.order), Run(), np.random.default_rng(0)
    if size <= _FEW_POINTS or (scaled := _scaled(pool)) is None:
        return pool
    (cost, target), graph = scaled, None
    kept: list[Bound] = []
    undecided = [rng.permutation(size) < n for _ in range(_TRIALS)]
    for bound in _BOUNDS:
        if bound.bids and undecided and graph is None:
            graph = neighbour_graph(cost, run)
        left = [mask for mask in undecided if not _is_under(cost, graph, bound, mask, target, run)]
        if len(left) < len(undecided) or (kept and graph is not None):
            kept.append(bound)
        undecided = left
    return pool._replace(bounds=tuple(kept), graph=graph if any(x.bids for x in kept) else None)


def judge_splits(pool: Pool, masks: np.ndarray, run: Run) -> list[float]:
    """Return for each split a number on the same side of the threshold as its distance.

    A split that one of the pool's bounds shows to be under the threshold is not solved.
    """
    if pool.observed == 0:
        return [0.0] * len(masks)
    if (scaled := _scaled(pool)) is None:
        return split_distances(pool, masks, run)
    (cost, target), verdicts = scaled, []
    for in_first in masks:
        run.threads.checkpoint()
        is_under = any(
            _is_under(cost, pool.graph, bound, in_first, target, run) for bound in pool.bounds
        )
        verdicts.append(-math.inf if is_under else _distance(pool, in_first, run))
    return verdicts
