"""An order of the rows of a table that keeps each category together.

A k-d tree cuts at the median, so on a column with few values it deals the rows of one category out
to both sides at random. Merged neighbours then lie far apart, and coarse levels mislead the finer
ones. Ordering each category on its own is 2 to 6 times as fast with one category and one or two
numbers, and 1.3 times with ten flags and two numbers.
"""

from collections.abc import Callable

import numpy as np

from ..runtime.jit import Floats, Integers
from ..runtime.samples import sample_of
from .distinct import distinct_rows
from .kd_order import kd_order

# A column is a category if a sample of `_SAMPLE` rows has at most `_LEVELS` values in it.
_SAMPLE, _LEVELS = 128, 16
# Two orders are compared on this many pairs of rows, which lie in opposite halves of a cell that
# has `2 * _HALF_CELL` rows. Groups must hold that many rows on average.
_PAIRS, _HALF_CELL = 1024, 8
# Grouping makes the large cells wider, since they span several groups. So it is chosen only if it
# shrinks the small cells to this share of their width.
_NARROWER = 0.9


def _groups(points: Floats) -> Integers | None:
    """Return a number for the combination of categories in each row, if there are only a few."""
    sample = np.sort(sample_of(points, _SAMPLE), axis=0)
    columns = np.flatnonzero((sample[1:] != sample[:-1]).sum(axis=0) < _LEVELS)
    if not columns.size:
        return None
    categories = points.take(columns, axis=1)
    firsts, labels = distinct_rows(categories)
    if not 1 < firsts.size <= len(points) // (2 * _HALF_CELL):
        return None
    return np.lexsort(categories[firsts].T[::-1]).argsort()[labels]


def _cell_width(points: Floats, order: Integers) -> float:
    places = sample_of(np.arange(order.size - order.size % (2 * _HALF_CELL)), _PAIRS)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = points[order[places]] - points[order[places ^ _HALF_CELL]]
        return float(np.linalg.norm(steps, axis=1).mean())


def cell_order(points: Floats, axes: int, checkpoint: Callable[[], None]) -> Integers:
    """Return the k-d order of all rows, or of each category if that gives narrower cells."""
    order, coordinates = kd_order(points, axes, checkpoint), points[:, :axes]
    if (groups := _groups(coordinates)) is None:
        return order
    grouped = kd_order(points, axes, checkpoint, groups)
    is_narrower = _cell_width(coordinates, grouped) < _NARROWER * _cell_width(coordinates, order)
    return grouped if is_narrower else order
