"""The order of points that makes every cell of the tree a range.

A cell of n points is cut across its widest axis, and the lower part gets the largest power of two
that is less than n. So every aligned range of 2**k points is a cell, points 2i and 2i + 1 are
neighbours, and merging those pairs gives a coarser cloud that is already in order.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..runtime.jit import Floats, Integers, inline, inner, kernel, signed, unsigned

# The widest axis of a large cell is judged from about this many of its points.
_SAMPLE = 64
# Cells up to this size are ordered in one call, which takes well under a second.
_STEP = 1 << 17


@inline
def _widest_axis(points: Floats, axes: int, order: Integers, start: int, stop: int) -> int:
    stride = 1 + (stop - start) // _SAMPLE
    widest, width = 0, -1.0
    for axis in range(axes):
        low, high = np.inf, -np.inf
        position = start
        while position < stop:
            value = points[order[unsigned(position)], axis]
            low, high = (value if value < low else low), (value if value > high else high)
            position += stride
        if high - low > width:
            widest, width = axis, high - low
    return widest


@inline
def _partition(keys: Floats, order: Integers, start: int, stop: int, pivot: float) -> int:
    """Move keys below `pivot` to the front, without a branch, and return where they end."""
    end = unsigned(start)
    for position in range(unsigned(start), unsigned(stop)):
        key, index = keys[position], order[position]
        keys[position], order[position] = keys[end], order[end]
        keys[end], order[end] = key, index
        end += unsigned(key < pivot)
    return signed(end)


@inner
def _select(keys: Floats, order: Integers, start: int, middle: int, stop: int) -> None:
    """Rearrange a range so that no key before `middle` exceeds one from `middle` on."""
    draw = stop
    while start < middle < stop:
        # The third candidate for the pivot comes from a linear congruential generator.
        draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF
        x, y, z = keys[start], keys[start + (draw * (stop - start) >> 31)], keys[stop - 1]
        pivot = max(min(x, y), min(max(x, y), z))
        end = _partition(keys, order, start, stop, pivot)
        if end == start:
            end = _partition(keys, order, start, stop, np.nextafter(pivot, np.inf))
            if end > middle:
                return
        if end <= middle:
            start = end
        else:
            stop = end


@kernel
def _split_cells(
    points: Floats,
    axes: int,
    order: Integers,
    keys: Floats,
    first: int,
    last: int,
    size: int,
    smallest: int,
) -> None:
    """Split the part `first` to `last` of a cell of `size` points, down to `smallest` points."""
    while size > smallest:
        for cell in range(first - first % size, last - size // 2, size):
            start, middle, stop = max(cell, first), cell + size // 2, min(cell + size, last)
            if start < middle:
                axis = _widest_axis(points, axes, order, start, stop)
                for position in range(unsigned(start), unsigned(stop)):
                    keys[position] = points[order[position], axis]
                _select(keys, order, start, middle, stop)
        size //= 2


def kd_order(
    points: Floats, axes: int, checkpoint: Callable[[], None], groups: Integers | None = None
) -> Integers:
    """Return the permutation that puts a cloud in the tree's order.

    If `groups` numbers the points, the groups follow one another, and each is cut on its own.
    """
    order, ends = np.arange(len(points), dtype=np.uint32), [0, len(points)]
    if groups is not None:
        order, ends = order[groups.argsort(kind="stable")], [0, *np.bincount(groups).cumsum()]
    keys = np.empty(len(points))
    for start, stop in pairwise(map(int, ends)):
        size = 1 << (stop - 1).bit_length()
        while size > 2:
            smallest = size // 2 if size * axes > 2 * _STEP else 2
            for cell in range(start - start % size, stop, size):
                checkpoint()
                part = max(cell, start), min(cell + size, stop)
                _split_cells(points, axes, order, keys, *part, size, smallest)
            size = smallest
    return order
