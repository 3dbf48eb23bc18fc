"""The basis of the network simplex method, and one pivot on it.

Nodes are the points a and then the points b. The basis is a forest whose roots hang from an
implicit ground node, and each node holds the arc to its parent. Arcs are tight: y(b) - y(a) is the
cost. The basis is strongly feasible, so that ties cannot make pivots cycle: only an arc that
carries mass towards the ground, which is the arc of an a, is ever empty.
"""

from typing import NamedTuple

import numpy as np

from .jit import Floats, Integers, allocating_kernel, inline, inner, kernel, unsigned
from .limbs import add, assign, is_less
from .sums import add_exactly

GROUND = -1


class Basis(NamedTuple):
    """For each node: its parent, the flow and cost of its arc, its subtree's size, its potential.

    `after` and `before` link each tree into a ring, in preorder. `flow` has one spare row.
    `walk`, `place` and `residue` are working space.
    """

    first_b: int
    parent: Integers
    flow: Integers
    paid: Floats
    size: Integers
    potential: Floats
    after: Integers
    before: Integers
    walk: Integers
    place: Integers
    residue: Floats


@allocating_kernel
def new_basis(a_mass: Integers, b_mass: Integers) -> Basis:
    """Return the basis in which all mass goes through the ground."""
    first_b, count = len(a_mass), len(a_mass) + len(b_mass)
    links = np.empty((6, count), np.int32)
    floats = np.empty((3, count + 8))
    flow = np.empty((count + 1, a_mass.shape[1]), np.int64)
    for node in range(count):
        links[0, node], links[1, node], links[2, node], links[3, node] = GROUND, 1, node, node
        if node < first_b:
            assign(flow, node, a_mass, node)
        else:
            assign(flow, node, b_mass, node - first_b)
    for node in range(count + 8):
        floats[0, node] = floats[1, node] = 0.0
    return Basis(
        first_b,
        links[0],
        flow,
        floats[0],
        links[1],
        floats[1],
        links[2],
        links[3],
        links[4],
        links[5],
        floats[2],
    )


@inline
def side(basis: Basis, node: int) -> int:
    """Return -1 for a point a, and 1 for a point b."""
    return -1 if node < basis.first_b else 1


@inline
def _leaving_arc(basis: Basis, a: int, b: int) -> tuple[int, int]:
    """Return the node whose arc empties first as flow goes from `a` to `b`, and the cycle's apex.

    Of equals it is the last that one meets going round from the apex, which keeps the basis
    strongly feasible.
    """
    parent, flow, size = basis.parent, basis.flow, basis.size
    on_a = on_b = GROUND
    while a != b:
        if b < 0 or (a >= 0 and size[unsigned(a)] < size[unsigned(b)]):
            if a < basis.first_b and (on_a < 0 or is_less(flow, unsigned(a), flow, on_a)):
                on_a = a
            a = parent[unsigned(a)]
        else:
            if b >= basis.first_b and (on_b < 0 or not is_less(flow, on_b, flow, b)):
                on_b = b
            b = parent[b]
    if on_b < 0 or (on_a >= 0 and is_less(flow, on_a, flow, on_b)):
        return on_a, a
    return on_b, a


@inline
def _push(basis: Basis, node: int, apex: int, direction: int, top: int, growth: int) -> None:
    """Send the spare row's flow along the path up to the apex, and resize the subtrees on it.

    They grow by `growth`, and above `top` they lose the subtree of `top`.
    """
    spare = unsigned(basis.parent.size)
    while node != apex:
        at = unsigned(node)
        add(basis.flow, at, direction * side(basis, node), basis.flow, spare)
        basis.size[at] += growth
        if node == top:
            growth = -basis.size[at]
        node = basis.parent[at]


@inline
def _link(basis: Basis, first: int, second: int) -> None:
    basis.after[unsigned(first)], basis.before[unsigned(second)] = second, first


@inline
def _cut(basis: Basis, top: int, shift: float) -> None:
    """Take a subtree out of its ring, shift its potentials, and write its preorder to `walk`."""
    node = top
    for position in range(basis.size[top]):
        at = unsigned(node)
        basis.potential[at] += shift
        basis.walk[position], basis.place[at] = node, position
        node = basis.after[at]
    _link(basis, basis.before[top], node)


@inline
def _rethread(basis: Basis, node: int, top: int) -> int:
    """Link the cut subtree in the preorder that has `node` as its root, and return the last."""
    walk = basis.walk
    start = basis.place[node]
    stop = start + basis.size[node]
    tail = walk[stop - 1]
    while node != top:
        node = basis.parent[unsigned(node)]
        outer_start = basis.place[unsigned(node)]
        outer_stop = outer_start + basis.size[unsigned(node)]
        _link(basis, tail, node)
        tail = walk[unsigned(start - 1)]
        if stop < outer_stop:
            _link(basis, tail, walk[unsigned(stop)])
            tail = walk[unsigned(outer_stop - 1)]
        start, stop = outer_start, outer_stop
    return tail


@inline
def _reverse_stem(basis: Basis, node: int, top: int, parent: int, cost: float) -> None:
    """Hang `node` from `parent` with the spare row's flow, and turn round its path up to `top`."""
    flow, spare = basis.flow, unsigned(basis.parent.size)
    whole, under = basis.size[top], 0
    while parent != top:
        at = unsigned(node)
        above, basis.parent[at] = basis.parent[at], parent
        basis.paid[at], cost = cost, basis.paid[at]
        basis.size[at], under = whole - under, basis.size[at]
        for limb in range(flow.shape[1]):
            flow[at, limb], flow[spare, limb] = flow[spare, limb], flow[at, limb]
        node, parent = above, node


@inner
def pivot(basis: Basis, a: int, b: int, cost: float, slack: float) -> int:
    """Bring in an edge whose slack is negative, and return how many potentials that moved."""
    top, apex = _leaving_arc(basis, a, b)
    direction = -side(basis, top)
    inside, outside = (a, b) if direction > 0 else (b, a)
    moved = basis.size[top]
    assign(basis.flow, basis.parent.size, basis.flow, top)
    _push(basis, inside, apex, direction, top, 0)
    _push(basis, outside, apex, -direction, GROUND, moved)
    _cut(basis, top, -direction * slack)
    tail = _rethread(basis, inside, top)
    _reverse_stem(basis, inside, top, outside, cost)
    _link(basis, tail, basis.after[outside])
    _link(basis, outside, inside)
    return moved


@kernel
def uses_ground(basis: Basis) -> bool:
    """Tell whether any mass still goes through the ground; if so, some b hangs from it."""
    for node in range(basis.first_b, basis.parent.size):  # noqa: SIM110
        if basis.parent[node] == GROUND:
            return True
    return False


@kernel
def settle(basis: Basis, anchor: Floats, toll: float) -> None:
    """Recompute all potentials from the roots down, which sit at `anchor` plus the ground's toll.

    Each sum carries its rounding error along, so that errors do not grow with depth.
    """
    potential, residue = basis.potential, basis.residue
    for root in range(basis.parent.size):
        if basis.parent[root] != GROUND:
            continue
        potential[root], residue[root] = anchor[root] + side(basis, root) * toll, 0.0
        node = basis.after[root]
        while node != root:
            above = basis.parent[node]
            step = side(basis, node) * basis.paid[node]
            potential[node], residue[node] = add_exactly(potential[above], residue[above], step)
            node = basis.after[node]
