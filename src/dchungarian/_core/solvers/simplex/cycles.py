"""One pivot on a basis in patches: find the cycle and its leaving arc, and send flow around it."""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import add, assign, is_less, is_zero
from ...runtime.jit import Integers, inline, signed, unsigned, unsigned32
from .basis import Basis, side
from .patches import Patches, move, split
from .trails import Trails, follow, settle_trail, weakest_arc

# Rows of `Cycle.flow`: the most flow that the current leg allows, and the minimum of that so far.
_NOW, _LEAST = range(2)
# Work in steps: lifting a patch is 1, a leg is `_LEG`, and walking in a patch is its size / `_LEG`.
_LEG = 4


class Cycle(NamedTuple):
    """The *legs* of a cycle: paths from `start` to `end`, either within a `patch` or on its link.

    The legs between the entering arc's a and the apex fill the arrays from the front, and those
    between its b and the apex fill them from the back.
    """

    patch: Integers
    start: Integers
    end: Integers
    is_link: Integers
    flow: Integers


def new_cycle(room: int, limbs: int) -> Cycle:
    patch, start, end, is_link = np.empty((4, 2 * room + 2), np.uint32)
    return Cycle(patch, start, end, is_link, np.empty((2, limbs), np.int64))


@inline
def _note(cycle: Cycle, leg: int, patch: int, start: int, end: int, is_link: bool) -> int:
    """Write a leg, and return whether it has any arc."""
    at = unsigned(leg)
    cycle.patch[at], cycle.start[at], cycle.end[at], cycle.is_link[at] = patch, start, end, is_link
    return signed(start != end)


@inline
def _meeting(basis: Basis, x: int, y: int, z: int) -> int:
    """Return the node at which the paths between three nodes of a patch meet."""
    size = basis.size
    while x != y and x != z and y != z:
        if size[x] <= min(size[y], size[z]):
            x = basis.parent[x]
        elif size[y] <= size[z]:
            y = basis.parent[y]
        else:
            z = basis.parent[z]
    return y if y == z else x


@inline
def _trace(basis: Basis, patches: Patches, cycle: Cycle, a: int, b: int) -> tuple[int, int]:
    """List the legs of the cycle that an arc closes. Returns how many are on each side."""
    falling, rising = patches.label[a], patches.label[b]
    front, back = signed(0), cycle.patch.size - 1
    while falling != rising:
        if patches.size[falling] < patches.size[rising]:
            inner, outer = patches.inner[falling], patches.outer[falling]
            front += _note(cycle, front, falling, inner, a, False)
            front += _note(cycle, front, falling, outer, inner, True)
            a, falling = outer, patches.parent[falling]
        else:
            inner, outer = patches.inner[rising], patches.outer[rising]
            back -= _note(cycle, back, rising, b, inner, False)
            back -= _note(cycle, back, rising, inner, outer, True)
            b, rising = outer, patches.parent[rising]
    apex = _meeting(basis, a, b, patches.inner[rising])
    front += _note(cycle, front, falling, apex, a, False)
    back -= _note(cycle, back, rising, b, apex, False)
    return front, cycle.patch.size - 1 - back


@inline
def _leg(cycle: Cycle, falling: int, step: int) -> int:
    """Return the array index of leg number `step`, counting from a up to the apex, then from b."""
    return unsigned(step if step < falling else cycle.patch.size - 1 - (step - falling))


@inline
def _is_with_arc(basis: Basis, cycle: Cycle, leg: int) -> bool:
    """Tell whether the cycle's flow goes through a link in the direction of its arc."""
    return cycle.start[leg] < basis.first_b or basis.first_b <= cycle.end[leg] < basis.root


@inline
def _leaving(
    basis: Basis, patches: Patches, trails: Trails, cycle: Cycle, falling: int, count: int
) -> tuple[int, int]:
    """Return the leg and the row of the leaving arc, by the rule in `leaving.py`.

    Only arcs between a and the apex can block with zero flow, so the first such arc found leaves.
    """
    flow, none = cycle.flow, unsigned32(basis.root)
    found, top = signed(0), none
    for step in range(count):
        leg = _leg(cycle, falling, step)
        patch, node = cycle.patch[leg], none
        if not cycle.is_link[leg]:
            way = follow(basis, trails, patch, cycle.start[leg], cycle.end[leg])
            node = weakest_arc(basis, trails, patch, way, flow, _NOW)
        elif not _is_with_arc(basis, cycle, leg):
            node = patches.slot[patch]
            assign(flow, _NOW, basis.flow, node)
        if node == none or (top != none and is_less(flow, _LEAST, flow, _NOW)):
            continue
        if top == none or step >= falling or is_less(flow, _NOW, flow, _LEAST):
            assign(flow, _LEAST, flow, _NOW)
            found, top = step, node
            if is_zero(flow, _LEAST):
                break
    return found, top


@inline
def _push(
    basis: Basis, patches: Patches, trails: Trails, cycle: Cycle, falling: int, count: int
) -> None:
    for step in range(0 if is_zero(cycle.flow, _LEAST) else count):
        leg = _leg(cycle, falling, step)
        patch = cycle.patch[leg]
        if cycle.is_link[leg]:
            sign = 1 if _is_with_arc(basis, cycle, leg) else -1
            add(basis.flow, patches.slot[patch], sign, cycle.flow, _LEAST)
        else:
            way = follow(basis, trails, patch, cycle.start[leg], cycle.end[leg])
            add(trails.pushed, patch, -1 if way else 1, cycle.flow, _LEAST)


@inline
def pivot_on_patches(
    basis: Basis,
    patches: Patches,
    trails: Trails,
    cycle: Cycle,
    count: int,
    entering: tuple[int, int, float, float],
) -> tuple[int, int, int, int, int]:
    """Pivot on the `entering` arc, given as (a, b, cost, reduced cost).

    Returns the new count of patches, the ends of the arc that left, the steps taken, and the
    number of nodes whose potentials moved.
    """
    a, b, cost, reduced = entering
    falling, rising = _trace(basis, patches, cycle, a, b)
    step, top = _leaving(basis, patches, trails, cycle, falling, falling + rising)
    _push(basis, patches, trails, cycle, falling, falling + rising)
    leg = _leg(cycle, falling, step)
    head = cycle.patch[leg]
    if not cycle.is_link[leg]:
        settle_trail(basis, trails, head)
        head, count = split(basis, patches, top, unsigned32(count)), count + 1
    inner, outer = patches.inner[head], patches.outer[head]
    assign(basis.flow, top, cycle.flow, _LEAST)
    basis.paid[top] = cost
    inside, outside = (a, b) if step < falling else (b, a)
    lifted, moved = move(patches, head, inside, outside, side(basis, inside) * reduced)
    steps = lifted + _LEG * (falling + rising) + (1 << patches.bits) // _LEG
    return count, inner, outer, steps, moved
