"""The basis of the network simplex method, and one pivot on it.

Nodes are the points a, then the points b, and last the root. The basis is a tree that hangs from
the root, and each point stores the arc to its parent. Arcs between points are tight: y(b) - y(a) is
the cost. The basis is strongly feasible, so that ties cannot make pivots cycle: only an arc that
points towards the root, which is the arc stored by an a, may have zero flow.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import assign
from ...arithmetic.two_sum import add_exactly
from ...problem.types import FREE, LevelResult, Plan, Sides
from ...runtime.jit import (
    Floats,
    Integers,
    allocating_kernel,
    inline,
    inner,
    kernel,
    signed,
    unsigned,
    unsigned32,
)
from ...runtime.simd import WIDTH
from .leaving import later_unless_fuller, push, weakest_arcs

_PAID, _POTENTIAL, _ERROR = range(3)


class Basis(NamedTuple):
    """For each node: its parent, the `flow` and cost (`paid`) of the arc to it, and its potential.

    `after` and `before` link the nodes into a ring, in preorder. In it, a node's subtree has `size`
    nodes and ends at `last`. The root's row of `flow`, and `error`, are working space.
    """

    first_b: int
    root: int
    parent: Integers
    flow: Integers
    paid: Floats
    potential: Floats
    after: Integers
    before: Integers
    size: Integers
    last: Integers
    error: Floats


@allocating_kernel
def new_basis(a_mass: Integers, b_mass: Integers) -> Basis:
    """Return the basis in which all mass goes through the root."""
    first_b, root = len(a_mass), len(a_mass) + len(b_mass)
    links, floats = np.empty((5, root + 1), np.uint32), np.empty((3, root + WIDTH))
    flow = np.empty((root + 1, a_mass.shape[1]), np.int64)
    parent, after, before, size, last = links[0], links[1], links[2], links[3], links[4]
    for node in range(root):
        parent[node], size[node], last[node] = root, 1, node
        after[node], before[node + 1] = node + 1, node
    parent[root], size[root], last[root] = root, root + 1, root - 1
    after[root], before[0] = 0, root
    for node in range(first_b):
        assign(flow, node, a_mass, node)
    for node in range(first_b, root):
        assign(flow, node, b_mass, node - first_b)
    for node in range(root + WIDTH):
        floats[_PAID, node] = floats[_POTENTIAL, node] = 0.0
    paid, potential, error = floats[_PAID], floats[_POTENTIAL], floats[_ERROR]
    return Basis(first_b, root, parent, flow, paid, potential, after, before, size, last, error)


@inline
def side(basis: Basis, node: int) -> int:
    """Return -1 for a point a, and 1 for a point b."""
    return -1 if node < basis.first_b else 1


@inline
def ends_of(basis: Basis, owner: int, target: int) -> tuple[int, int]:
    """Return the ends of an arc in the list of `owner`, in the order (a, b)."""
    return (owner, target) if owner < basis.first_b else (target, owner)


@inline
def shift(basis: Basis, top: int, amount: float) -> int:
    """Raise a subtree's potentials, or lower all others if those are fewer. Returns how many.

    The loop walks inwards from both ends, so that two memory loads can overlap.
    """
    first, last, count = top, basis.last[top], signed(basis.size[top])
    if 2 * count > basis.root:
        first, last = basis.after[last], basis.before[first]
        count, amount = basis.root + 1 - count, -amount
    for _ in range(count >> 1):
        basis.potential[first] += amount
        basis.potential[last] += amount
        first, last = basis.after[first], basis.before[last]
    if count & 1:
        basis.potential[first] += amount
    return count


@inline
def _link(basis: Basis, first: int, second: int) -> None:
    basis.after[first], basis.before[second] = second, first


@inline
def _move_end(basis: Basis, node: int, old: int, new: int) -> None:
    """Replace `last` = `old` by `new`, in `node` and its ancestors."""
    while basis.last[node] == old and old != new:
        basis.last[node], node = new, basis.parent[node]


@inline
def _rethread(basis: Basis, node: int, top: int) -> int:
    """Unlink the subtree of `top`, and put it in preorder from `node`. Returns its last node."""
    tail = end = basis.last[node]
    previous, following = basis.before[node], basis.after[end]
    while node != top:
        node = basis.parent[node]
        left_end, previous = previous, basis.before[node]
        _link(basis, tail, node)
        tail = left_end
        if basis.last[node] != end:
            _link(basis, tail, following)
            tail = end = basis.last[node]
            following = basis.after[end]
    _link(basis, previous, following)
    _move_end(basis, basis.parent[top], end, previous)
    return tail


@inline
def _reverse_stem(basis: Basis, node: int, top: int, parent: int, cost: float, tail: int) -> None:
    """Hang `node` from `parent` with the flow in the root's row; reverse the path up to `top`."""
    flow, spare = basis.flow, unsigned(basis.root)
    whole, under = basis.size[top], unsigned32(0)
    while parent != top:
        above, basis.parent[node], basis.last[node] = basis.parent[node], parent, tail
        basis.paid[node], cost = cost, basis.paid[node]
        basis.size[node], under = whole - under, basis.size[node]
        for limb in range(flow.shape[1]):
            flow[node, limb], flow[spare, limb] = flow[spare, limb], flow[node, limb]
        node, parent = above, node


@inline
def rehang(basis: Basis, inside: int, outside: int, top: int, cost: float) -> None:
    """Re-root the subtree of `top` at `inside`; hang it from `outside` with the root row's flow."""
    tail = _rethread(basis, inside, top)
    _reverse_stem(basis, inside, top, outside, cost, tail)
    _link(basis, tail, basis.after[outside])
    _link(basis, outside, inside)
    _move_end(basis, outside, outside, tail)


@inner
def pivot(basis: Basis, a: int, b: int, cost: float) -> tuple[int, int]:
    """Pivot on a violated arc with uint32 ends. Returns the potentials changed and arcs walked."""
    on_b, on_a, apex, length = weakest_arcs(basis, b, a)
    top = later_unless_fuller(basis, on_a, on_b)
    moved = shift(basis, top, side(basis, top) * (cost + (basis.potential[a] - basis.potential[b])))
    direction = -side(basis, top)
    inside, outside = (a, b) if direction > 0 else (b, a)
    assign(basis.flow, basis.root, basis.flow, top)
    push(basis, inside, apex, direction, top, 0)
    push(basis, outside, apex, -direction, apex, signed(basis.size[top]))
    rehang(basis, inside, outside, top, cost)
    return moved, length


@inline
def thread(basis: Basis, waiting: Integers) -> None:
    """Rebuild the preorder ring and the subtree sizes from `parent`. `waiting` is working space."""
    root = unsigned32(basis.root)
    for node in range(unsigned32(root + 1)):
        waiting[node], basis.size[node], basis.last[node] = 1, 1, node
    for node in range(root):
        waiting[basis.parent[node]] += 1
    for leaf in range(root):
        node = leaf
        while waiting[node] == 1 and node != root:
            above = basis.parent[node]
            _link(basis, basis.last[above], node)
            basis.last[above] = basis.last[node]
            basis.size[above] += basis.size[node]
            waiting[node], node = 0, above
            waiting[above] -= 1
    _link(basis, basis.last[root], root)


@kernel
def recompute_potentials(basis: Basis, anchor: Floats, penalty: float) -> None:
    """Recompute all potentials. A child of the root gets `anchor + side * penalty`.

    The sums are compensated, so that rounding errors do not grow with depth.
    """
    potential, error = basis.potential, basis.error
    node, potential[basis.root] = basis.after[basis.root], 0.0
    while node != basis.root:
        above, sign = basis.parent[node], side(basis, node)
        if above == basis.root:
            potential[node], error[node] = anchor[node] + sign * penalty, 0.0
        else:
            step = sign * basis.paid[node]
            potential[node], error[node] = add_exactly(potential[above], error[above], step)
        node = basis.after[node]


def result_of(basis: Basis) -> LevelResult:
    """Read the plan and the potentials off a basis that does not use the root."""
    first_b, count = basis.first_b, basis.root
    parent = np.where(basis.flow[:count].any(axis=1), basis.parent[:count].astype(np.intp), FREE)
    nodes = np.flatnonzero(parent >= 0)
    ends = nodes, parent[nodes]
    plan = Plan(np.minimum(*ends), np.maximum(*ends) - first_b, basis.flow[nodes])
    partner = Sides(np.maximum(parent[:first_b] - first_b, FREE), parent[first_b:])
    potential = Sides(basis.potential[:first_b], basis.potential[first_b:count])
    return LevelResult(plan, potential, partner)


def uses_root(basis: Basis) -> bool:
    """Tell whether any mass still goes through the root; if so, some b hangs from it."""
    return bool((basis.parent[basis.first_b : basis.root] == basis.root).any())
