"""The threads of one solve."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from .jit import Integers

Task = TypeVar("Task")
Result = TypeVar("Result")

# Rows in a batch of light work: about a millisecond's worth.
_BATCH = 8192


def batches(rows: Integers, size: int = _BATCH) -> list[Integers]:
    """Cut row numbers into batches."""
    return [rows[at : at + size] for at in range(0, len(rows), size)]


class Threads:
    """Runs independent tasks on the calling thread and its helpers.

    Each kernel call does a bounded amount of work, so the calling thread soon sees Ctrl-C. The
    helper threads then stop at their next `checkpoint`.
    """

    def __init__(self, count: int = 1, stop: threading.Event | None = None) -> None:
        self.count = count
        self.stop = stop or (threading.Event() if count > 1 else None)
        self._pool = ThreadPoolExecutor(count - 1) if count > 1 else None

    def close(self) -> None:
        """Stop the helpers, and wait for them."""
        if self._pool is not None and self.stop is not None:
            self.stop.set()
            self._pool.shutdown(cancel_futures=True)

    def each(self, work: Callable[[Task, int], object], tasks: Sequence[Task]) -> None:
        """Call `work(task, thread number)` for every task, in no set order."""
        waiting, lock = iter(tasks), threading.Lock()

        def drain(thread: int) -> None:
            while True:
                with lock:
                    task = next(waiting, None)
                if task is None:
                    return
                self.checkpoint()
                work(task, thread)

        helpers = range(1, min(self.count, len(tasks)))
        futures = [self._pool.submit(drain, thread) for thread in helpers] if self._pool else []
        drain(0)
        for future in futures:
            future.result()

    def both(self, work: Callable[[int], Result]) -> tuple[Result, Result]:
        """Return `work(0)` and `work(1)`: one for each side."""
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
        if self.stop is not None and self.stop.is_set():
            raise CancelledError
