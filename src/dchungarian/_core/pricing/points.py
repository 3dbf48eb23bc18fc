"""The pricer of point clouds. It measures what queries cost, and takes a tree or the scan.

The measure is a count of work, and not a time, so that every run makes the same choice.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ..geometry.metrics import Ground, axes_of
from ..geometry.rays import ray_order
from ..problem.candidates import Candidates, unset_candidates
from ..problem.pricer import Pricer
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..runtime.samples import is_tighter, sample_of
from .queries import Queries
from .scan.product import Product
from .scan.scanner import Scanner, group_size
from .tree.cells import LEAF, total_row
from .tree.fit import can_be_shaped
from .tree.layouts import Layout, SlopeLayout

# A batch of queries reads about this many coordinates in the worst case, where nothing is skipped.
# That bounds the wait for Ctrl-C.
_BATCH_WORK = 1 << 30
# Batches are long enough to hide the overhead of a call, and short enough to share among threads.
_FEWEST_ROWS, _MOST_WALKED, _MOST_SCANNED = 16, 2048, 512
# Other layouts are tried if a query visits more than `_LONG_WALK` cells. Their visits take longer,
# so one is kept only if it needs fewer than `_SHORTER` times as many.
_LONG_WALK, _SHORTER = 18, 0.85
# An order along rays costs as much as a round of pricing, so it is tried from this many visits on.
_LONG_FOR_RAYS = 30
# A tree over fewer coordinates is fast however it is laid out, so nothing is measured.
_FEWEST_TO_SWITCH = 2048
# Work is measured on about this many sample queries, with candidate lists of this length.
_PROBES, _PROBED = 32, 4
# Nanoseconds, on the machine of the benchmark: a fixed part, and a part for each axis. They are for
# a visit to a cell, and in the scan for a pair and for each group, scanned or not.
_VISIT, _PAIR, _GROUP = (30.0, 2.5), (0.3, 0.013), (12.0, 0.3)
# Nanoseconds that a query of the scan takes before it reads any group.
_SETUP = 1000.0
# Later rounds of the scan skip most groups, so it counts for this share of its first round.
_REMEMBERED = 0.55


class PointPricer(Pricer):
    """Answers queries by a `search`, which is a `Layout` of the tree or a `Scanner`.

    It starts with a tree of plain cells. The first time that queries visit too many cells, it tries
    the other layouts that suit the cost. Whenever the best of those is slower than the scan would
    be, it changes to the scan for good. A kept `product` is always scanned.
    """

    search: Layout | Scanner

    def __init__(
        self,
        ground: Ground,
        points: Floats,
        offset: Floats,
        queries: Queries,
        run: Run,
        product: Product | None = None,
    ) -> None:
        super().__init__(len(queries.points), _FEWEST_ROWS, run)
        self._job, self._axes = (ground, points, offset, queries), axes_of(ground, points)
        self._slowness = ground.space.slowness
        self._is_measured = self._has_layouts = self.size > 0 and points.size >= _FEWEST_TO_SWITCH
        self._probes, self._scanned = sample_of(np.arange(self.size), _PROBES).copy(), 0.0
        if product or self._walk_time(_LONG_WALK) > self._scan_time(len(points)):
            self._take(Scanner(*self._job, product))
        else:
            self._plain = Layout(*self._job)
            self._take(self._plain)

    def _take(self, search: Layout | Scanner) -> None:
        most = _MOST_SCANNED if isinstance(search, Scanner) else _MOST_WALKED
        self.search = search
        self._batch = min(max(_BATCH_WORK // self._job[1].size, _FEWEST_ROWS), most)

    def _walk_time(self, visits: float) -> float:
        return visits * (_VISIT[0] + _VISIT[1] * self._axes) * self._slowness

    def _scan_time(self, pairs: float) -> float:
        if not self._job[0].space.can_be_scanned:
            return np.inf
        groups = len(self._job[1]) / group_size(len(self._job[1]))
        each = (_PAIR[0] + _PAIR[1] * self._axes) * self._slowness
        return _SETUP + groups * (_GROUP[0] + _GROUP[1] * self._axes) + _REMEMBERED * pairs * each

    def _work_of(self, search: Layout | Scanner, found: Candidates) -> float:
        """Return the mean visits or pairs of the sample queries, whose limits are in `found`."""
        return search.walk(self._probes, found) / self._probes.size

    def _other_layouts(self, first: Layout, visits: float) -> Iterator[Layout]:
        (ground, points, _, queries), tree = self._job, first.tree
        if ground.p != 2 and ground.is_euclidean and can_be_shaped(tree, ground._replace(p=2.0)):
            layouts: list[Layout] = []
            with suppress(FloatingPointError), np.errstate(all="ignore"):
                layouts = [SlopeLayout(*self._job)] if is_tighter(queries.points, points) else []
            yield from layouts
        if can_be_shaped(tree, ground):
            if ground.p == 1 and visits > _LONG_FOR_RAYS:
                heights = tree.columns[total_row(tree), : len(points)]
                yield Layout(*self._job, ray_order(points[:, : tree.axes], heights, LEAF), True)
            yield Layout(*self._job, None, True)

    def _choose(self, current: Layout, potentials: Floats) -> None:
        """Measure the tree, and change to whatever is faster for these potentials."""
        found = unset_candidates(self._probes.size, _PROBED, width=_PROBED)
        self._work_of(current, found)  # Real queries come with a tight limit, which this finds.
        least = self._work_of(current, found)
        if self._has_layouts and least > _LONG_WALK:
            self._has_layouts = False
            for layout in self._other_layouts(current, least):
                layout.set_potentials(potentials)
                if (visits := self._work_of(layout, found)) < _SHORTER * least:
                    self.search, least = layout, visits
                if least <= _LONG_WALK:
                    break
        if self._walk_time(least) > self._scan_time(self._scanned):
            scanner = Scanner(*self._job)
            for search in scanner, self._plain:
                if search is not self.search:
                    search.set_potentials(potentials)
            scanner.begin_from(self._plain.tree, self._probes)
            self._scanned = self._work_of(scanner, found)
            if self._walk_time(least) > self._scan_time(self._scanned):
                self._take(scanner)
                begin = partial(scanner.begin_from, self._plain.tree)
                self._run.threads.each_batch(begin, np.arange(self.size), self._batch)
                del self._plain

    def set_potentials(self, potentials: Floats) -> None:
        self.search.set_potentials(potentials)
        if self._is_measured and isinstance(self.search, Layout):
            self._choose(self.search, potentials)

    def answer(self, rows: Integers, found: Candidates) -> None:
        self.search.walk(rows, found)
