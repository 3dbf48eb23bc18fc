"""What `preprocess="auto"` does: it turns each column of a raw table into coordinates.

Every step depends only on the pooled values, and not on their order, so a test keeps its level.
"""

import math

import numpy as np

from .._core.drift.table import Column
from .._core.runtime.jit import Floats, Integers

# A level gets a coordinate of its own if it has this many rows, or a tenth of all rows, and is
# among the commonest `_MOST_LEVELS`. Each coordinate slows the solver.
_RARE, _MOST_LEVELS = 5, 20
# The other levels each get a random direction in this many shared coordinates. They are then about
# as far apart as any two levels, so a change among them is still seen.
_SHARED_AXES = 8
# The length of a missing number's flag: the distance between two levels in a one-hot encoding.
_FLAG = 2**0.5
# Numbers are kept up to `_LINEAR` spreads from the median, and beyond that are drawn in, so that
# none is `_FARTHEST` away. One far value would otherwise decide the distance of every split.
_LINEAR, _FARTHEST = 2.0, 5.0


def _scaled(column: Column) -> Floats:
    """Return the coordinates of each level of numbers, and last of a missing one.

    The spread is the interquartile range. That is zero, or tiny, if most values are equal. So it
    is never less than the median distance of the other values from the median.
    """
    counts, halves = column.counts(), column.levels / 2  # Differences of halves cannot overflow.
    block = np.zeros((counts.size, 2))
    block[-1, 1] = _FLAG
    if halves.size > 1:
        values = halves.repeat(counts[:-1])
        low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
        spread = max(high - low, np.median(np.abs(values[values != middle] - middle)))
        with np.errstate(over="ignore"):
            sizes = np.abs(halves - middle) / spread
        room, beyond = _FARTHEST - _LINEAR, np.maximum(sizes - _LINEAR, 0.0)
        drawn_in = np.minimum(sizes, _LINEAR) + room * (1 - room / (room + beyond))
        block[:-1, 0] = np.copysign(drawn_in, halves - middle)
    return block


def _one_hot(column: Column) -> Floats:
    """Return the coordinates of each level of a category, and last of a missing one."""
    counts = column.counts()[:-1]
    ranked = (-counts).argsort(kind="stable")
    is_common = counts[ranked] >= min(_RARE, math.ceil(column.codes.size / 10))
    own = ranked[: min(is_common.sum(), _MOST_LEVELS)]
    block = np.zeros((counts.size + 1, own.size + 2 + _SHARED_AXES))
    block[np.append(own, -1), np.arange(own.size + 1)] = 1.0
    # Levels with one row cannot tell the samples apart, and count as one.
    others = ranked[own.size :]
    block[others[counts[others] == 1], own.size + 1] = 1.0
    others = others[counts[others] > 1]
    directions = np.eye(_SHARED_AXES)[: others.size]
    if others.size > _SHARED_AXES:
        directions = np.random.default_rng(0).normal(size=(others.size, _SHARED_AXES))
    block[others, -_SHARED_AXES:] = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return block


def encoded(columns: list[Column], dtype: type = np.float64) -> tuple[Floats, Integers]:
    """Return the pooled rows as points, and for each coordinate the column that it came from."""
    blocks: list[np.ndarray] = []
    for column in columns:
        block = _one_hot(column) if column.is_category else _scaled(column)
        blocks.append(block[:, np.ptp(block[column.counts() > 0], axis=0) > 0].astype(dtype))
    if not any(block.size for block in blocks):  # All rows are equal. A point needs a coordinate.
        blocks[0] = np.zeros((len(blocks[0]), 1), dtype)
    points = np.hstack([block[column.codes] for block, column in zip(blocks, columns, strict=True)])
    return points, np.arange(len(blocks)).repeat([block.shape[1] for block in blocks])
