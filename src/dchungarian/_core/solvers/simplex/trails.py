"""Trails: one cached path in each patch, whose flow is updated lazily.

A long cycle mostly crosses a patch by the same path as the previous cycle did. So each patch caches
one path, its *trail*, with the arc that would empty first in each direction, and the flow not yet
written to its arcs. To cross by the trail then takes one step. With trails, a solve is 3.4 times as
fast with p = 1 and weights, if one cloud is 10,000 times tighter.

             +--------- one patch ---------+
    cycle ---|-> ends[0] == o == o         |    ==  the trail; flow from ends[0] to
             |              |    ||        |        ends[1] is only added to `pushed`
             |         o -- o    ends[1] --|--> cycle
             +-----------------------------+
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import add, assign, is_zero
from ...runtime.jit import Integers, inline, unsigned
from .basis import Basis, side
from .leaving import later_unless_fuller, weakest_arcs

# The value of `weakest` while that arc has not been searched for.
_UNKNOWN = 2**32 - 1


class Trails(NamedTuple):
    """For each patch: the two `ends` of its trail, and the flow `pushed` from the first end.

    `pushed` may be negative (two's complement). `weakest` has for each end the node whose arc
    empties first when flow starts at that end, or the root if no arc does.
    """

    ends: Integers
    weakest: Integers
    pushed: Integers


def new_trails(room: int, limbs: int) -> Trails:
    ends, weakest = np.zeros((2, room, 2), np.uint32)
    return Trails(ends, weakest, np.zeros((room, limbs), np.int64))


@inline
def clear_trail(trails: Trails, patch: int) -> None:
    """Discard a trail and its pending flow."""
    trails.ends[patch, 0] = trails.ends[patch, 1] = 0
    for limb in range(trails.pushed.shape[1]):
        trails.pushed[patch, limb] = 0


@inline
def settle_trail(basis: Basis, trails: Trails, patch: int) -> None:
    """Write a trail's pending flow to its arcs, and discard the trail."""
    start, end = trails.ends[patch, 0], trails.ends[patch, 1]
    if not is_zero(trails.pushed, patch):
        while start != end:
            is_rising = basis.size[start] < basis.size[end]
            node = start if is_rising else end
            sign = side(basis, node) * (-1 if is_rising else 1)
            add(basis.flow, node, sign, trails.pushed, patch)
            start, end = (basis.parent[node], end) if is_rising else (start, basis.parent[node])
    clear_trail(trails, patch)


@inline
def follow(basis: Basis, trails: Trails, patch: int, start: int, end: int) -> int:
    """Make the path from `start` to `end` a patch's trail. Returns which of its ends `start` is."""
    low, high = min(start, end), max(start, end)
    if trails.ends[patch, 0] != low or trails.ends[patch, 1] != high:
        settle_trail(basis, trails, patch)
        trails.ends[patch, 0], trails.ends[patch, 1] = low, high
        trails.weakest[patch, 0] = trails.weakest[patch, 1] = _UNKNOWN
    return unsigned(start > end)


@inline
def weakest_arc(basis: Basis, trails: Trails, patch: int, way: int, out: Integers, row: int) -> int:
    """Return the node whose arc empties first from end `way`, and put its flow in `out[row]`."""
    if trails.weakest[patch, way] == _UNKNOWN:
        start, end = trails.ends[patch, way], trails.ends[patch, unsigned(1) - way]
        up, down, _, _ = weakest_arcs(basis, start, end)
        trails.weakest[patch, way] = later_unless_fuller(basis, up, down)
    node = trails.weakest[patch, way]
    assign(out, row, basis.flow, node)
    add(out, row, 1 if way else -1, trails.pushed, patch)
    return node
