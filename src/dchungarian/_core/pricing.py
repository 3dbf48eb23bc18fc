"""Which points of a cloud have the lowest value to each point of another, over all pairs."""

from collections.abc import Callable

import numpy as np

from .blocks import Filter, scan
from .bounds import POTENTIAL, TOTAL, fit, new_tree
from .descent import STACK, Queries, descend
from .ground import EUCLIDEAN, Ground, axes_of, padded
from .jit import Floats, Integers
from .lanes import WIDTH
from .shortlist import TOLERANCE, Lists, lifted, unset_lists
from .workers import Workers

# From this many axes on, a matrix product over all pairs beats the tree.
_BLOCK_AXES = 8
# A block's product has about this many entries, so that it stays in the cache.
_BLOCK_ENTRIES = 1 << 20
# A batch of tree queries reads about this many coordinates if it can pass over no cell, which
# bounds the wait for Ctrl-C.
_BATCH_WORK = 1 << 30
# Batches are at least long enough to hide the call, and short enough to share among threads.
_FEWEST_ROWS, _MOST_ROWS = 16, 2048


class Pricer:
    """A cloud in cell order, with potentials, that answers the queries of another cloud."""

    def __init__(self, ground: Ground, points: Floats, base: Floats, workers: Workers) -> None:
        self._ground, self._workers = ground, workers
        self._tree = new_tree(points, base, axes_of(ground, points))
        self._base = base.sum(axis=1)
        self._has_boxes = False
        by_blocks = ground.metric == EUCLIDEAN and self._tree.axes >= _BLOCK_AXES
        self._filter = Filter(self._tree) if by_blocks else None

    def set_potentials(self, potentials: Floats, *, forgiving: bool = True) -> None:
        """Take new potentials, which are `lifted` unless their noise must not be forgiven."""
        columns, count = self._tree.columns, len(potentials)
        columns[POTENTIAL, :count] = lifted(potentials) if forgiving else potentials
        if self._filter is None:
            columns[TOTAL, :count] = self._base + columns[POTENTIAL, :count]
            columns[TOTAL, count:] = columns[TOTAL, count - 1]
            fit(self._tree, self._ground, boxes=not self._has_boxes)
            self._has_boxes = True

    def _answer(
        self, queries: Queries, rows: Integers, length: int, limits: Floats | None
    ) -> Lists:
        lists = unset_lists(rows.size, length, width=length)
        if limits is not None:
            lists.limit[:] = limits[rows]
        job = self._tree, self._ground, queries, rows, lists, np.empty((3, padded(length)))
        if self._filter is None:
            descend(*job, np.empty(2 * WIDTH), np.empty(STACK), np.empty(STACK, np.intp))
        else:
            scan(*job, self._filter.squares(queries.points[rows]), self._filter.unit)
        return lists

    def ask(
        self,
        queries: Queries,
        rows: Integers,
        length: int,
        take: Callable[[Integers, Lists], object],
        limits: Floats | None = None,
    ) -> None:
        """Find for `rows` the `length` lowest-valued points, of those under their `limits`.

        Each batch of rows and its lists go to `take`, on the thread that found them.
        """
        size = _BATCH_WORK // self._tree.columns.size
        if self._filter is not None:
            size = _BLOCK_ENTRIES // len(self._tree.points)
        size = min(max(size, _FEWEST_ROWS), _MOST_ROWS)
        self._workers.each_batch(
            lambda batch: take(batch, self._answer(queries, batch, length, limits)), rows, size
        )
        self._workers.count(queries=len(rows))

    def fill(self, lists: Lists, queries: Queries, rows: Integers | None = None) -> None:
        """Rewrite the lists of `rows`, by default all, with their lowest-valued points."""

        def take(batch: Integers, found: Lists) -> None:
            lists.target[batch, : lists.length], lists.cost[batch, : lists.length] = found[:2]
            lists.limit[batch] = found.limit

        self.ask(
            queries, np.arange(len(queries.points)) if rows is None else rows, lists.length, take
        )

    def least_values(self, queries: Queries) -> Floats:
        """Return every query's least value."""
        lists = unset_lists(len(queries.points), 1, width=1)
        self.fill(lists, queries)
        return lists.limit


def queries_of(points: Floats, base: Floats) -> Queries:
    """Return a cloud's queries on the solvers' terms."""
    return Queries(points, base, 1.0, TOLERANCE / 2, 0.0)


def is_violated(values: Floats, own: Floats) -> np.ndarray:
    """Tell where a least value, as a `Pricer` gives it, undercuts the query's own potential."""
    return values < -lifted(-own)


def dual_bound(shares: Floats, values: Floats, other_shares: Floats, potentials: Floats) -> float:
    """Bound the optimum from below, from one cloud's least values and the other's potentials."""
    gains, losses = shares * values, other_shares * potentials
    return float(
        gains.sum() - losses.sum() - 8 * TOLERANCE * (np.abs(gains).sum() + np.abs(losses).sum())
    )
