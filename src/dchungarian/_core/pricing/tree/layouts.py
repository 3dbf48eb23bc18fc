"""Ways to build a tree over the points a. All give the same prices, at different speeds."""

import numpy as np

from ...geometry.ground import COST_CAP
from ...geometry.kd_order import kd_order
from ...geometry.metrics import Ground, axes_of
from ...problem.candidates import Candidates, new_best
from ...runtime.jit import Floats, Integers
from ...runtime.samples import middle_of
from ...runtime.simd import WIDTH
from ..queries import Queries
from .cells import MARGIN, Tree, new_tree, potential_row, total_row
from .fit import fit_planes, with_shapes
from .search import Guide, descend, new_stack

# Below this distance squares come close to underflow, so the direction is not trusted.
_NEAREST = 2.0**-400


def _set_heights(tree: Tree, heights: Floats) -> None:
    tree.columns[total_row(tree), : heights.size] = heights
    tree.columns[total_row(tree), heights.size :] = heights[-1]


class Layout:
    """A tree whose cells are ranges of the points, taken in `order` or else as given.

    Cells have only a box and a plane. If `is_shaped`, they also get strips, rods or bends.
    """

    def __init__(
        self,
        ground: Ground,
        points: Floats,
        offset: Floats,
        queries: Queries,
        order: Integers | None = None,
        is_shaped: bool = False,
    ) -> None:
        if order is not None:
            points, offset = points.take(order, axis=0), offset.take(order, axis=0)
        self._ground, self._queries, self.order = ground, queries, order
        self._offset = offset.sum(axis=1)
        tree = new_tree(points, offset, axes_of(ground, points))
        self.tree = with_shapes(tree, ground, is_shaped)
        self._guide = Guide(ground, queries.points, queries.offset.sum(axis=1), queries.gate)

    def set_potentials(self, potentials: Floats) -> None:
        """Take new potentials, and fit the cells' bounds to them."""
        potentials = potentials if self.order is None else potentials[self.order]
        self.tree.columns[potential_row(self.tree), : potentials.size] = potentials
        self._fit(self._offset + potentials)

    def _fit(self, totals: Floats) -> None:
        _set_heights(self.tree, totals)
        fit_planes(self.tree, self._ground)

    def walk(self, rows: Integers, found: Candidates) -> int:
        """Answer queries as a pricer does. Returns the number of groups and leaves visited."""
        room = new_best(found.length), np.empty(2 * WIDTH)
        job = self.tree, self._ground, self._queries, self._guide
        visits = descend(*job, rows, found, *room, *new_stack())
        if self.order is not None:
            found.target[:] = self.order[found.target]
        return visits


class SlopeLayout(Layout):
    """A tree for queries that cluster tightly around one point, the hub, in Euclidean space.

    The potentials then nearly cancel the cost, so prices differ by far less than the error of a
    cell's plane. But the cost is convex in the query q too:
    `cost(a, q) ≥ cost(a, hub) + slope(a) · (q - hub)`, where the slope is the gradient at the hub.
    Minimising that over a is a pricing problem with p = 2 between the slopes and the steps q - hub.
    So this tree groups the points by slope, and takes its bounds from that problem.
    This is 1.7 to 1.9 times as fast with p = 1, if one cloud is 1,000 to 10,000 times narrower.
    """

    def __init__(self, ground: Ground, points: Floats, offset: Floats, queries: Queries) -> None:
        hub = middle_of(queries.points)
        arms, steps = points - hub, queries.points - hub
        lengths = np.linalg.norm(arms, axis=1)
        costs = np.where(lengths > _NEAREST, lengths**ground.p, 0.0)
        slopes = arms * (ground.p * costs / np.maximum(lengths, _NEAREST) ** 2)[:, None]
        balance = np.sqrt(np.abs(steps).mean() / np.abs(slopes).mean() / 2)
        slopes, steps = slopes * balance, steps / (2 * balance)
        squares, drops = (slopes**2).sum(axis=1), (steps**2).sum(axis=1)
        if not costs.max() + squares.max() + drops.max() < MARGIN * COST_CAP:
            raise FloatingPointError("the slopes are out of range")
        order, squared = kd_order(slopes, slopes.shape[1], lambda: None), ground._replace(p=2.0)
        super().__init__(ground, points, offset, queries, order)
        tree = new_tree(slopes[order], offset[:, :0], self.tree.axes)
        self._slopes = with_shapes(tree, squared, True)
        points, columns, offsets = self.tree[:3]
        self.tree = self._slopes._replace(points=points, columns=columns, offsets=offsets)
        self._rises = (costs - squares - ground.p * MARGIN * (costs + squares))[order]
        self._guide = Guide(squared, steps, self._guide.drop + drops * (1 + ground.p * MARGIN))

    def _fit(self, totals: Floats) -> None:
        _set_heights(self._slopes, totals + self._rises - MARGIN * np.abs(totals))
        fit_planes(self._slopes, self._guide.ground)
