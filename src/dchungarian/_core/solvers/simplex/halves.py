"""Pivots in two halves of the nodes, which have shorter cycles and can each take a thread.

As in the paper, a candidate arc that leaves a half is a wall. Mass may go through it at the price
that its far end had at the start. So it is an arc to the root, but one that can enter the basis.
Quarters save less than it costs to join them.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import assign
from ...problem.candidates import Candidates, unset_candidates
from ...problem.network import Network
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers, kernel, unsigned32
from ...runtime.run import Run
from .basis import Basis, new_basis, recompute_potentials, side, thread
from .pivots import pivot_until_optimal

# Halves pay from this many nodes on, if each has this share of both sides, and at most this share
# of either side's lists end across the cut.
_FEWEST, _LEAST_SHARE, _MOST_ACROSS = 1 << 14, 0.1, 0.08
# The cut is judged by one list in this many.
_STEP = 8


class Half(NamedTuple):
    """Some nodes in rising order, with a basis, lists and anchors in which they count from 0.

    `place` gives that number for every node of the whole, or the root's if it is outside. Mass
    pays a node's `toll` to pass its walls.
    """

    nodes: Integers
    place: Integers
    basis: Basis
    candidates: Candidates
    anchor: Floats
    toll: Floats


def _half(is_inside: np.ndarray, mass: Sides, candidates: Candidates, toll: Floats) -> Half:
    nodes, (a, b) = np.flatnonzero(is_inside).astype(np.uint32), np.split(is_inside, [len(mass.a)])
    place = np.full(is_inside.size, nodes.size, np.uint32)
    place[nodes] = np.arange(nodes.size)
    lists = unset_candidates(nodes.size, candidates.length, width=candidates.cost.shape[1])
    lists = lists._replace(limit=np.empty(0))  # Only the whole is priced.
    basis = new_basis(mass.a[a], mass.b[b])
    return Half(nodes, place, basis, lists, np.empty(nodes.size), toll[nodes])


def halves_of(network: Network, candidates: Candidates, toll: Floats, run: Run) -> list[Half]:
    """Return two halves that few fresh candidates leave, or none if there are no such.

    Each b goes with the first a of its list, and the cut should not part that from the last.
    """
    if len(candidates.cost) < _FEWEST:
        return []
    n = network.cost.shape[0]
    firsts, lasts = candidates.target[n:, 0], candidates.target[:, candidates.length - 1]
    if (is_above := network.cost.sparing_cut(Sides(firsts[::_STEP], lasts[n::_STEP]))) is None:
        return []
    is_above = np.concatenate([is_above, is_above[firsts]])
    for nodes in slice(0, n, _STEP), slice(n, None, _STEP):
        share, across = is_above[nodes].mean(), np.mean(is_above[nodes] != is_above[lasts[nodes]])
        if min(share, 1 - share) < _LEAST_SHARE or across > _MOST_ACROSS:
            return []
    job = network.mass, candidates, toll
    return list(run.threads.both(lambda half: _half(is_above == half, *job)))


@kernel
def _build_walls(half: Half, candidates: Candidates, anchor: Floats, penalty: Floats) -> None:
    """Copy a half's lists, and lower the penalties of its nodes to what their walls ask."""
    lists, root = half.candidates, unsigned32(half.basis.root)
    for at in range(root):
        node, sign, has_wall = half.nodes[at], side(half.basis, at), False
        for arc in range(lists.cost.shape[1]):
            other, cost = candidates.target[node, arc], candidates.cost[node, arc]
            lists.target[at, arc], lists.cost[at, arc] = half.place[other], cost
            if half.place[other] == root and cost < np.inf:
                asked = max(cost + sign * (anchor[other] - anchor[node]), 0.0) + half.toll[at]
                penalty[node], has_wall = min(penalty[node], asked), True
        half.anchor[at] = anchor[node] + sign * penalty[node]
        for arc in range(lists.cost.shape[1] if has_wall else 0):
            if lists.target[at, arc] == root:
                lists.cost[at, arc] = sign * half.anchor[at]


def pivot_in_halves(
    halves: list[Half], candidates: Candidates, anchor: Floats, penalty: Floats, run: Run
) -> tuple[int, bool]:
    """Do what `pivot_until_optimal` does in each half. Walls lower their nodes' `penalty`."""

    def solve(index: int) -> tuple[int, bool]:
        half = halves[index]
        _build_walls(half, candidates, anchor, penalty)
        recompute_potentials(half.basis, half.anchor, 0.0)
        return pivot_until_optimal(half.basis, half.candidates, half.anchor, run)

    pivots, were_deep = zip(*run.threads.both(solve), strict=True)
    return sum(pivots), any(were_deep)


def potentials_of(halves: list[Half]) -> Floats:
    """Return the potentials of all nodes, with both roots at zero."""
    potential = np.empty(halves[0].place.size)
    for nodes, _, basis, *_ in halves:
        potential[nodes] = basis.potential[: basis.root] - basis.potential[basis.root]
    return potential


@kernel
def _join(basis: Basis, halves: tuple[Half, ...], room: Integers) -> None:
    for half in halves:
        part, nodes = half.basis, half.nodes
        for at in range(unsigned32(part.root)):
            node, above = nodes[at], part.parent[at]
            basis.parent[node] = basis.root if above == part.root else nodes[above]
            basis.paid[node] = part.paid[at]
            assign(basis.flow, node, part.flow, at)
    thread(basis, room)


def joined(halves: list[Half], mass: Sides) -> Basis:
    """Hang the trees of both halves from one root. Its potentials are still to be computed."""
    basis = new_basis(*mass)
    _join(basis, tuple(halves), np.empty_like(basis.parent))
    return basis
