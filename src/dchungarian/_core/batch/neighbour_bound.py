"""A near-optimal plan for any split of one cloud, along the arcs between near neighbours.

All splits of a permutation test share the pooled sample, so its neighbours are found once. A rough
auction then moves nearly all the mass of a split along those arcs (Bertsekas and Castañón, 1989).
Whatever moves the rest, the total is the cost of a plan, and so bounds the optimum from above.
"""

from typing import NamedTuple

import numpy as np

from ..problem.candidates import new_candidates
from ..problem.cost import Cost, pricer_without_offsets
from ..runtime.jit import Floats, Integers, inline, kernel, unsigned
from ..runtime.run import Run

# Each point lists this many nearest points, itself among them. It also gets those that list it.
_NEIGHBOURS = 32
# Each point b keeps the arcs that bring it mass in a circular list, the oldest bid first. These are
# the fields of an entry. There is one for each arc, and after those a head for each point.
_BEFORE, _AFTER, _FLOW, _BIDDER, _FIELDS = range(5)


class Graph(NamedTuple):
    """Point i has the arcs from `starts[i]` to `starts[i + 1]`, with their targets and costs."""

    starts: Integers
    targets: Integers
    costs: Floats


def neighbour_graph(cost: Cost, run: Run) -> Graph:
    """Link near points. The cost is between a cloud in cell order and itself."""
    count = cost.shape[0]
    lists = new_candidates(count, _NEIGHBOURS, width=_NEIGHBOURS)
    pricer = pricer_without_offsets(cost, run)
    pricer.set_potentials(np.zeros(count))
    pricer.fill(lists)
    own, other = np.arange(count).repeat(_NEIGHBOURS), lists.target.ravel().astype(np.intp)
    keys, firsts = np.unique(np.append(own * count + other, other * count + own), return_index=True)
    starts = keys.searchsorted(np.arange(count + 1) * count)
    return Graph(starts, (keys % count).astype(np.uint32), lists.cost.ravel()[firsts % own.size])


class Rules(NamedTuple):
    """How an auction runs.

    A bid raises a price by at least `step`, and nobody pays `limit` or more. A point bids again
    only once it has `least` units of mass back. The auction ends after `bids` bids at the latest.
    """

    step: float
    limit: float
    least: int
    bids: int


@kernel
def _keep_arcs_across(graph: Graph, surplus: Integers, kept: Graph) -> None:
    """Keep the arcs from the points with a surplus to the points that lack mass."""
    count = unsigned(0)
    for a in range(surplus.size):
        for arc in range(graph.starts[a], graph.starts[a + 1] if surplus[a] > 0 else 0):
            b = graph.targets[unsigned(arc)]
            kept.targets[count], kept.costs[count] = b, graph.costs[unsigned(arc)]
            count += unsigned(surplus[b] < 0)
        kept.starts[a + 1] = count


@inline
def _unlink(held: Integers, arc: int) -> None:
    before, after = held[arc, _BEFORE], held[arc, _AFTER]
    held[before, _AFTER], held[after, _BEFORE] = after, before


@inline
def _add_flow(held: Integers, head: int, arc: int, flow: int) -> None:
    """Add flow to an arc, and make it the newest of its list."""
    if held[arc, _FLOW]:
        _unlink(held, arc)
    held[arc, _FLOW] += flow
    held[arc, _BEFORE], held[arc, _AFTER] = held[head, _BEFORE], head
    held[held[head, _BEFORE], _AFTER] = arc
    held[head, _BEFORE] = arc


@kernel
def _bid(
    graph: Graph, surplus: Integers, rules: Rules, prices: Floats, held: Integers, waiting: Integers
) -> None:
    """Let each point a in turn send all that it has to its cheapest b.

    If that fills b, its price rises, and its oldest bidders get back what it has no room for.
    """
    starts, targets, costs = graph
    count, arcs, turn, tail = surplus.size, starts[-1], 0, 0
    for point in range(count):
        held[arcs + point, _BEFORE] = held[arcs + point, _AFTER] = arcs + point
        waiting[tail], tail = point, tail + (surplus[point] > 0)
    while turn < min(tail, rules.bids):
        a, turn = waiting[turn % count], turn + 1
        best, second, chosen = rules.limit, rules.limit, -1
        for arc in range(starts[a], starts[a + 1]):
            price = costs[unsigned(arc)] + prices[targets[unsigned(arc)]]
            second, chosen = min(second, max(price, best)), arc if price < best else chosen
            best = min(price, best)
        if chosen < 0:
            continue
        b, held[chosen, _BIDDER] = targets[chosen], a
        _add_flow(held, arcs + b, chosen, surplus[a])
        surplus[b], surplus[a] = surplus[b] + surplus[a], 0
        if surplus[b] >= 0:
            prices[b] += rules.step + second - best
        while surplus[b] > 0:
            oldest = held[arcs + b, _AFTER]
            bidder, back = held[oldest, _BIDDER], min(held[oldest, _FLOW], surplus[b])
            if surplus[bidder] < rules.least <= surplus[bidder] + back:
                waiting[tail % count], tail = bidder, tail + 1
            surplus[bidder], surplus[b] = surplus[bidder] + back, surplus[b] - back
            held[oldest, _FLOW] -= back
            if not held[oldest, _FLOW]:
                _unlink(held, oldest)


def auction_flow(graph: Graph, surplus: Integers, rules: Rules) -> float:
    """Move mass from the points with a surplus to those that lack it, and return the cost.

    `surplus` is left with what has not moved.
    """
    kept = Graph(np.zeros_like(graph.starts), *map(np.empty_like, graph[1:]))
    _keep_arcs_across(graph, surplus, kept)
    count, arcs = surplus.size, kept.starts[-1]
    held = np.zeros((arcs + count, _FIELDS), np.intp)
    _bid(kept, surplus, rules, np.zeros(count), held, np.empty(count, np.intp))
    return float((held[:arcs, _FLOW] * kept.costs[:arcs]).sum())
