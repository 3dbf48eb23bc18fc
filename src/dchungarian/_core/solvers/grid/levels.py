"""The coarse-to-fine solve: a grid starts from the optimal tree of a copy with one axis halved."""

import math
from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import add, assign, group_sums, is_less
from ...problem.types import Sides
from ...runtime.jit import Integers, inline, kernel, signed
from ...runtime.run import Run
from .tree import Edges, GridBasis, new_tree, pivot_on_edges

# Nodes scanned or moved between two checks for Ctrl-C: about 0.1 s.
_BUDGET = 1 << 23


class _Cells(NamedTuple):
    """The two fine nodes of each coarse node, which may be the same node.

    `place` is the coarse node's index along the axis that was halved.
    """

    first: Integers
    second: Integers
    place: Integers


def _edges_of(ticks: list[Integers]) -> Edges:
    steps = np.meshgrid(*(np.diff(axis, append=axis[-1]) for axis in ticks), indexing="ij")
    strides = [math.prod(map(len, ticks[axis + 1 :])) for axis in range(len(ticks))]
    return Edges(np.stack(steps, axis=-1).reshape(-1, len(ticks)), np.array(strides))


def _cells_of(shape: tuple[int, ...], axis: int) -> _Cells:
    nodes, starts = np.arange(math.prod(shape)).reshape(shape), np.arange(0, shape[axis], 2)
    first, second = (nodes.take(starts + half, axis, mode="clip") for half in (0, 1))
    return _Cells(first.ravel(), second.ravel(), np.indices(first.shape)[axis].ravel())


@inline
def _hang(tree: GridBasis, edges: Edges, mass: Sides, node: int, parent: int) -> None:
    """Hang a finished subtree from a neighbour. `mass` holds the totals of subtrees."""
    length = 0
    for axis in range(edges.stride.size):
        if edges.stride[axis] == abs(node - parent):
            length = max(length, edges.length[min(node, parent), axis])
    is_down = is_less(mass.a, node, mass.b, node)
    assign(tree.flow, node, mass.b if is_down else mass.a, node)
    add(tree.flow, node, -1, mass.a if is_down else mass.b, node)
    add(mass.a, parent, 1, mass.a, node)
    add(mass.b, parent, 1, mass.b, node)
    _append(tree, node, parent)
    tree.paid[node] = length if is_down else -length


@inline
def _append(tree: GridBasis, node: int, parent: int) -> None:
    end = tree.last[parent]
    tree.after[end], tree.before[node] = node, end
    tree.parent[node], tree.last[parent] = parent, tree.last[node]
    tree.size[parent] += tree.size[node]


@kernel
def _prolong(coarse: GridBasis, cells: _Cells, tree: GridBasis, edges: Edges, mass: Sides) -> None:
    """Build the fine tree from the leaves up, so that its flows follow those of the coarse tree.

    If a coarse edge covers two parallel fine edges, use both if both flows then have its direction.
    """
    cell = coarse.before[coarse.root]
    while cell != coarse.root:
        first, second, above = cells.first[cell], cells.second[cell], coarse.parent[cell]
        if above == coarse.root:
            far, via, near, parent = second, first, first, signed(tree.root)
        elif cells.place[above] > cells.place[cell]:
            far, via, near, parent = first, second, second, cells.first[above]
        elif cells.place[above] < cells.place[cell]:
            far, via, near, parent = second, first, first, cells.second[above]
        elif is_less(mass.a, first, mass.b, first) != (coarse.paid[cell] > 0):
            far, via, near, parent = first, second, second, cells.second[above]
        elif is_less(mass.a, second, mass.b, second) != (coarse.paid[cell] > 0):
            far, via, near, parent = second, first, first, cells.first[above]
        else:
            far, via, near, parent = second, cells.second[above], first, cells.first[above]
        if far != near:
            _hang(tree, edges, mass, far, via)
        if above != coarse.root:
            _hang(tree, edges, mass, near, parent)
        cell = coarse.before[cell]
    _append(tree, 0, tree.root)
    tree.after[tree.last[0]], tree.before[tree.root] = tree.root, tree.last[0]
    node = tree.after[0]
    while node != tree.root:
        tree.potential[node] = tree.potential[tree.parent[node]] + tree.paid[node]
        node = tree.after[node]


def optimal_tree(ticks: list[Integers], mass: Sides, run: Run) -> GridBasis:
    """Solve on a grid with integer coordinates. Overwrites `mass`, the masses at its nodes."""
    nodes, limbs = mass.a.shape
    tree = new_tree(nodes, limbs)
    if nodes == 1:
        tree.after[1] = tree.before[1] = 0
        return tree
    steps = [np.diff(axis).mean() if axis.size > 1 else np.inf for axis in ticks]
    axis = int(np.argmin(steps))
    cells = _cells_of(tuple(map(len, ticks)), axis)
    labels = np.empty(nodes, np.intp)
    labels[cells.first] = labels[cells.second] = np.arange(cells.first.size)
    merged = Sides(*(group_sums(side, labels, cells.first.size) for side in mass))
    coarse = optimal_tree([*ticks[:axis], ticks[axis][::2], *ticks[axis + 1 :]], merged, run)
    edges, node = _edges_of(ticks), 0
    _prolong(coarse, cells, tree, edges, mass)
    while node >= 0:
        run.threads.checkpoint()
        pivots, node = pivot_on_edges(tree, edges, node, _BUDGET)
        run.statistics.add(pivots=pivots)
    run.progress.advance(nodes)
    return tree
