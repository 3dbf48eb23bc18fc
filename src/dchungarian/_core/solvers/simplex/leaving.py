"""The leaving-arc rule, for every spanning tree that the simplex method works on.

Of the arcs on a cycle that point against the new flow, the one with the least flow leaves. On a
tie, it is the last one along the flow's direction, starting at the cycle's highest node, its
*apex*. That keeps the basis strongly feasible, so pivots cannot cycle (Cunningham, 1976).
"""

from typing import Any

from numba.extending import overload

from ...arithmetic.limbs import add, is_less
from ...runtime.jit import INLINED, inline, signed, unsigned, unsigned32


def points_down(tree: Any, node: int) -> bool:
    """Tell whether the flow on a node's arc goes from its parent to the node.

    In a bipartite basis those are the arcs of the nodes b. On a grid, the sign of `paid` tells.
    """
    return node >= tree.first_b if hasattr(tree, "first_b") else tree.paid[node] > 0


@overload(points_down, jit_options=INLINED, strict=False)
def _compile_points_down(tree: Any, node: Any) -> Any:
    if "first_b" in tree.fields:
        return lambda tree, node: node >= tree.first_b
    return lambda tree, node: tree.paid[node] > 0


@inline
def later_unless_fuller(tree: Any, earlier: int, later: int) -> int:
    """Return the node whose arc has less flow, or `later` on a tie. The root means "no arc"."""
    if later == tree.root or (
        earlier != tree.root and is_less(tree.flow, earlier, tree.flow, later)
    ):
        return earlier
    return later


@inline
def weakest_arcs(tree: Any, start: int, end: int) -> tuple[int, int, int, int]:
    """Follow flow from `start` up to the apex, and down to `end`.

    Returns the node whose arc would leave on the way up, the same for the way down, the apex, and
    the number of arcs.
    """
    up = down = unsigned32(tree.root)
    length = 0
    while start != end:
        length += 1
        if tree.size[end] < tree.size[start]:
            if not points_down(tree, end):
                down = later_unless_fuller(tree, end, down)
            end = tree.parent[end]
        else:
            if points_down(tree, start):
                up = later_unless_fuller(tree, up, start)
            start = tree.parent[start]
    return up, down, start, length


@inline
def push(tree: Any, node: int, apex: int, down: int, top: int, growth: int) -> None:
    """Send the flow in the root's row down (1) or up (-1) the path between `node` and the apex.

    Subtree sizes on the path grow by `growth`. Above `top`, they shrink by its size instead.
    """
    while node != apex:
        sign = down if points_down(tree, node) else -down
        add(tree.flow, node, sign, tree.flow, unsigned(tree.root))
        tree.size[node] += growth
        if node == top:
            growth = -signed(tree.size[node])
        node = tree.parent[node]
