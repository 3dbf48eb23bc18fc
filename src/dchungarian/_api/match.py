"""One-to-one matching of two clouds of any sizes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._core.costs.measured import cost_between
from .._core.driver.matching import match_within
from .._core.problem.problem import Problem
from .._core.runtime.jit import Integers
from .._input.clouds import Reader
from .._input.options import MetricLike, check_flag, check_ground, check_jobs, check_reach, run_for
from .._results.pickles import public


@public
def match(
    a: ArrayLike,
    b: ArrayLike,
    *,
    p: float = 1,
    metric: MetricLike = "euclidean",
    max_distance: float | None = None,
    most_pairs: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
) -> tuple[Integers, Integers]:
    """Pair each point of the smaller cloud with a distinct point of the other, at minimum cost.

    This is ``linear_sum_assignment(cdist(a, b, metric) ** p)`` without building the matrix. If
    several matchings have the same cost, it may return a different one than SciPy.

    Parameters
    ----------
    a, b : array_like of shape (n, d) and (m, d)
        The clouds, in any form that `emd_dc` takes. If either is empty, there are no pairs.
    p, metric, n_jobs, progress
        As in `emd_dc`.
    max_distance : float, optional
        Let a point of the smaller cloud stay unmatched, at a cost of ``max_distance ** p``. No pair
        is then farther apart than this. With 0, only coincident points are paired.
    most_pairs : bool, default False
        Return as many pairs within `max_distance` as possible, and among such matchings the
        cheapest. Use it to score detections, or to cross-match catalogues.

    Returns
    -------
    rows, cols : ndarray of int
        The pairs are ``a[rows[k]]`` and ``b[cols[k]]``, by position. `rows` is sorted.

    See Also
    --------
    solve : Transport all or part of the mass, and prove the plan optimal.

    Examples
    --------
    >>> from dchungarian import match
    >>> riders, taxis = [[0, 0], [9, 9]], [[5, 5], [1, 0], [0, 2]]
    >>> match(riders, taxis)
    (array([0, 1]), array([1, 0]))
    >>> match(riders, taxis, max_distance=3)
    (array([0]), array([1]))
    >>> match([0, 1], [1, 2], max_distance=1, most_pairs=True)
    (array([0, 1]), array([0, 1]))
    """
    ground, reach = check_ground(metric, p), check_reach(max_distance)
    check_flag(most_pairs, "most_pairs")
    # With max_distance=0, use p=1: the pairs do not depend on p, and higher powers underflow.
    reader = Reader(metric, p if reach else 1)
    first, second = (reader.cloud(*side, may_be_empty=True) for side in ((a, "a"), (b, "b")))
    if not (len(first.points) and len(second.points)):
        check_jobs(n_jobs)
        return np.empty(0, np.intp), np.empty(0, np.intp)
    cost = cost_between(reader.ground, first.points, second.points, as_given=True)
    with run_for(Problem(cost), n_jobs, 0, progress) as run:
        rows, columns = match_within(cost, ground.metric.length(reach), run, most_pairs)
    return rows, columns
