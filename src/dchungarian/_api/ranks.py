"""Multivariate ranks: each point's partner in the p=2 matching to points of the unit cube."""

from typing import Any

import numpy as np

from .._core.costs.many_axes import point_cost
from .._core.driver.solve import solve
from .._core.geometry.metrics import ground_of
from .._core.problem.problem import Problem
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run
from .._input.options import check_threads
from .._input.periodic import Periodic

# These measure angles, or compare entries for equality or truth.
_MEANINGLESS = {
    "haversine", "cosine", "correlation", "jensenshannon", "hamming", "matching", "jaccard", "dice",
    "rogerstanimoto", "russellrao", "sokalsneath", "sokalmichener", "kulczynski1", "yule",
}  # fmt: skip
# Limits on scaling. The median point stays at least 1 / _SHRINK of the cube's half-width from the
# centre, or rounding would decide its rank. No point is beyond _FARTHEST half-widths, so that all
# costs are finite.
_SHRINK, _FARTHEST = 2.0**16, 2.0**400


def require_metric_for_ranks(metric: Any) -> None:
    """Refuse a metric that is meaningless for points of the unit cube."""
    if isinstance(metric, Periodic) or (isinstance(metric, str) and metric.lower() in _MEANINGLESS):
        raise ValueError(
            f"ranks=True replaces the points by points of the unit cube, between which "
            f"metric={metric!r} means nothing; use metric='euclidean', or omit ranks"
        )


def _normalised(points: Floats) -> Floats:
    """Move and scale a cloud into the unit cube centred at 0. Optimal matchings do not change.

    Heavy tails are matched up to twice as fast from inside the cube. Only outliers stay outside.
    """
    centred = points / 2 - np.quantile(points, 0.5, axis=0, method="lower") / 2
    reach = np.abs(centred).max(axis=1)
    if not reach.any():
        return centred
    farthest, typical = reach.max(), np.quantile(reach[reach > 0], 0.5, method="lower")
    width = farthest if farthest / _SHRINK <= typical else typical * _SHRINK
    return centred / max(width, farthest / _FARTHEST) / 2


def _partners(points: Floats, targets: Floats, n_jobs: int | None) -> Integers:
    problem = Problem(point_cost(ground_of("euclidean", 2), _normalised(points), targets - 0.5))
    with Run(check_threads(n_jobs, problem)) as run:
        plan = solve(problem, run).plan
    partners = np.empty(len(points), np.intp)
    partners[plan.a] = plan.b
    return partners


def ranks_of(
    points: Floats, generator: np.random.Generator | np.random.RandomState, n_jobs: int | None
) -> Floats:
    """Return the rank of each point.

    The rows are shuffled first, so that ties do not depend on which sample a row came from.
    """
    from scipy.stats.qmc import Halton

    targets = np.ascontiguousarray(Halton(points.shape[1], scramble=False).random(len(points)))
    order, ranks = generator.permutation(len(points)), np.empty(points.shape)
    ranks[order] = targets[_partners(points[order], targets, n_jobs)]
    return ranks
