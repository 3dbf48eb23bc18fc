"""Flows along paths within patches.

Long cycles mostly cross a patch by the same path as the last one did. So each patch remembers one
path, its *trail*, with the arcs on it that empty first and the flow that is still to be sent along
it. To cross by the trail takes one step.
Trails gain 3.4 times with p = 1 and weights, if one cloud is 10,000 times tighter.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import add, assign, is_zero
from ...runtime.jit import Integers, inline, unsigned
from .basis import Basis, side
from .leaving import later_unless_fuller, weakest_arcs

# In place of a trail's first arc to empty: it has not been looked for.
_UNKNOWN = 2**32 - 1


class Trails(NamedTuple):
    """For each patch: the two `ends` of its trail, and the flow `pushed` from the first end.

    That flow may be negative, as limbs wrap round. `weakest` has for each end the node whose arc
    empties first as flow leaves that end, or the root if none does.
    """

    ends: Integers
    weakest: Integers
    pushed: Integers


def new_trails(room: int, limbs: int) -> Trails:
    """Return empty trails for this many patches."""
    ends, weakest = np.zeros((2, room, 2), np.uint32)
    return Trails(ends, weakest, np.zeros((room, limbs), np.int64))


@inline
def clear_trail(trails: Trails, patch: int) -> None:
    """Forget a trail, and any flow that it owes."""
    trails.ends[patch, 0] = trails.ends[patch, 1] = 0
    for limb in range(trails.pushed.shape[1]):
        trails.pushed[patch, limb] = 0


@inline
def settle_trail(basis: Basis, trails: Trails, patch: int) -> None:
    """Send a trail's flow along its arcs, and forget it."""
    start, end = trails.ends[patch, 0], trails.ends[patch, 1]
    if not is_zero(trails.pushed, patch):
        while start != end:
            is_rising = basis.size[start] < basis.size[end]
            node = start if is_rising else end
            add(
                basis.flow, node, side(basis, node) * (-1 if is_rising else 1), trails.pushed, patch
            )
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
    """Return the node whose arc empties first from one end, and put its flow in `out[row]`."""
    if trails.weakest[patch, way] == _UNKNOWN:
        start, end = trails.ends[patch, way], trails.ends[patch, unsigned(1) - way]
        up, down, _, _ = weakest_arcs(basis, start, end)
        trails.weakest[patch, way] = later_unless_fuller(basis, up, down)
    node = trails.weakest[patch, way]
    assign(out, row, basis.flow, node)
    add(out, row, 1 if way else -1, trails.pushed, patch)
    return node
