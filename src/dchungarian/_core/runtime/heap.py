"""A binary min-heap whose keys can be lowered. The caller keeps track of its size."""

from typing import NamedTuple

import numpy as np

from .jit import Floats, Integers, inline, unsigned


class Heap(NamedTuple):
    """Keys and items start at index 1; `keys[0]` is -inf. `place` gives each item's index."""

    keys: Floats
    items: Integers
    place: Integers


def new_heap(count: int) -> Heap:
    """Return an empty heap for the items 0 to `count - 1`."""
    keys = np.empty(count + 1)
    keys[0] = -np.inf
    return Heap(keys, np.empty(count + 1, np.uint32), np.empty(count, np.uint32))


@inline
def sift_up(heap: Heap, hole: int, item: int, key: float) -> None:
    """Put an item at index `hole`, and move it up until the heap is in order."""
    keys, items, place = heap
    at = unsigned(hole)
    while key < keys[at >> unsigned(1)]:
        above = at >> unsigned(1)
        keys[at], items[at], place[items[above]] = keys[above], items[above], at
        at = above
    keys[at], items[at], place[item] = key, item, at


@inline
def pop(heap: Heap, size: int) -> None:
    """Remove the top of a heap of `size` items. The hole moves down with no branch on the keys."""
    keys, items, place = heap
    last = unsigned(size)
    key, item = keys[last], items[last]
    keys[last] = np.inf
    at, child = unsigned(1), unsigned(2)
    while child < last:
        child += unsigned(keys[child + unsigned(1)] < keys[child])
        keys[at], items[at], place[items[child]] = keys[child], items[child], at
        at, child = child, child + child
    sift_up(heap, at, item, key)
