"""Pivoting until no listed edge is violated."""

from .basis import Basis, pivot, side
from .jit import inline, kernel, unsigned, unsigned32
from .lanes import WIDTH, below, gather, least, least_lane, load
from .shortlist import TOLERANCE, Lists

# Each pivot takes the worst edge in a block of nodes: this many, plus this share of the nodes that
# recent pivots moved. So choosing gets more care as pivots get dearer, and costs about as much.
_BLOCK = 16
_BLOCK_SHARE = 0.08
# About this many pivots count as recent.
_MEMORY = 32


@inline
def _worst_edge(basis: Basis, lists: Lists, node: int, bar: float) -> tuple[float, int]:
    """Return the least slack, plus tolerance, in a node's list and its place, if under `bar`."""
    own, sign = basis.potential[node], float(side(basis, node))
    margin, place = TOLERANCE * abs(own), -1
    for start in range(0, lists.cost.shape[1], WIDTH):
        others = gather(basis.potential, lists.target, (node, start))
        slacks = load(lists.cost, (node, start)) + (others - own) * sign + abs(others) * TOLERANCE
        if below(slacks, bar - margin):
            bar, place = least(slacks) + margin, start + least_lane(slacks)
    return bar, place


@kernel
def sweep(basis: Basis, lists: Lists, budget: int) -> tuple[bool, int]:
    """Go round the nodes, and pivot on the worst edge of each block of them.

    Returns whether a whole round found nothing before `budget` ran out, and the number of pivots.
    """
    count = basis.ground
    pivots = quiet = node = 0
    worst, owner, place, typical = 0.0, -1, -1, 0.0
    while quiet < count and budget > 0:
        slack, found = _worst_edge(basis, lists, unsigned(node), worst)
        if found >= 0:
            worst, owner, place = slack, node, found
        node, quiet = node + 1 if node + 1 < count else 0, quiet + 1
        if owner >= 0 and (quiet >= _BLOCK + _BLOCK_SHARE * typical or quiet == count):
            ends = unsigned32(owner), lists.target[owner, place]
            moved = pivot(basis, min(ends), max(ends), lists.cost[owner, place])
            budget, typical = budget - quiet - moved, typical + (moved - typical) / _MEMORY
            worst, owner, quiet, pivots = 0.0, -1, 0, pivots + 1
    return budget > 0, pivots
