"""Path decomposition: from a flow on a tree to the plan that it carries.

Each node keeps a queue of *parcels*: masses labelled with the point a that they came from. Nodes
are emptied in the order of their potentials, so all inflow arrives first. Each outflow of a node,
except the last, splits at most one parcel, which keeps the plan a forest.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic.limbs import add, assign, is_less, is_zero, to_floats
from ...problem.types import Plan, Sides
from ...runtime.jit import Integers, inline, kernel
from ...runtime.run import Run
from .tree import GridBasis

# Parcels handled between two checks for Ctrl-C.
_BUDGET = 1 << 22
_NONE = -1


class _Queues(NamedTuple):
    """The `first` and `last` parcel of each queue, and for each parcel the one `behind` it."""

    first: Integers
    last: Integers
    behind: Integers


@inline
def _enqueue(queues: _Queues, queue: int, first: int, last: int) -> None:
    if queues.first[queue] == _NONE:
        queues.first[queue] = first
    else:
        queues.behind[queues.last[queue]] = first
    queues.last[queue], queues.behind[last] = last, _NONE


@kernel
def _carry(
    moves: Plan, move: int, queues: _Queues, parcels: Plan, count: int, budget: int
) -> tuple[int, int]:
    """Move parcels until `budget` is spent. Returns the next move, and the new number of parcels.

    A target index beyond the last queue is a point b. Parcels delivered to it record it as their b.
    """
    nodes = queues.first.size
    while move < moves.a.size and budget > 0:
        source, target = moves.a[move], moves.b[move]
        if target < nodes and (move + 1 == moves.a.size or moves.a[move + 1] != source):
            _enqueue(queues, target, queues.first[source], queues.last[source])
        else:
            while not is_zero(moves.flow, move):
                parcel = queues.first[source]
                if is_less(moves.flow, move, parcels.flow, parcel):
                    add(parcels.flow, parcel, -1, moves.flow, move)
                    assign(parcels.flow, count, moves.flow, move)
                    parcels.a[count], parcel, count = parcels.a[parcel], count, count + 1
                else:
                    queues.first[source] = queues.behind[parcel]
                add(moves.flow, move, -1, parcels.flow, parcel)
                parcels.b[parcel], budget = target - nodes, budget - 1
                if target < nodes:
                    _enqueue(queues, target, parcel, parcel)
        move += 1
    return move, count


def _moves_of(tree: GridBasis, b_nodes: Integers, b_mass: Integers) -> Plan:
    """List the deliveries to the points b, numbered after the nodes, and the flows along edges.

    A node delivers to its own b first, so that mass which both sides have there does not move. Its
    largest flow comes last, and takes the rest of the queue in one step.
    """
    nodes = np.flatnonzero(tree.flow[: tree.root].any(axis=1))
    parents, is_down, flow = tree.parent[nodes], tree.paid[nodes] > 0, tree.flow[nodes]
    sources = np.concatenate([b_nodes, np.where(is_down, parents, nodes)])
    targets = np.append(tree.root + np.arange(b_nodes.size), np.where(is_down, nodes, parents))
    sizes = np.append(np.full(b_nodes.size, -1.0), to_floats(flow))
    ranks = np.empty(tree.root, np.intp)
    ranks[np.argsort(tree.potential[: tree.root])] = np.arange(tree.root)
    # Within a node, sizes are ordered by their binary exponents only, which saves a second sort.
    order = np.argsort((ranks[sources] << 12) + (sizes.view(np.int64) >> 52).clip(-1))
    return Plan(sources[order], targets[order], np.concatenate([b_mass, flow])[order])


def plan_of(tree: GridBasis, nodes: Sides, mass: Sides, run: Run) -> Plan:
    """Return the plan between points at these `nodes`. A node has at most one a and one b."""
    n, room = nodes.a.size, nodes.a.size + nodes.b.size
    parcels = Plan(np.arange(room), np.empty(room, np.intp), np.concatenate(mass))
    queues = _Queues(np.full(tree.root, _NONE), np.full(tree.root, _NONE), np.full(room, _NONE))
    queues.first[nodes.a] = queues.last[nodes.a] = np.arange(n)
    moves, move, count = _moves_of(tree, nodes.b, mass.b), 0, n
    while move < moves.a.size:
        run.threads.checkpoint()
        move, count = _carry(moves, move, queues, parcels, count, _BUDGET)
    return Plan(*(column[:count] for column in parcels))
