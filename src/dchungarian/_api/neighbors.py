"""The search for the nearest clouds, shared among workers."""

from .._core.batch.nearest import Index, search
from .._core.batch.packed import Packed, runs_of
from .._core.runtime.jit import Floats, Integers
from .parallel import all_results

# The queries of one chunk have about this many points. Each chunk carries the fitted clouds.
_CHUNK_POINTS = 1000


def nearest(
    index: Index, queries: Packed, k: int, radius: float, n_jobs: int | None, progress: bool
) -> list[tuple[Floats, Integers]]:
    """Return the distances and indices of each query's k nearest clouds within `radius`."""
    parts = runs_of(queries.sizes, _CHUNK_POINTS)
    chunks = ((index, queries.part(part), k, radius) for part in parts)
    fitted = len(index.clouds.even)
    bar = len(queries.even) * fitted, "pair", progress
    found = all_results(search, chunks, n_jobs, bar, lambda rows: len(rows) * fitted)
    return [row for rows in found for row in rows]
