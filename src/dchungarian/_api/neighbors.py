"""The exact nearest clouds, solving only the pairs that lower bounds cannot rule out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.batch.packed import Packed
from .._core.batch.pairs import distances
from .._core.batch.sliced_bounds import Sketches, View, lower_bounds, sketches_of, view_of
from .._core.geometry.measured import AnyGround, Measured
from .._core.runtime.jit import Floats, Integers, own_layout
from .._core.runtime.run import Run
from .parallel import progress_of, results_of, runs_of

# The queries of one chunk have about this many points. Each chunk carries the fitted clouds.
_CHUNK_POINTS = 1000
# A query solves its candidates in batches of about this many pairs of points, which take a few
# times the call overhead. Larger batches would solve pairs that an updated k-th distance excludes.
_STEP_PAIRS = 8000
_LONGEST_STEP = 16


class Index(NamedTuple):
    """Fitted clouds, the fraction of mass to move, and sketches for lower bounds if available."""

    ground: AnyGround
    clouds: Packed
    mass: float
    view: View | None = None
    sketches: Sketches | None = None


def index_of(ground: AnyGround, clouds: Packed, mass: float) -> Index:
    if isinstance(ground, Measured):
        return Index(ground, clouds, mass)
    view = view_of(ground, clouds)
    return Index(ground, clouds, mass, view, sketches_of(ground, view, clouds))


def _search(
    index: Index, queries: Packed, query: int, bounds: Floats, k: int, run: Run
) -> tuple[Floats, Integers]:
    """Solve candidates in order of lower bound, until the bound exceeds the k-th best distance."""
    order = np.argsort(bounds, kind="stable")
    ranked = bounds[order]
    pairs = queries.sizes[query] * len(index.clouds.points) // len(order)
    step = min(1 + _STEP_PAIRS // pairs, _LONGEST_STEP)
    found, names, done, stop = np.empty(0), np.empty(0, np.intp), 0, k
    while done < stop:
        batch = order[done : min(stop, done + _LONGEST_STEP)]
        values = distances(
            index.ground, queries, np.full(batch.size, query), index.clouds, batch, run, index.mass
        )
        found, names = np.concatenate([found, values]), np.concatenate([names, batch])
        best = np.lexsort((names, found))[:k]
        found, names, done = found[best], names[best], done + batch.size
        if done >= k:
            stop = min(done + step, int(np.searchsorted(ranked, found[-1], side="right")))
    return found, names


def _bounds(index: Index, queries: Packed) -> Iterator[Floats]:
    """Yield for each query a lower bound on its distance to each fitted cloud."""
    ground, clouds, mass, view, fitted = index
    bounds = np.zeros(len(clouds.even))
    if isinstance(ground, Measured) or view is None or fitted is None:
        yield from [bounds] * len(queries.even)
        return
    sketches, fitted = sketches_of(ground, view, queries), Sketches(*map(own_layout, fitted))
    for query in range(len(queries.even)):
        lower_bounds(ground.p, mass, view.frame, sketches, query, fitted, bounds)
        yield bounds


def _search_chunk(index: Index, queries: Packed, k: int, run: Run) -> list[tuple[Floats, Integers]]:
    index, queries = index._replace(clouds=index.clouds.writable()), queries.writable()
    return [
        _search(index, queries, query, bounds, k, run)
        for query, bounds in enumerate(_bounds(index, queries))
    ]


def nearest(
    index: Index, queries: Packed, k: int, n_jobs: int | None, progress: bool
) -> tuple[Floats, Integers]:
    """Return the distances and indices of each query's k nearest clouds. Ties go by index."""
    chunks = ((index, queries.part(run), k) for run in runs_of(queries.sizes, _CHUNK_POINTS))
    rows, fitted = [], len(index.clouds.even)
    with (
        progress_of(len(queries.even) * fitted, "pair", progress) as advance,
        results_of(_search_chunk, chunks, n_jobs) as results,
    ):
        for chunk in results:
            rows.extend(chunk)
            advance(len(chunk) * fitted)
    found, names = zip(*rows, strict=True)
    return index.ground.metric.shown(np.array(found)), np.array(names)
