"""The threads of one solve, and its contact with the outside."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from .jit import Integers

Task = TypeVar("Task")
Result = TypeVar("Result")


# A bound decides only if it clears the target by this fraction, which is more than a finished solve
# can be off. So it never disagrees with one.
_CLEAR = 1e-8


# Rows in a batch of light work: about a millisecond's worth.
_BATCH = 8192


def batches(rows: Integers, size: int = _BATCH) -> list[Integers]:
    """Cut row numbers into batches."""
    return [rows[at : at + size] for at in range(0, len(rows), size)]


class Decided(Exception):
    """Ends a solve once it is known on which side of the target its cost lies."""

    def __init__(self, above: bool) -> None:
        self.above = above


class Workers:
    """Runs independent tasks on the calling thread and its helpers, and counts the work done.

    Kernels return after bounded work. The calling thread then sees Ctrl-C, and helpers see that it
    has stopped at their next `checkpoint`. No helper outlives the `with` block.
    """

    def __init__(
        self, threads: int = 1, bar: Any = None, stop: threading.Event | None = None
    ) -> None:
        self.target: float | None = None
        self.threads = threads
        self.counts: dict[str, int] = {}
        self.cells: list[tuple[int, int]] = []
        self._bar = bar
        self._stop = stop or (threading.Event() if threads > 1 else None)
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if self._pool is not None and self._stop is not None:
            self._stop.set()
            self._pool.shutdown(cancel_futures=True)
        if self._bar is not None:
            if error_type is None:
                self.report(self._bar.total)
            self._bar.close()

    def each(self, work: Callable[[Task, int], object], tasks: Sequence[Task]) -> None:
        """Call `work(task, thread number)` for every task, in no set order."""
        waiting = iter(tasks)

        def drain(thread: int) -> None:
            while True:
                with self._lock:
                    task = next(waiting, None)
                if task is None:
                    return
                self.checkpoint()
                work(task, thread)

        helpers = range(1, min(self.threads, len(tasks)))
        futures = [self._pool.submit(drain, thread) for thread in helpers] if self._pool else []
        drain(0)
        for future in futures:
            future.result()

    def both(self, work: Callable[[int], Result]) -> tuple[Result, Result]:
        """Return `work(0)` and `work(1)`: one for each cloud."""
        results: dict[int, Result] = {}
        self.each(lambda side, _: results.update({side: work(side)}), range(2))
        return results[0], results[1]

    def each_batch(
        self, work: Callable[[Integers], object], rows: Integers, size: int = _BATCH
    ) -> None:
        """Call `work` on every batch of `rows`."""
        self.each(lambda batch, _: work(batch), batches(rows, size))

    def checkpoint(self) -> None:
        """End a helper's task if the solve was interrupted."""
        if self._stop is not None and self._stop.is_set():
            raise CancelledError

    def compare(self, lower: float, upper: float) -> None:
        """Take bounds on the scaled cost, and raise `Decided` if `target` lies outside them."""
        if self.target is not None and (
            lower > self.target * (1 + _CLEAR) or upper < self.target * (1 - _CLEAR)
        ):
            raise Decided(lower > self.target)

    def count(self, **amounts: int) -> None:
        """Add to the statistics."""
        with self._lock:
            for name, amount in amounts.items():
                self.counts[name] = self.counts.get(name, 0) + amount

    def expect(self, points: int) -> None:
        """Tell the progress bar that about this many points are to come, over all levels."""
        if self._bar is not None:
            self._bar.total = self._bar.n + points
            self._bar.refresh()

    def report(self, points: int) -> None:
        """Tell the progress bar that this many more points are done with."""
        if self._bar is not None:
            self._bar.update(min(points, self._bar.total - self._bar.n))
