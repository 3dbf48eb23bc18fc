"""Running independent chunks of work through joblib, in order, with a progress bar."""

import itertools
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .._core.batch.pulls import Each
from .._core.runtime.jit import Floats
from .._core.runtime.run import Run
from .._input.options import check_jobs, configured_jobs

Chunk = TypeVar("Chunk", bound=tuple[Any, ...])
Result = TypeVar("Result")

# Chunks per worker in one batch. Workers idle until a batch ends, so batches must be long.
_WAVE = 16


class _Stop(threading.Event):
    """Tells this process's threads to stop. Other processes get a copy that is never set."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stop, ()


def _run(job: tuple[Callable[..., Result], tuple[Any, ...], _Stop]) -> Result:
    """Run one chunk.

    Its data comes inside a tuple. The Dask backend would scatter a bare array to one worker, and
    could not recover it if that worker were lost.
    """
    work, chunk, stop = job
    return work(*chunk, Run(stop=stop))


def _in_waves(parallel: Any, tasks: Iterator[Any], size: int) -> Generator[Any, None, None]:
    """Yield results from a backend that can only return them as a list, a few at a time."""
    with parallel:
        while wave := list(itertools.islice(tasks, size)):
            yield from parallel(wave)


@contextmanager
def results_of(
    work: Callable[..., Result], chunks: Iterable[Chunk], n_jobs: int | None
) -> Iterator[Iterator[Result]]:
    """Iterate over `work(*chunk, run)` for each chunk. Leaving the block early cancels the rest."""
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config
    from joblib.parallel import get_active_backend

    check_jobs(n_jobs)
    # joblib drops the configured number of jobs when it is told to prefer threads.
    n_jobs, stop = n_jobs or configured_jobs(), _Stop()
    tasks = (delayed(_run)((work, chunk, stop)) for chunk in chunks)
    with parallel_config() as config:
        prefer = "processes" if config["prefer"] == "processes" else "threads"
    options = {"n_jobs": n_jobs, "prefer": prefer, "max_nbytes": None}
    if get_active_backend(prefer=prefer)[0].supports_return_generator:
        results = Parallel(return_as="generator", **options)(tasks)
    else:
        results = _in_waves(Parallel(**options), tasks, _WAVE * effective_n_jobs(n_jobs))
    try:
        yield results
    finally:
        stop.set()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            results.close()


@contextmanager
def progress_of(total: int | None, unit: str, shown: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the progress bar, or does nothing if it is not `shown`."""
    if not shown:
        yield lambda _: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, desc="Wasserstein", unit=unit) as bar:
        yield bar.update


def all_results(
    work: Callable[..., Result],
    chunks: Iterable[Chunk],
    n_jobs: int | None,
    bar: tuple[int, str, bool],
    steps: Callable[[Result], int],
) -> list[Result]:
    """Return the result of each chunk. Each advances the `bar` of `progress_of` by its `steps`."""
    found = []
    with progress_of(*bar) as advance, results_of(work, chunks, n_jobs) as results:
        for result in results:
            found.append(result)
            advance(steps(result))
    return found


def workers(n_jobs: int | None) -> Each:
    """Return what the core's loops share out their chunks with."""
    check_jobs(n_jobs)

    def each(work: Callable[..., Result], chunks: list[Chunk]) -> list[Result]:
        if len(chunks) == 1:  # Starting workers would take longer than the chunk.
            return [work(*chunks[0], Run())]
        with results_of(work, chunks, n_jobs) as results:
            return list(results)

    return each


def rows_from(
    work: Callable[..., Floats],
    chunks: Iterable[Chunk],
    shape: tuple[int, int],
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    """Gather each chunk's rows, one for each cloud, with no second copy of them all.

    The first number of `shape` is only for the progress bar, and is 0 if it is unknown.
    """
    with (
        progress_of(shape[0] or None, "cloud", progress) as advance,
        results_of(work, chunks, n_jobs) as results,
    ):

        def rows() -> Iterator[Floats]:
            for part in results:
                yield from part
                advance(len(part))

        return np.fromiter(rows(), np.dtype((np.float64, (shape[1],))))
