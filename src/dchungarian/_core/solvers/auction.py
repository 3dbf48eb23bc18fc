"""Bertsekas's auction on a whole cost matrix, as a source of potentials for the Hungarian method.

On costs between points in few dimensions, the optimal potentials are far from the row and column
minima, so each search settles most points. A few rounds of bids get close in a third of the time or
less. Any potentials are a valid start, so the auction need not be exact, or finish. With it, a
solve is 3.7 times as fast on 300 points of two half moons, and 6.7 times on clouds far apart.

It bids on a float32 copy of the reduced costs, in units of a typical one, whose rows take half as
long to read.
"""

import numpy as np

from ..problem.candidates import Candidates
from ..problem.types import FREE
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, unsigned
from ..runtime.simd import (
    ROUGH_WIDTH,
    WIDTH,
    Rough,
    below,
    gather_rough,
    if_below,
    larger,
    least,
    least_lane,
    load,
    load_rough,
    repeat_rough,
    smaller,
    store,
)
from .dijkstra import OWNER, QUEUE

# The minimum bid starts at this fraction of a typical reduced cost, and shrinks in each round.
_FIRST_RAISE, _SHRINKING, _ROUNDS = 0.1, 5.0, 5
# To bound the potentials: the highest bid in minimum bids, and the most bids per point in a round.
_HIGHEST_RAISE, _BIDS = 9.0, 20
# The last bids are the least useful, so a round leaves this share of the points unmatched. But it
# leaves no more than `_MOST_UNMATCHED`, since each may cost a search through all points later.
_UNMATCHED, _MOST_UNMATCHED = 0.01, 3.0
# Higher reduced costs are cut to this, so that they stay finite and below the padding.
_HIGHEST_COST = 2.0**60
# Rows of the auction's working array.
_RAISED, _SCRATCH, _ROWS = range(3)


@inline
def _relist(costs: np.ndarray, b: int, work: np.ndarray, lists: Candidates) -> Rough:
    """List the cheapest a of each lane for one b, and return their prices."""
    lowest, second, starts = repeat_rough(np.inf), repeat_rough(np.inf), repeat_rough(0.0)
    for start in range(0, costs.shape[1], ROUGH_WIDTH):
        prices = load_rough(costs, (b, start)) + load_rough(work, (_RAISED, start))
        starts = if_below(prices, lowest, float(start), starts)
        second, lowest = smaller(larger(prices, lowest), second), smaller(prices, lowest)
    store(work, (_SCRATCH, 0), starts)
    for lane in range(ROUGH_WIDTH):
        lists.target[b, lane] = a = unsigned(int(work[_SCRATCH, lane]) + lane)
        lists.cost[b, lane] = costs[b, a]
    lists.limit[b] = least(second)
    return lowest


@inner
def _round(
    costs: np.ndarray, step: float, work: np.ndarray, lists: Candidates, links: Integers
) -> None:
    """Bid at least `step` each time, until nearly every b has an a of its own.

    Prices only rise, so a b reads its row again only when its whole list has passed its limit.
    That spares up to half of the rows, and a solve of 300 points is 1.3 times as fast.
    """
    count, owner, bidders, raised = len(costs), links[OWNER], links[QUEUE], work[_RAISED]
    for a in range(count):
        owner[a], bidders[a] = FREE, a
    waiting, turn = count, 0
    for _ in range(_BIDS * count):
        b = unsigned(bidders[turn])
        prices = load_rough(lists.cost, (b, 0)) + gather_rough(raised, lists.target, (b, 0))
        if not below(prices, lists.limit[b]):
            prices = _relist(costs, b, work, lists)
        a, price, limit = lists.target[b, least_lane(prices)], least(prices), lists.limit[b]
        margin = least(if_below(price, prices, smaller(prices, limit), limit)) - price
        raised[a] += min(margin + step, _HIGHEST_RAISE * step)
        bidders[turn], owner[a] = owner[a], b
        if bidders[turn] == FREE:
            waiting -= 1
            if waiting <= min(_UNMATCHED * count, _MOST_UNMATCHED):
                break
            bidders[turn] = bidders[waiting]
        turn = turn + 1 if turn + 1 < waiting else 0


@inner
def _copy_reduced(
    costs: Floats, potential: Floats, b_potential: Floats, typical: float, copy: np.ndarray
) -> None:
    for b in range(len(costs)):
        for start in range(0, costs.shape[1], WIDTH):
            reduced = load(costs, (b, start)) + load(potential, start) - b_potential[b]
            store(copy, (b, start), smaller(reduced * (1 / typical), _HIGHEST_COST))
        for a in range(len(costs), copy.shape[1]):
            copy[b, a] = np.inf


@allocating_kernel
def bid(
    costs: Floats, typical: float, potential: Floats, b_potential: Floats, links: Integers
) -> None:
    """Raise potentials until nearly every b, which is a row, has a cheap a of its own.

    No price of a row may be under its `b_potential`.
    """
    count, step = len(costs), _FIRST_RAISE
    width, shape = count + -count % ROUGH_WIDTH, (count, ROUGH_WIDTH)
    copy, work = np.empty((count, width), np.float32), np.empty((_ROWS, width), np.float32)
    lists = Candidates(
        np.empty(shape, np.uint32), np.empty(shape, np.float32), np.empty((1, count))[0], shape[1]
    )
    _copy_reduced(costs, potential, b_potential, typical, copy)
    for a in range(width):
        work[_RAISED, a] = 0.0
    for b in range(count):
        lists.limit[b] = -np.inf
        for lane in range(ROUGH_WIDTH):
            lists.target[b, lane], lists.cost[b, lane] = 0, np.inf
    for _ in range(_ROUNDS):
        _round(copy, step, work, lists, links)
        step /= _SHRINKING
    for a in range(count):
        potential[a] += typical * work[_RAISED, a]
