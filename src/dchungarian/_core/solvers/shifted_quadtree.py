"""The randomly shifted quadtree of the reference method.

Cells are halved along one axis at a time, so that a cell has two children and not 2**d.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.ground import COST_CAP
from ..geometry.metrics import Ground, axes_of
from ..runtime.jit import Floats, Integers

# A cell with this many points of both clouds together, or fewer, is a leaf.
LEAF_POINTS = 32


class Cell(NamedTuple):
    """A box, and the ranges of the two ordered clouds that lie in it."""

    low: Floats
    high: Floats
    a: slice
    b: slice

    @property
    def points(self) -> int:
        return self.a.stop - self.a.start + self.b.stop - self.b.start

    def walls(self, ground: Ground, points: Floats) -> Floats:
        """Return the distance from each point to the boundary, to the power p."""
        inside = points[:, : self.low.size]
        gaps = np.minimum(inside - self.low, self.high - inside).min(axis=1)
        gaps = np.where(np.isinf(gaps), gaps, np.minimum(gaps, ground.space.to_seam(points)))
        gaps = np.maximum(gaps - ground.space.error, 0.0) * ground.radius
        with np.errstate(over="ignore"):
            return np.where(np.isinf(gaps), np.inf, np.minimum(gaps**ground.p, COST_CAP))


def _halve(order: Integers, part: slice, keys: Floats, cut: float) -> tuple[slice, slice]:
    """Move the points of a range whose key is under `cut` to its front, and return both parts."""
    rows = order[part]
    lower = keys[rows] < cut
    order[part] = np.concatenate([rows[lower], rows[~lower]])
    middle = part.start + int(lower.sum())
    return slice(part.start, middle), slice(middle, part.stop)


def shifted_quadtree(
    ground: Ground, a: Floats, b: Floats, rng: np.random.Generator, leaf_points: int = LEAF_POINTS
) -> tuple[Integers, Integers, list[Cell]]:
    """Return an order for each cloud, and the cells, children first. The root has no boundary."""
    axes = axes_of(ground, a)
    a, b = a[:, :axes], b[:, :axes]
    low, high = np.minimum(a.min(0), b.min(0)), np.maximum(a.max(0), b.max(0))
    side = (high - low).max()
    shift = side * rng.random(axes)
    a_order, b_order = np.arange(len(a)), np.arange(len(b))
    corners = low - shift, np.maximum(low - shift + 2 * side, high)
    root = Cell(*corners, slice(0, len(a)), slice(0, len(b)))
    cells, waiting = [], [root]
    while waiting:
        cell = waiting.pop()
        cells.append(cell)
        if cell.points <= leaf_points:
            continue
        spread = np.ptp(np.concatenate([a[a_order[cell.a]], b[b_order[cell.b]]]), axis=0) > 0
        middle = 0.5 * cell.low + 0.5 * cell.high
        widths = (cell.high - cell.low) * (spread & (cell.low < middle) & (middle < cell.high))
        axis = int(widths.argmax())
        if widths[axis] == 0:
            continue
        a_parts = _halve(a_order, cell.a, a[:, axis], middle[axis])
        b_parts = _halve(b_order, cell.b, b[:, axis], middle[axis])
        on_axis = np.arange(axes) == axis
        boxes = (
            (cell.low, np.where(on_axis, middle, cell.high)),
            (np.where(on_axis, middle, cell.low), cell.high),
        )
        children = (Cell(*box, *parts) for box, *parts in zip(boxes, a_parts, b_parts, strict=True))
        waiting.extend(child for child in children if child.points)
    cells[0] = root._replace(low=np.full(axes, -np.inf), high=np.full(axes, np.inf))
    return a_order, b_order, cells[::-1]
