"""The distance between one pair of clouds."""

from __future__ import annotations

from typing import Never

import numpy as np
from numpy.typing import ArrayLike

from .._core.driver.solve import distance
from .._core.runtime.run import Seed
from .._core.small.points import small_distance
from .._input.clouds import Reader
from .._input.options import (
    MetricLike,
    check_ground,
    check_jobs,
    check_mass,
    check_method,
    check_seed,
    refuse_positional,
    run_for,
)
from .._input.pairs import plain_pair, read_problem
from .._results.pickles import public


@public
def emd_dc(
    a: ArrayLike,
    b: ArrayLike,
    *_not_a_cost_matrix: Never,
    p: float = 1,
    metric: MetricLike = "euclidean",
    a_weights: ArrayLike | None = None,
    b_weights: ArrayLike | None = None,
    dim: int | None = None,
    support: ArrayLike | str | None = None,
    mass: float = 1,
    method: str = "auto",
    n_jobs: int | None = None,
    random_state: Seed | np.random.RandomState = 0,
    progress: bool = False,
) -> float:
    """Compute the exact p-Wasserstein distance between two point clouds.

    This is the p-th root of the minimum mean of ``distance ** p`` over all ways to move the mass of
    `a` onto `b`. It is a true metric if the distance between points is one, which "cosine" is not.
    It can be passed as ``metric=`` to scikit-learn and SciPy. Memory is linear in the number of
    points, except for the metrics that need a stored matrix (see `metric`).

    Parameters
    ----------
    a, b : array_like of shape (n, d) and (m, d)
        The clouds: arrays, lists, tensors, frames or columns of vectors. Named columns are aligned
        by name. A 1-D array is a sample on the line. They are never modified.
    p : float, default 1
        The power, from 1 to 64.
    metric : str, Periodic or callable, default "euclidean"
        The distance between points: "euclidean" ("l2"), "cityblock" ("manhattan", "l1"),
        "chebyshev", "cosine", or "haversine", which takes (latitude, longitude) in radians and
        gives radians. A `Periodic` has axes that wrap round. Any other name that
        `scipy.spatial.distance.cdist` knows, or a function of two points, is solved on the stored
        n x m matrix.
    a_weights, b_weights : array_like of shape (n,) and (m,), optional
        Non-negative masses, each scaled to sum to 1. By default all points weigh the same. A Series
        that has the same row labels as its cloud, in another order, is aligned by label.
    dim : int, optional
        Read 1-D `a` and `b` as flattened clouds with this many coordinates per point.
    support : array_like of shape (k, d) or "grid", optional
        Read `a` and `b` as histograms over these points, matched by label if their labels name the
        points. With "grid", an entry's array index is its position: for images, volumes or spectra.
    mass : float, default 1
        Move only this fraction of the mass (above 0, at most 1), choosing the cheapest part, which
        ignores outliers. The cost is not divided by `mass`. Below 1, the result is not a metric.
    method : {"auto", "hungarian", "simplex", "line", "reference"}, default "auto"
        All are exact. "hungarian" and "reference" (the paper's algorithm as published) need equal
        sizes and masses. "line" sorts the points, which must lie on one straight line.
    n_jobs : int, optional
        The number of threads. None means 1, unless `joblib.parallel_config` says otherwise, and -1
        means all cores. The result is bit-for-bit the same for any number.
    random_state : int, numpy.random.Generator or None, default 0
        Seeds the random shift of the quadtree in "reference". The other methods split cells by rank
        and use no random numbers.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    float
        The distance, in the units of the coordinates.

    Raises
    ------
    ValueError, TypeError
        For bad input, before any solving.
    ArithmeticError
        If no plan can be proved optimal. It is raised rather than returning a wrong number. No
        known input causes it.

    See Also
    --------
    solve : The same, with the plan, the potentials and a certificate.

    Examples
    --------
    >>> from dchungarian import emd_dc
    >>> emd_dc([[0, 0], [1, 0]], [[1, 2], [0, 2]])
    2.0
    >>> emd_dc([3, 1, 0], [0, 0, 1], support=[0, 1, 2])
    1.75
    >>> emd_dc([[1, 0], [0, 0]], [[0, 0], [0, 5]], support="grid", metric="cityblock")
    2.0
    >>> emd_dc([0, 1, 2, 1000], [1, 2, 3, 4], mass=0.75)
    0.75
    """
    refuse_positional(_not_a_cost_matrix)
    ground, share = check_ground(metric, p), check_mass(mass)
    if support is None and share == 1 and type(method) is str and method == "auto" and not progress:
        pair = plain_pair(ground, a, b, a_weights, b_weights, dim)
        if pair is not None and (found := small_distance(*pair)) is not None:
            check_jobs(n_jobs)
            check_seed(random_state)
            return found
    problem = read_problem(Reader(metric, p, dim, support), a, b, a_weights, b_weights, share)
    check_method(method, problem)
    with run_for(problem, n_jobs, random_state, progress) as run:
        return ground.metric.shown(distance(problem, run, method))
