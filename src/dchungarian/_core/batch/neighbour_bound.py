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
# A point b keeps the flows of fewer bidders than this.
_HOLDERS = 8
_BIDDER, _ARC, _FLOW, _FIELDS = range(4)


class Graph(NamedTuple):
    """Point i has the arcs from `starts[i]` to `starts[i + 1]`, with their targets and costs."""

    starts: Integers
    targets: Integers
    costs: Floats


def neighbour_graph(cost: Cost, run: Run) -> Graph:
    """Link near points. The cost is between a cloud in cell order and itself."""
    count = cost.shape[0]
    lists, pricer = (
        new_candidates(count, _NEIGHBOURS, width=_NEIGHBOURS),
        pricer_without_offsets(cost, run),
    )
    pricer.set_potentials(np.zeros(count))
    pricer.fill(lists)
    own, other = np.arange(count).repeat(_NEIGHBOURS), lists.target.ravel().astype(np.intp)
    keys, firsts = np.unique(np.append(own * count + other, other * count + own), return_index=True)
    starts = keys.searchsorted(np.arange(count + 1) * count)
    return Graph(starts, (keys % count).astype(np.uint32), lists.cost.ravel()[firsts % own.size])


@inline
def _accept(
    held: Integers, surplus: Integers, b: int, waiting: Integers, tail: int, least: int
) -> int:
    """Return the oldest flows of a point b to their bidders, until it has room again."""
    while surplus[b] > 0 or held[b, _HOLDERS - 1, _FLOW]:
        bidder, flow = held[b, 0, _BIDDER], held[b, 0, _FLOW]
        back = flow if held[b, _HOLDERS - 1, _FLOW] else min(flow, surplus[b])
        if surplus[bidder] < least <= surplus[bidder] + back:
            waiting[tail % waiting.size], tail = bidder, tail + 1
        surplus[bidder], surplus[b], held[b, 0, _FLOW] = (
            surplus[bidder] + back,
            surplus[b] - back,
            flow - back,
        )
        for place in range(_HOLDERS if back == flow else 0):
            for field in range(_FIELDS):
                held[b, place, field] = held[b, place + 1, field] if place + 1 < _HOLDERS else 0
    return tail


@kernel
def _bid(
    graph: Graph,
    surplus: Integers,
    prices: Floats,
    held: Integers,
    waiting: Integers,
    tail: int,
    step: float,
    bids: int,
    least: int,
) -> None:
    """Let the points a in `waiting` send all that they have to their cheapest b, in turn."""
    head = 0
    while head < min(tail, bids):
        a, head = unsigned(waiting[head % waiting.size]), head + 1
        best, second, chosen = np.inf, np.inf, 0
        for arc in range(graph.starts[a], graph.starts[a + unsigned(1)]):
            price = graph.costs[unsigned(arc)] + prices[graph.targets[unsigned(arc)]]
            second, chosen = min(second, max(price, best)), arc if price < best else chosen
            best = min(price, best)
        if best == np.inf:
            continue
        b, place = graph.targets[chosen], 0
        while held[b, place, _FLOW]:
            place += 1
        held[b, place, _BIDDER], held[b, place, _ARC], held[b, place, _FLOW] = a, chosen, surplus[a]
        surplus[b], surplus[a] = surplus[b] + surplus[a], 0
        if surplus[b] >= 0:
            prices[b] += step + min(second - best, 4 * step)
        tail = _accept(held, surplus, b, waiting, tail, least)


def auction_flow(graph: Graph, surplus: Integers, step: float, bids: float, least: float) -> float:
    """Move mass from the points with a surplus to those that lack it, and return the cost.

    `surplus` is left with what has not moved. Prices rise by at least `step`, and there are `bids`
    for each point. A point bids again only once it has this `least` share of its mass back.
    """
    count, bidders = surplus.size, np.flatnonzero(surplus > 0)
    held, waiting = np.zeros((count, _HOLDERS, _FIELDS), np.intp), np.resize(bidders, count)
    prices = np.where(surplus > 0, np.inf, 0.0)
    _bid(
        graph,
        surplus,
        prices,
        held,
        waiting,
        bidders.size,
        step,
        int(bids * count),
        1 + int(surplus.max() * least),
    )
    return float((held[..., _FLOW] * graph.costs[held[..., _ARC]]).sum())
