"""The context of one solve: threads, statistics and progress."""

import threading
from typing import Any, NamedTuple, Self

import numpy as np

from .threads import Threads

Seed = int | np.random.Generator | None


class Statistics:
    """Counts of the work done, and the points and searches of each cell of the reference method.

    `has_stalled` says that the simplex method had to finish what the Hungarian method began.
    """

    def __init__(self) -> None:
        self.has_stalled = False
        self.counts: dict[str, int] = {}
        self.cells: list[tuple[int, int]] = []
        self._lock = threading.Lock()

    def add(self, **amounts: int) -> None:
        """Add to the counts, from any thread."""
        with self._lock:
            for name, amount in amounts.items():
                self.counts[name] = self.counts.get(name, 0) + amount


class Progress(NamedTuple):
    """A tqdm bar that counts nodes over all levels, or None."""

    bar: Any = None

    def expect(self, nodes: int) -> None:
        """Say that about this many nodes are to come."""
        if self.bar is not None:
            self.bar.total = self.bar.n + nodes
            self.bar.refresh()

    def advance(self, nodes: int) -> None:
        """Say that this many more nodes are done."""
        if self.bar is not None:
            self.bar.update(min(nodes, self.bar.total - self.bar.n))

    def close(self, is_complete: bool) -> None:
        if self.bar is not None:
            if is_complete:
                self.advance(self.bar.total)
            self.bar.close()


_SILENT = Progress()


class Run:
    """The context of one solve. `seed` is for the reference method. Threads end with its `with`."""

    def __init__(
        self, threads: int = 1, bar: Any = None, stop: threading.Event | None = None, seed: Seed = 0
    ) -> None:
        self.threads = Threads(threads, stop)
        self.statistics = Statistics()
        self.progress = _SILENT if bar is None else Progress(bar)
        self.seed = seed

    def for_one_thread(self) -> "Run":
        """Return a run for a task of this one. It has one thread, and stops with this run."""
        return Run(stop=self.threads.stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        self.threads.close()
        self.progress.close(error_type is None)
