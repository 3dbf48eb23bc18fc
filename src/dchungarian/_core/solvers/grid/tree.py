"""The network simplex method on the edges of a grid, which carry flow either way.

So every spanning tree is a feasible basis: each edge points in the direction in which its subtree's
surplus must flow. With no surplus it points towards the root, which makes the basis strongly
feasible. Lengths and potentials are integers, so the many ties are exact.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import assign
from ...runtime.jit import Integers, inner, kernel, signed, unsigned, unsigned32
from ..simplex.basis import rehang, shift
from ..simplex.leaving import later_unless_fuller, push, weakest_arcs

# Each pivot takes the most violated edge in a block of this many nodes.
_BLOCK = 16


class Edges(NamedTuple):
    """The `length[node, axis]` of the edge to `node + stride[axis]`, or 0 where the grid ends."""

    length: Integers
    stride: Integers


class GridBasis(NamedTuple):
    """A basis that shares the kernels of `simplex.basis`. The root's only child is node 0.

    `paid` is a node's potential minus its parent's: positive if the flow comes from the parent.
    """

    root: int
    parent: Integers
    flow: Integers
    paid: Integers
    potential: Integers
    after: Integers
    before: Integers
    size: Integers
    last: Integers


def new_tree(nodes: int, limbs: int) -> GridBasis:
    """Allocate a tree in which every node is a leaf that hangs from the root."""
    parent, after, before = np.full((3, nodes + 1), nodes, np.uint32)
    paid, potential = np.zeros((2, nodes + 1), np.int64)
    size, last = np.ones(nodes + 1, np.uint32), np.arange(nodes + 1, dtype=np.uint32)
    flow = np.zeros((nodes + 1, limbs), np.int64)
    return GridBasis(nodes, parent, flow, paid, potential, after, before, size, last)


@inner
def _pivot(tree: GridBasis, tail: int, head: int, length: int) -> int:
    """Pivot on a violated edge, and return the number of nodes touched."""
    on_head, on_tail, apex, steps = weakest_arcs(tree, head, tail)
    top = later_unless_fuller(tree, on_tail, on_head)
    inside, outside, down = (tail, head, 1) if top == on_tail else (head, tail, -1)
    excess = tree.potential[head] - tree.potential[tail] - length
    work = shift(tree, top, down * excess)  # type: ignore[arg-type]
    assign(tree.flow, tree.root, tree.flow, top)
    push(tree, inside, apex, down, top, 0)
    push(tree, outside, apex, -down, apex, signed(tree.size[top]))
    node = inside
    while node != top:
        tree.paid[node], node = -tree.paid[node], tree.parent[node]
    rehang(tree, inside, outside, top, -down * length)  # type: ignore[arg-type]
    return work + steps


@kernel
def pivot_on_edges(tree: GridBasis, edges: Edges, start: int, budget: int) -> tuple[int, int]:
    """Cycle over the nodes from `start`, and pivot on the most violated edge of each block.

    Returns the number of pivots, and the node to resume at if `budget` ran out, or -1 if optimal.
    """
    node = signed(start)
    pivots = quiet = worst = length = tail = head = signed(0)
    while quiet < tree.root:
        for axis in range(edges.stride.size):
            step = edges.length[unsigned(node), axis]
            if step > 0:
                other = node + edges.stride[axis]
                rise = tree.potential[unsigned(other)] - tree.potential[unsigned(node)]
                if abs(rise) - step > worst:
                    worst, length = abs(rise) - step, step
                    tail, head = (node, other) if rise > 0 else (other, node)
        node, quiet = node + 1 if node + 1 < tree.root else 0, quiet + 1
        if worst > 0 and (quiet >= _BLOCK or quiet == tree.root):
            budget -= quiet + _pivot(tree, unsigned32(tail), unsigned32(head), length)
            worst, quiet, pivots = 0, 0, pivots + 1
            if budget <= 0:
                return pivots, node
    return pivots, -1
