"""Bertsekas's auction on a whole cost matrix, as a source of potentials for the Hungarian method.

On costs between points in few dimensions, the optimal potentials are far from the row and column
minima, so each search settles most points. A few rounds of bids get close in a third of the time or
less. Any potentials are a valid start, so the auction need not be exact, or finish. With it, a
solve is 3.7 times as fast on 300 points of two half moons, and 6.7 times on clouds far apart.
"""

import numpy as np

from ..problem.candidates import Candidates
from ..problem.types import FREE
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, unsigned
from ..runtime.simd import (
    WIDTH,
    Lanes,
    below,
    gather,
    if_below,
    larger,
    least,
    least_lane,
    load,
    repeat,
    smaller,
    store,
)
from .dijkstra import OWNER, QUEUE

# The minimum bid starts at this fraction of a typical reduced cost, and shrinks in each round.
_FIRST_RAISE, _SHRINKING, _ROUNDS = 0.1, 5.0, 5
# To bound the potentials: the highest bid in minimum bids, and the most bids per point in a round.
_HIGHEST_RAISE, _BIDS = 9.0, 20
# A round stops when this fraction of the points is unmatched: the last bids are the least useful.
_UNMATCHED = 0.01


@inline
def _relist(costs: Floats, b: int, potential: Floats, lists: Candidates, scratch: Floats) -> Lanes:
    """List the cheapest a of each lane for one b, and return their prices."""
    lowest, second, starts = repeat(np.inf), repeat(np.inf), repeat(0.0)
    for start in range(0, costs.shape[1], WIDTH):
        prices = load(costs, (b, start)) + load(potential, start)
        starts = if_below(prices, lowest, float(start), starts)
        second, lowest = smaller(larger(prices, lowest), second), smaller(prices, lowest)
    store(scratch, 0, starts)
    for lane in range(WIDTH):
        lists.target[b, lane] = a = unsigned(scratch[lane]) + unsigned(lane)
        lists.cost[b, lane] = costs[b, a]
    lists.limit[b] = least(second)
    return lowest


@inner
def _round(
    costs: Floats,
    step: float,
    potential: Floats,
    lists: Candidates,
    scratch: Floats,
    links: Integers,
) -> None:
    """Bid at least `step` each time, until nearly every b has an a of its own.

    Prices only rise, so a b reads its row again only when its whole list has passed its limit.
    That spares up to half of the rows, and a solve of 300 points is 1.3 times as fast.
    """
    count, owner, bidders = len(costs), links[OWNER], links[QUEUE]
    for a in range(count):
        owner[a], bidders[a] = FREE, a
    waiting, turn = count, 0
    for _ in range(_BIDS * count):
        b = unsigned(bidders[turn])
        prices = load(lists.cost, (b, 0)) + gather(potential, lists.target, (b, 0))
        if not below(prices, lists.limit[b]):
            prices = _relist(costs, b, potential, lists, scratch)
        a, price, limit = lists.target[b, least_lane(prices)], least(prices), lists.limit[b]
        margin = least(if_below(price, prices, smaller(prices, limit), limit)) - price
        potential[a] += min(margin + step, _HIGHEST_RAISE * step)
        bidders[turn], owner[a] = owner[a], b
        if bidders[turn] == FREE:
            waiting -= 1
            if waiting <= _UNMATCHED * count:
                break
            bidders[turn] = bidders[waiting]
        turn = turn + 1 if turn + 1 < waiting else 0


@allocating_kernel
def bid(costs: Floats, typical: float, potential: Floats, scratch: Floats, links: Integers) -> None:
    """Raise potentials until nearly every b, which is a row, has a cheap a of its own."""
    shape, step = (len(costs), WIDTH), _FIRST_RAISE * typical
    lists = Candidates(
        np.empty(shape, np.uint32), np.empty(shape), np.empty((1, shape[0]))[0], WIDTH
    )
    for b in range(len(costs)):
        lists.limit[b] = -np.inf
        for lane in range(WIDTH):
            lists.target[b, lane], lists.cost[b, lane] = 0, np.inf
    for _ in range(_ROUNDS):
        _round(costs, step, potential, lists, scratch, links)
        step /= _SHRINKING
