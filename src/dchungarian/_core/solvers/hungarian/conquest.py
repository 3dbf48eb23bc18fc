"""Matching all free points along candidate arcs, cell by cell from small cells up to the root."""

import numpy as np

from ...problem.candidates import Candidates
from ...problem.types import FREE
from ...runtime.jit import Integers
from ...runtime.run import Run
from ...runtime.samples import GOLDEN
from .global_update import tighten
from .search import Matching, Paths, conquer, find_homes, new_paths

# Each cell size is four times the last, from this one on. Any from 64 to 4,096 is equally fast.
_SMALLEST_CELL = 256
# A cell of at least this size is a task for a thread. Its lists also fit in the second-level cache.
_SMALLEST_TASK = 4096
# Points settled per call: enough to hide the call's overhead, but at most 0.2 s, for Ctrl-C.
_LEAST_BUDGET, _BUDGET = 1 << 14, 1 << 20
# In the root cell, a global update runs each time searches have settled this many times n points.
_ROOT_WORK = 4


def _cell_sizes(count: int) -> list[int]:
    """Return the sizes of the cells below the root cell."""
    sizes, size = [], _SMALLEST_CELL
    while 3 * size <= count:
        sizes.append(size)
        size *= 4
    return sizes


class Conquest:
    """Runs the searches of one matching, on all threads."""

    def __init__(self, matching: Matching, run: Run) -> None:
        self._matching = matching
        self._threads, self._statistics = run.threads, run.statistics
        self._paths: dict[int, Paths] = {}

    def match(self, candidates: Candidates, free: Integers) -> None:
        """Match every b in `free`. The root has no wall, so none is left."""
        count, sizes = self._matching.owner.size, []
        for size in _cell_sizes(count):
            sizes.append(size)
            if size >= _SMALLEST_TASK and free.size:
                free, sizes = self._solve_apart(candidates, free, sizes), []
        self._solve_cell(candidates, self._matching, free, [*sizes, count], range(count), 0)

    def _solve_cell(
        self,
        candidates: Candidates,
        matching: Matching,
        free: Integers,
        sizes: list[int],
        cell: range,
        thread: int,
    ) -> Integers:
        """Search within parts of a cell, of each size in turn. Returns the points left at walls.

        Searches run in pseudo-random order. In cell order, early searches would take the free
        points a that later ones need, and the last searches would be very long.
        """
        if thread not in self._paths:
            self._paths[thread] = new_paths(matching.owner.size)
        job, count = (candidates, matching, self._paths[thread]), matching.owner.size
        free = free[np.argsort(free.astype(np.uint32) * np.uint32(GOLDEN))]
        budget = min(max(count // 2, _LEAST_BUDGET), _BUDGET)
        for size in sizes:
            rest, work = free, 0
            while rest.size:
                self._threads.checkpoint()
                if size == count and work > _ROOT_WORK * count and rest.size > 1:
                    self._statistics.add(settled=tighten(*job, rest))
                    work = 0
                done, searches, settled = conquer(*job, rest, size, cell.start, cell.stop, budget)
                self._statistics.add(searches=searches, settled=settled)
                rest, work = rest[done:], work + settled
            free = free[free != FREE]
        return free

    def _solve_apart(self, candidates: Candidates, free: Integers, sizes: list[int]) -> Integers:
        """Solve the cells of size `sizes[-1]` in parallel, and return the points left at walls.

        Each cell reads the potentials outside it from a copy made at the start, so the result does
        not depend on the order of cells or on the number of threads.
        """
        potential, size = self._matching.potential, sizes[-1]
        find_homes(candidates, potential, free, homes := np.empty_like(free))
        cells = (homes // size).astype(np.uint16)
        parts = np.split(free[np.argsort(cells, kind="stable")], np.cumsum(np.bincount(cells)))
        before, copies = potential.copy(), {}

        def solve(index: int, thread: int) -> None:
            if thread not in copies:
                copies[thread] = self._matching._replace(potential=before.copy())
            own, cell = copies[thread], range(index * size, (index + 1) * size)
            parts[index] = self._solve_cell(candidates, own, parts[index], sizes, cell, thread)
            inside = slice(cell.start, cell.stop)
            potential[inside] = own.potential[inside]
            own.potential[inside] = before[inside]

        self._threads.each(solve, [index for index, part in enumerate(parts) if part.size])
        return np.concatenate(parts)
