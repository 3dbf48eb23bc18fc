"""An order of the rows of a table that keeps each category, or each far group, together.

A k-d tree cuts at the median, so on a column with few values it deals the rows of one category out
to both sides at random. Merged neighbours then lie far apart, and coarse levels mislead the finer
ones. Ordering each category on its own is 2 to 6 times as fast with one category and one or two
numbers, and 1.3 times with ten flags and two numbers. The same befalls rows with a code such as
-9999 for a missing value, where this is 7 times as fast.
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
# In a sample of this many rows, a gap parts groups if it is this many times as wide as any column.
_GAP_SAMPLE, _FAR = 256, 8.0


def _far_groups(points: Floats) -> Integers | None:
    """Return a number for each group of rows that wide gaps part from the others, if any do."""
    sample = np.sort(sample_of(points, _GAP_SAMPLE), axis=0) / 2  # Halves cannot overflow.
    gaps = np.diff(sample, axis=0)
    with np.errstate(over="ignore"):
        far = _FAR * len(gaps) * np.sort(gaps, axis=0)[len(gaps) // 2].max()
    if not far or points.max() / 2 - points.min() / 2 <= far:
        return None
    sample = np.vstack([points.min(axis=0) / 2, sample, points.max(axis=0) / 2])
    is_cut, sides = np.diff(sample, axis=0) > far, []
    for axis in np.flatnonzero(is_cut.any(axis=0)):
        cuts = (sample[:-1, axis] + sample[1:, axis])[is_cut[:, axis]]
        main = cuts.searchsorted(2 * sample[len(sample) // 2, axis])
        sides.append(cuts.searchsorted(points[:, axis]) - main)
    if not sides:
        return None
    # Groups that leave the main one in few columns come first, as they are the larger.
    keys = np.column_stack([np.count_nonzero(sides, axis=0), *sides]).astype(float)
    return _ranked(keys, *distinct_rows(keys))


def _ranked(keys: Floats, firsts: Integers, labels: Integers) -> Integers:
    return np.lexsort(keys[firsts].T[::-1]).argsort()[labels]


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
    return _ranked(categories, firsts, labels)


def _cell_width(points: Floats, order: Integers) -> float:
    places = sample_of(np.arange(order.size - order.size % (2 * _HALF_CELL)), _PAIRS)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = points[order[places]] - points[order[places ^ _HALF_CELL]]
        return float(np.linalg.norm(steps, axis=1).mean())


def cell_order(points: Floats, axes: int, checkpoint: Callable[[], None]) -> Integers:
    """Return the k-d order of all rows, or of each category if that gives narrower cells."""
    order, coordinates = kd_order(points, axes, checkpoint), points[:, :axes]
    if len(points) < 2 * _HALF_CELL:
        return order
    for groups in _groups(coordinates), _far_groups(coordinates):
        if groups is not None:
            grouped = kd_order(points, axes, checkpoint, groups)
            if _cell_width(coordinates, grouped) < _NARROWER * _cell_width(coordinates, order):
                order = grouped
    return order
