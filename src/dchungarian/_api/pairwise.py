"""The matrix of distances between collections of clouds."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.batch.packed import Packed, runs_of
from .._core.batch.pairs import distances
from .._core.geometry.measured import AnyGround, Measured
from .._core.runtime.free_memory import available_bytes, has_room
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Seed
from .._input.clouds import Reader
from .._input.collection import collection_of, count_of, read_members
from .._input.options import MetricLike, check_mass, check_seed
from .._results.pickles import public
from .parallel import progress_of, results_of

# Clouds are grouped into blocks of about this many points. One pair of blocks then takes a few
# hundredths of a second: long enough to hide joblib's overhead, short enough for Ctrl-C.
_BLOCK_POINTS = 1500
# The load of a cloud is size + _CALL_LOAD, which includes the fixed cost of solving a pair. In one
# dimension it is _LINE_LOAD * sqrt(size).
_CALL_LOAD, _LINE_LOAD = 4, 3


def _blocks(packed: Packed) -> list[range]:
    """Split a collection into blocks. In 1-D, a pair's work is linear in size, not quadratic."""
    is_line = packed.points.shape[1] == 1
    loads = _LINE_LOAD * np.sqrt(packed.sizes) if is_line else packed.sizes + _CALL_LOAD
    return runs_of(loads, _BLOCK_POINTS)


def _pairs(ground: AnyGround, rows: int, columns: int, triangle: bool) -> tuple[Integers, ...]:
    """List a tile's pairs. A triangle includes its diagonal only where that may not be zero."""
    if not triangle:
        return np.nonzero(np.ones((rows, columns), bool))
    return np.triu_indices(rows, 0 if isinstance(ground, Measured) else 1)


def _solve_tile(
    ground: AnyGround, x: Packed, y: Packed, triangle: bool, mass: float, run: Run
) -> Floats:
    rows, columns = _pairs(ground, len(x.even), len(y.even), triangle)
    found = distances(ground, x.writable(), rows, y.writable(), columns, run, mass)
    return ground.metric.shown(found)


class TooManyPairsError(ValueError, MemoryError):
    """A matrix of distances that cannot fit in memory."""


def require_room_for(rows: int, columns: int) -> None:
    if not has_room((rows, columns), 8) and (size := 8 * rows * columns) > available_bytes():
        raise TooManyPairsError(
            f"the {rows:,} x {columns:,} matrix of distances takes {size / 1e9:,.1f} GB, and "
            f"{available_bytes() / 1e9:,.1f} GB of memory are free; for each cloud's nearest "
            "only, use DCHungarianWasserstein(n_neighbors=...), or else pass fewer clouds at a time"
        )


def distance_matrix(
    ground: AnyGround, x: Packed, y: Packed | None, mass: float, n_jobs: int | None, progress: bool
) -> Floats:
    """Return all distances from `x` to `y` (`x` if None, then using symmetry where it holds)."""
    mirrored = y is None and (not isinstance(ground, Measured) or ground.is_symmetric)
    y = x if y is None else y
    require_room_for(len(x.even), len(y.even))
    tiles = [
        (rows, columns, mirrored and rows == columns)
        for rows, columns in itertools.product(_blocks(x), _blocks(y))
        if not mirrored or rows.start <= columns.start
    ]
    matrix = np.zeros((len(x.even), len(y.even)))
    diagonal = len(matrix) if isinstance(ground, Measured) else 0
    total = (matrix.size - len(matrix)) // 2 + diagonal if mirrored else matrix.size
    chunks = (
        (ground, x.part(rows), y.part(columns), triangle, mass) for rows, columns, triangle in tiles
    )
    with (
        progress_of(total, "pair", progress) as advance,
        results_of(_solve_tile, chunks, n_jobs) as results,
    ):
        for values, (rows, columns, triangle) in zip(results, tiles, strict=True):
            i, j = _pairs(ground, len(rows), len(columns), triangle)
            matrix[rows.start + i, columns.start + j] = values
            if mirrored:
                matrix[columns.start + j, rows.start + i] = values
            advance(values.size)
    return matrix


@public
def pairwise_wasserstein(
    X: Any,
    Y: Any = None,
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
    """Compute the exact p-Wasserstein distance between every pair of clouds of two collections.

    Parameters
    ----------
    X, Y : collections of clouds
        Each is a list, dict, Series or other sequence of clouds; the `groupby` of a long table; a
        3-D array; or a table with one cloud per row, read as `emd_dc` reads a 1-D argument. With
        `support`, the table may be sparse. Without `Y`, `X` is compared with itself. The result is
        then exactly symmetric, unless `metric` is a function. Its diagonal is zero if the metric
        is zero from each point to itself.
    p, metric, dim, support, mass, random_state
        As in `emd_dc`.
    weighted : bool, default False
        Read the last coordinate of each point as its mass; `dim` includes that coordinate. Points
        with zero mass are ignored, so you can use them to pad clouds to the same size.
    n_jobs : int, optional
        The number of joblib workers: threads, unless `joblib.parallel_config` says otherwise. The
        result is bit-for-bit the same on every backend.
    progress : bool, default False
        Show a progress bar that counts pairs.

    Returns
    -------
    ndarray of shape (len(X), len(Y))

    Examples
    --------
    >>> from dchungarian import pairwise_wasserstein
    >>> pairwise_wasserstein([[[0, 0]], [[3, 4]], [[0, 0], [3, 4]]])
    array([[0. , 5. , 2.5],
           [5. , 0. , 2.5],
           [2.5, 2.5, 0. ]])
    """
    reader = Reader(metric, p, dim, support, weighted)
    share = check_mass(mass)
    check_seed(random_state)
    require_room_for(count_of(X), count_of(X if Y is None else Y))
    x, y = read_members(collection_of(X, "X", reader), "X", reader), None
    if Y is not None and Y is not X:
        y = read_members(collection_of(Y, "Y", reader), "Y", reader)
    return distance_matrix(reader.ground, x, y, share, n_jobs, progress)
