"""The pricer of point clouds in few dimensions."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...geometry.metrics import Ground
from ...geometry.rays import ray_order
from ...problem.candidates import Candidates, unset_candidates
from ...problem.pricer import Pricer
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from ...runtime.samples import is_tighter
from .cells import LEAF, total_row
from .fit import can_be_shaped
from .layouts import Layout, SlopeLayout
from .search import Queries

# A batch of queries reads about this many coordinates in the worst case, where no cell is skipped.
# That bounds the wait for Ctrl-C.
_BATCH_WORK = 1 << 30
# Batches are long enough to hide the overhead of a call, and short enough to share among threads.
_FEWEST_ROWS, _MOST_ROWS = 16, 2048
# Other layouts are tried if a query visits more than `_LONG_WALK` cells. Their visits take longer,
# so one is kept only if it needs fewer than `_SHORTER` times as many.
_LONG_WALK, _SHORTER = 18, 0.85
# An order along rays costs as much as a round of pricing, so it is tried from this many visits on.
_LONG_FOR_RAYS = 30
# Trees with fewer points are fast in any layout, so no other is tried.
_FEWEST_TO_SWITCH = 1024
# A layout is measured on about this many sample queries, with candidate lists of this length.
_PROBES, _PROBED = 64, 4


def batch_of(rows: int) -> int:
    """Clamp the number of queries in a batch to the allowed range."""
    return min(max(rows, _FEWEST_ROWS), _MOST_ROWS)


class TreePricer(Pricer):
    """Searches a tree over the points a, and skips the cells that cannot hold a low price.

    It starts with the points in their given order, in plain cells. The first time that queries
    visit too many cells, it tries the other layouts that suit the cost, and keeps the best.
    """

    def __init__(
        self, ground: Ground, points: Floats, offset: Floats, queries: Queries, run: Run
    ) -> None:
        self._job = ground, points, offset, queries
        self.layout, self._may_turn = Layout(*self._job), len(points) >= _FEWEST_TO_SWITCH
        super().__init__(
            len(queries.points), batch_of(_BATCH_WORK // self.layout.tree.columns.size), run
        )

    def _other_layouts(self, visits: float) -> Iterator[Layout]:
        (ground, points, _, queries), tree = self._job, self.layout.tree
        if ground.p != 2 and can_be_shaped(tree, ground._replace(p=2.0)):
            layouts: list[Layout] = []
            with suppress(FloatingPointError), np.errstate(all="ignore"):
                layouts = [SlopeLayout(*self._job)] if is_tighter(queries.points, points) else []
            yield from layouts
        if can_be_shaped(tree, ground):
            if ground.p == 1 and visits > _LONG_FOR_RAYS:
                heights = tree.columns[total_row(tree), : len(points)]
                yield Layout(*self._job, ray_order(points, heights, LEAF), True)
            yield Layout(*self._job, None, True)

    def _effort(self, layout: Layout) -> float:
        """Return the mean number of groups and leaves that a query visits, on a sample.

        Real queries come with a tight limit. So a first walk finds one, and only the second counts.
        """
        rows = np.arange(0, self.size, 1 + self.size // _PROBES)
        found = unset_candidates(rows.size, _PROBED, width=_PROBED)
        layout.walk(rows, found)
        return layout.walk(rows, found) / rows.size

    def set_potentials(self, potentials: Floats) -> None:
        """Refit the bounds to new potentials, and switch layout once if queries are slow."""
        self.layout.set_potentials(potentials)
        if not (self._may_turn and self.size and (least := self._effort(self.layout)) > _LONG_WALK):
            return
        self._may_turn = False
        for layout in self._other_layouts(least):
            layout.set_potentials(potentials)
            if (effort := self._effort(layout)) < _SHORTER * least:
                self.layout, least = layout, effort
            if least <= _LONG_WALK:
                break
        self.effort = max(least / _LONG_WALK, 1.0)

    def answer(self, rows: Integers, found: Candidates) -> None:
        self.layout.walk(rows, found)
