"""The distances between the clouds at the same places in two collections."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.batch.packed import Packed, runs_of
from .._core.batch.pairs import distances
from .._core.geometry.measured import AnyGround
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Seed
from .._input.clouds import Reader
from .._input.options import MetricLike, check_mass, check_seed
from .._input.paired import read_paired
from .._results.pickles import public
from .parallel import all_results

# A chunk of pairs has about this many points, which is some thousandths of a second of work.
_CHUNK_POINTS = 8000


def _solve_chunk(ground: AnyGround, x: Packed, y: Packed, mass: float, run: Run) -> Floats:
    pairs = np.arange(len(x.even))
    found = distances(ground, x.writable(), pairs, y.writable(), pairs, run, mass)
    return ground.metric.shown(found)


def paired_distances(
    ground: AnyGround,
    x: Packed,
    rows: Integers,
    y: Packed,
    columns: Integers,
    mass: float,
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    """Return the distance from cloud `rows[k]` of `x` to cloud `columns[k]` of `y`, for each k."""
    runs = runs_of(x.sizes[rows] + y.sizes[columns], _CHUNK_POINTS) if rows.size else []
    chunks = ((ground, x.take(rows[run]), y.take(columns[run]), mass) for run in runs)
    parts = all_results(_solve_chunk, chunks, n_jobs, (rows.size, "pair", progress), len)
    return np.concatenate([np.empty(0), *parts])


@public
def paired_wasserstein(
    X: Any,
    Y: Any,
    *,
    p: float = 1,
    metric: MetricLike = "euclidean",
    dim: int | None = None,
    support: ArrayLike | str | None = None,
    weighted: bool = False,
    mass: float = 1,
    n_jobs: int | None = None,
    random_state: Seed | np.random.RandomState = 0,
    progress: bool = False,
) -> Floats:
    """Compute the exact p-Wasserstein distance from each cloud of X to the same cloud of Y.

    This is the diagonal of ``pairwise_wasserstein(X, Y)``, without the rest of that matrix.

    Parameters
    ----------
    X, Y : collections of clouds
        They have the same number of clouds, in any form that `pairwise_wasserstein` takes. Two
        dicts or `groupby` objects with the same keys are paired by key, in the order of `X`.
    p, metric, dim, support, weighted, mass, n_jobs, random_state, progress
        As in `pairwise_wasserstein`.

    Returns
    -------
    ndarray of shape (len(X),)

    Examples
    --------
    >>> from dchungarian import paired_wasserstein
    >>> paired_wasserstein([[[0, 0]], [[1, 1]]], [[[3, 4]], [[1, 1], [1, 3]]])
    array([5., 1.])
    """
    reader = Reader(metric, p, dim, support, weighted)
    share = check_mass(mass)
    check_seed(random_state)
    x, y = read_paired(X, Y, reader)
    pairs = np.arange(len(x.even))
    return paired_distances(reader.ground, x, pairs, y, pairs, share, n_jobs, progress)
