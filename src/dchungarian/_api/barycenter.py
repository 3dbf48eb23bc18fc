"""The mean of a collection of clouds."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arithmetic.masses import shares_of
from .._core.batch.barycentre import barycentre, first_points
from .._core.runtime.jit import Floats
from .._core.runtime.run import Seed
from .._input.clouds import Memory, Reader
from .._input.collection import collection_of, read_members, weights_of_clouds
from .._input.options import check_count, check_seed, check_stop
from .._results.pickles import public
from .parallel import progress_of, workers


@public
def wasserstein_barycenter(
    X: Any,
    *,
    n_points: int = 100,
    weights: ArrayLike | None = None,
    init: ArrayLike | None = None,
    max_iter: int = 100,
    tol: float = 1e-5,
    dim: int | None = None,
    support: ArrayLike | str | None = None,
    weighted: bool = False,
    n_jobs: int | None = None,
    random_state: Seed | np.random.RandomState = 0,
    progress: bool = False,
) -> Floats:
    """Find a mean cloud: points of equal mass, at a local minimum of their mean squared W_2 to X.

    Each step finds the exact plan to every cloud, and moves each point to the mean of its partners.
    As with k-means, another start may end in another minimum.

    Parameters
    ----------
    X : collection of clouds
        In any form that `pairwise_wasserstein` takes.
    n_points : int, default 100
        The size of the result. If the clouds have fewer distinct points, some of these coincide.
    weights : array_like of shape (n_clouds,), optional
        How much each cloud counts. A dict or a Series is aligned with the keys of `X`.
    init : array_like of shape (n_points, d), optional
        The starting points, which then set `n_points`. By default they are drawn from the clouds.
    max_iter : int, default 100
        The most steps.
    tol : float, default 1e-5
        Stop once a step lowers the mean squared distance by less than this share.
    dim, support, weighted, n_jobs
        As in `pairwise_wasserstein`.
    random_state : int, numpy.random.Generator or None, default 0
        Seeds the starting points.
    progress : bool, default False
        Show a progress bar that counts steps.

    Returns
    -------
    ndarray of shape (n_points, d)

    See Also
    --------
    WassersteinKMeans : Several barycentres, one for each cluster.

    Examples
    --------
    >>> from dchungarian import wasserstein_barycenter
    >>> clouds = [[[0, 0], [2, 0]], [[0, 4], [6, 4]]]
    >>> sorted(wasserstein_barycenter(clouds, n_points=2).tolist())
    [[0.0, 2.0], [4.0, 2.0]]
    """
    stop, count = check_stop(max_iter, tol), check_count(n_points, "n_points")
    rng, each = np.random.default_rng(check_seed(random_state)), workers(n_jobs)
    reader = Reader(dim=dim, support=support, weighted=weighted)
    members = collection_of(X, "X", reader)
    clouds = read_members(members, "X", reader)
    shares = shares_of(weights_of_clouds(weights, "weights", len(clouds.even), members.keys))
    if not shares.all():
        clouds, shares = clouds.take(np.flatnonzero(shares)), shares[shares > 0]
    if init is None:
        points = first_points(clouds, shares, count, rng)
    else:
        width = clouds.points.shape[1]
        names = [names[:width] for names in reader.memory().columns[:1]]
        points = Reader(memory=Memory(names), width=width).cloud(init, "init").points
    with progress_of(stop[0], "step", progress) as advance:
        return barycentre(points, clouds, shares, stop, each, advance)
