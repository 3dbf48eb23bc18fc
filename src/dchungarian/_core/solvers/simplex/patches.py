"""The basis as a small tree of *patches*, on which a pivot takes about √n steps.

A patch is a connected piece of the basis, and hangs from another by one arc, its *link*. While
there are patches, the basis's tree is not changed: a pivot only splits one patch at the leaving
arc, and rehangs whole patches. A node's potential is the one in the basis plus its patch's `lift`.
With patches, a solve is 1.4 to 2.1 times as fast on large clouds with weights or unequal sizes.

    patch 0  [ root -- o -- o -- outer ]
                       |           |  <- the link of patch 2
    patch 1     [ o -- o ]     [ inner -- o -- o ]  patch 2
                                          |
                                   [ o -- o ]       patch 3
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import assign
from ...runtime.jit import Floats, Integers, inline, kernel, signed, unsigned32
from .basis import Basis, thread
from .trails import Trails, clear_trail, settle_trail

# Patch 0 holds the root and is never a child, so 0 means "none" in `child`, `left` and `right`.
_NONE = 0


class Patches(NamedTuple):
    """Each node's patch (`label`), and each patch's lift, link, parent, first child and siblings.

    A link joins the patch's `inner` node to an `outer` node of its parent. Its flow and cost are in
    row `slot` of the basis. `size` counts the nodes in and below a patch. `queue` is working space.
    Patches start with about 2**bits nodes.
    """

    label: Integers
    lift: Floats
    inner: Integers
    outer: Integers
    slot: Integers
    size: Integers
    parent: Integers
    child: Integers
    left: Integers
    right: Integers
    queue: Integers
    bits: int


def new_patches(nodes: int, bits: int, cuts: int) -> Patches:
    """Allocate the patches of a basis, with room for at least `cuts` later splits."""
    room = 2 * (nodes >> bits) + cuts + 2
    label, columns = np.empty(nodes + 1, np.uint32), np.empty((9, room), np.uint32)
    return Patches._make([label, np.empty(room), *columns, bits])


@inline
def _attach(patches: Patches, patch: int, parent: int) -> None:
    first = patches.child[parent]
    patches.parent[patch], patches.left[patch], patches.right[patch] = parent, _NONE, first
    patches.left[first] = patches.child[parent] = patch


@inline
def _detach(patches: Patches, patch: int) -> None:
    left, right = patches.left[patch], patches.right[patch]
    patches.left[right] = left
    if left == _NONE:
        patches.child[patches.parent[patch]] = right
    else:
        patches.right[left] = right


@inline
def _link(patches: Patches, inner: int, outer: int, slot: int, size: int) -> None:
    """Hang the patch of `inner` from that of `outer`."""
    patch = patches.label[inner]
    patches.inner[patch], patches.outer[patch] = inner, outer
    patches.slot[patch], patches.size[patch] = slot, size
    _attach(patches, patch, patches.label[outer])


@kernel
def lay_patches(basis: Basis, patches: Patches) -> int:
    """Cut above each node with 0 < size >> bits < parent's size >> bits. Returns the count."""
    label, count = patches.label, 1
    label[basis.root], patches.lift[0], patches.child[0] = 0, 0.0, _NONE
    patches.inner[0], patches.size[0] = basis.root, basis.root + 1
    node = basis.after[basis.root]
    while node != basis.root:
        above = basis.parent[node]
        label[node] = label[above]
        if 0 < basis.size[node] >> patches.bits < basis.size[above] >> patches.bits:
            label[node], patches.lift[count], patches.child[count] = count, 0.0, _NONE
            _link(patches, node, above, node, basis.size[node])
            count += 1
        node = basis.after[node]
    return count


@kernel
def take_up_patches(basis: Basis, patches: Patches, trails: Trails, count: int) -> None:
    """Write the tree, flows and potentials that the patches represent back into the basis."""
    label, flow, spare = patches.label, basis.flow, trails.pushed
    for node in range(unsigned32(basis.root + 1)):
        basis.potential[node] += patches.lift[label[node]]
    for patch in range(unsigned32(count)):
        settle_trail(basis, trails, patch)
    for patch in range(unsigned32(1), unsigned32(count)):
        assign(spare, patch, flow, patches.slot[patch])
        patches.lift[patch] = basis.paid[patches.slot[patch]]
    for patch in range(unsigned32(1), unsigned32(count)):
        node, parent, cost = patches.inner[patch], patches.outer[patch], patches.lift[patch]
        while label[node] == patch:
            above, basis.parent[node] = basis.parent[node], parent
            basis.paid[node], cost = cost, basis.paid[node]
            for limb in range(flow.shape[1]):
                flow[node, limb], spare[patch, limb] = spare[patch, limb], flow[node, limb]
            node, parent = above, node
        clear_trail(trails, patch)
    thread(basis, label)


@inline
def split(basis: Basis, patches: Patches, top: int, new: int) -> int:
    """Make the subtree of `top` the patch `new`. Returns the part whose link is the cut arc."""
    old, node, end, size = patches.label[top], top, basis.after[basis.last[top]], signed(0)
    patches.lift[new], patches.child[new] = patches.lift[old], _NONE
    while node != end:
        if patches.label[node] == old:
            patches.label[node], size, node = new, size + 1, basis.after[node]
        else:
            node = basis.after[basis.last[node]]
    patch = patches.child[old]
    while patch != _NONE:
        following = patches.right[patch]
        if patches.label[patches.outer[patch]] == new:
            _detach(patches, patch)
            _attach(patches, patch, new)
            size += signed(patches.size[patch])
        patch = following
    inner, outer = top, basis.parent[top]
    if patches.label[patches.inner[old]] == new:
        _detach(patches, old)
        _link(patches, patches.inner[old], patches.outer[old], patches.slot[old], patches.size[old])
        inner, outer, size = outer, inner, signed(patches.size[old]) - size
    _link(patches, inner, outer, top, unsigned32(size))
    return patches.label[inner]


@inline
def _lift(patches: Patches, top: int, amount: float) -> int:
    """Add `amount` to the lift of a patch and of all below it. Returns the number of patches."""
    patches.queue[0], done, count = top, unsigned32(0), unsigned32(1)
    while done < count:
        patch = patches.queue[done]
        patches.lift[patch] += amount
        patch, done = patches.child[patch], unsigned32(done + 1)
        while patch != _NONE:
            patches.queue[count], count = patch, unsigned32(count + 1)
            patch = patches.right[patch]
    return signed(count)


@inline
def move(patches: Patches, head: int, inside: int, outside: int, amount: float) -> tuple[int, int]:
    """Lift the subtree of patch `head`, and hang it by the arc from `inside` to `outside`.

    The new link reuses the old one's slot. If the rest of the tree has fewer nodes, it is lowered
    instead. Returns the numbers of patches and of nodes whose potentials changed.
    """
    size, whole, slot = patches.size, patches.size[head], patches.slot[head]
    losing, gaining = patches.parent[head], patches.label[outside]
    while losing != gaining:
        if size[losing] < size[gaining]:
            size[losing], losing = size[losing] - whole, patches.parent[losing]
        else:
            size[gaining], gaining = size[gaining] + whole, patches.parent[gaining]
    _detach(patches, head)
    others = signed(size[0]) - signed(whole)
    top, amount = (unsigned32(0), -amount) if others < whole else (head, amount)
    lifted, under = _lift(patches, top, amount), unsigned32(0)
    while True:
        patch = patches.label[inside]
        above = patches.outer[patch], patches.inner[patch], patches.slot[patch], size[patch]
        if patch != head:
            _detach(patches, patch)
        _link(patches, inside, outside, slot, unsigned32(whole - under))
        if patch == head:
            return lifted, min(others, signed(whole))
        inside, outside, slot, under = above
