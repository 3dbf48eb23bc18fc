"""Pivoting until no listed edge is violated."""

import math

import numpy as np

from .basis import Basis, pivot, side
from .jit import Floats, inline, kernel, unsigned
from .lanes import WIDTH, below, gather, least, load, lowest_bit
from .shortlist import TOLERANCE, Lists

# Nodes looked at for each pivot, over the square root of their number. Longer blocks choose better
# pivots; the time is flat between half and twice this.
_BLOCK = 0.25


@inline
def _worst_edge(basis: Basis, lists: Lists, node: int, bar: float) -> tuple[float, int]:
    """Return the least slack, plus tolerance, in a node's list and its place, if under `bar`."""
    own, sign = basis.potential[unsigned(node)], float(side(basis, node))
    margin, place = TOLERANCE * abs(own), -1
    for start in range(0, lists.cost.shape[1], WIDTH):
        others = gather(basis.potential, lists.target, (node, start))
        slacks = load(lists.cost, (node, start)) + (others - own) * sign + abs(others) * TOLERANCE
        if below(slacks, bar - margin):
            lowest = least(slacks)
            bar, place = lowest + margin, start + lowest_bit(~below(lowest, slacks))
    return bar, place


@kernel
def sweep(basis: Basis, lists: Lists, budget: int) -> tuple[bool, int]:
    """Go round the nodes, and pivot on the worst edge of each block of them.

    Returns whether a whole round found nothing before `budget` ran out, and the number of pivots.
    """
    count, potential = basis.parent.size, basis.potential
    block = int(_BLOCK * math.sqrt(count))
    pivots = quiet = node = 0
    worst, owner, place = 0.0, -1, -1
    while quiet < count and budget > 0:
        slack, found = _worst_edge(basis, lists, node, worst)
        if found >= 0:
            worst, owner, place = slack, node, found
        node = node + 1 if node + 1 < count else 0
        quiet += 1
        if owner >= 0 and quiet >= block:
            other, cost = np.intp(lists.target[owner, place]), lists.cost[owner, place]
            a, b = min(owner, other), max(owner, other)
            budget -= quiet + pivot(basis, a, b, cost, cost + (potential[a] - potential[b]))
            worst, owner, quiet, pivots = 0.0, -1, 0, pivots + 1
    return budget > 0, pivots
