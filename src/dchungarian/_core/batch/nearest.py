"""The exact nearest clouds, solving only the pairs that lower bounds cannot rule out.

There are two bounds. One comes from a short sketch of each cloud, costs almost nothing, and is
strong in few columns. The other is the start of the solve itself, which works in any number.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry.measured import AnyGround, Measured
from ..runtime.jit import Floats, Integers, own_layout
from ..runtime.run import Run
from .packed import Packed
from .pairs import distances
from .sliced_bounds import Sketches, View, lower_bounds, sketches_of, view_of

# A query solves its candidates in batches of about this many pairs of points, which hide the cost
# of a call. Larger batches would solve pairs that an updated k-th distance excludes.
_STEP_PAIRS = 150_000
_LONGEST_STEP = 16
# Turning a radius into the solvers' length may round by less than this factor.
_ROUNDING = 1 + 2.0**-48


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
    index: Index, queries: Packed, query: int, bounds: Floats, k: int, radius: float, run: Run
) -> tuple[Floats, Integers]:
    """Solve candidates in order of lower bound, until the bound exceeds the k-th best distance."""
    ground, clouds, mass = index[:3]
    most = ground.metric.length(radius) * _ROUNDING
    order = np.argsort(bounds, kind="stable")
    ranked, pairs = bounds[order], queries.sizes[query] * len(clouds.points) // len(order)
    step = min(1 + _STEP_PAIRS // pairs, _LONGEST_STEP)
    found, names, done = np.empty(0), np.empty(0, np.intp), 0
    while done < (stop := int(ranked.searchsorted(most, side="right"))):
        batch = order[done : min(stop, max(k, done + step) if done else k)]
        own, limits = np.full(batch.size, query), np.full(batch.size, most)
        values = distances(ground, queries, own, clouds, batch, run, mass, limits)
        found, names = np.concatenate([found, values]), np.concatenate([names, batch])
        best = np.lexsort((names, found))[:k]
        found, names, done = found[best], names[best], done + batch.size
        if done >= k:
            most = min(most, found[-1])
    found = ground.metric.shown(found)
    return found[found <= radius], names[found <= radius]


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


def search(
    index: Index, queries: Packed, k: int, radius: float, run: Run
) -> list[tuple[Floats, Integers]]:
    """Return the distances and indices of each query's k nearest clouds within `radius`.

    They are sorted by distance, and ties by index.
    """
    index, queries = index._replace(clouds=index.clouds.writable()), queries.writable()
    return [
        _search(index, queries, query, bounds, k, radius, run)
        for query, bounds in enumerate(_bounds(index, queries))
    ]
