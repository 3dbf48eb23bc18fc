"""The pricer of point clouds in few dimensions."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...geometry.metrics import Ground
from ...problem.candidates import Candidates, unset_candidates
from ...problem.pricer import Pricer
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from ...runtime.samples import is_tighter
from .fit import can_be_shaped
from .layouts import Layout, SlopeLayout
from .search import Queries

# A batch of tree queries reads about this many coordinates if it can pass over no cell, which
# bounds the wait for Ctrl-C.
_BATCH_WORK = 1 << 30
# Batches are at least long enough to hide the call, and short enough to share among threads.
_FEWEST_ROWS, _MOST_ROWS = 16, 2048
# Another layout is tried if a query visits more cells than this, and kept if it leaves under this
# share of the visits, each of which it makes dearer.
_LONG_WALK, _SHORTER = 18, 0.85
# Smaller trees are walked quickly in any order.
_FEWEST_TO_TURN = 1024
# The effort of a walk is judged by this many queries, for lists of this length.
_PROBES, _PROBED = 64, 4


def batch_of(rows: int) -> int:
    """Bring the size of a batch of queries within sensible limits."""
    return min(max(rows, _FEWEST_ROWS), _MOST_ROWS)


class TreePricer(Pricer):
    """Walks a tree over the points a, past the cells that cannot hold a low price.

    The tree has the points in their own order, in plain cells. The first time that its walks prove
    long, the other layouts that suit the cost are tried, and the best stays.
    """

    def __init__(
        self, ground: Ground, points: Floats, offset: Floats, queries: Queries, run: Run
    ) -> None:
        self._job = ground, points, offset, queries
        self.layout, self._may_turn = Layout(*self._job), len(points) >= _FEWEST_TO_TURN
        super().__init__(
            len(queries.points), batch_of(_BATCH_WORK // self.layout.tree.columns.size), run
        )

    def _other_layouts(self) -> Iterator[Layout]:
        (ground, points, _, queries), tree = self._job, self.layout.tree
        if ground.p != 2 and can_be_shaped(tree, ground._replace(p=2.0)):
            layouts: list[Layout] = []
            with suppress(FloatingPointError), np.errstate(all="ignore"):
                layouts = [SlopeLayout(*self._job)] if is_tighter(queries.points, points) else []
            yield from layouts
        if can_be_shaped(tree, ground):
            yield Layout(*self._job, None, True)

    def _effort(self, layout: Layout) -> float:
        """Return how many groups and leaves a query visits, on a sample.

        Real queries come with a near limit, so a first walk finds one, and the second counts.
        """
        rows = np.arange(0, self.size, 1 + self.size // _PROBES)
        found = unset_candidates(rows.size, _PROBED, width=_PROBED)
        layout.walk(rows, found)
        return layout.walk(rows, found) / rows.size

    def set_potentials(self, potentials: Floats) -> None:
        """Take new potentials, and fit the cells' bounds to them."""
        self.layout.set_potentials(potentials)
        if not (self._may_turn and self.size and (least := self._effort(self.layout)) > _LONG_WALK):
            return
        self._may_turn = False
        for layout in self._other_layouts():
            layout.set_potentials(potentials)
            if (effort := self._effort(layout)) < _SHORTER * least:
                self.layout, least = layout, effort
            if least <= _LONG_WALK:
                break
        self.effort = max(least / _LONG_WALK, 1.0)

    def answer(self, rows: Integers, found: Candidates) -> None:
        """Walk the tree for each query."""
        self.layout.walk(rows, found)
