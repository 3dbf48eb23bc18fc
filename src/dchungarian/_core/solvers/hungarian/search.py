"""The constrained Hungarian search and the augmentation, on candidate arcs.

Each b lists arcs to points a. Its potential is its least listed price, cost + potential(a), and a
matched b has that price at its partner. All state is indexed by a, and a cell is a range of points
a, so work in one cell writes nothing outside it. An arc that leaves the cell is a wall.
"""

from typing import NamedTuple

import numpy as np

from ...problem.candidates import Candidates
from ...problem.types import FREE
from ...runtime.heap import Heap, new_heap, pop, sift_up
from ...runtime.jit import Floats, Integers, inline, inner, kernel, signed, unsigned
from ...runtime.simd import (
    WIDTH,
    Lanes,
    below,
    gather,
    if_below,
    least,
    least_lane,
    load,
    lowest_bit,
    prefetch,
    repeat,
    smaller,
    store,
)

# The length of a candidate list: two SIMD vectors.
STRIDE = 2 * WIDTH
# The relative error of a reduced cost that should be zero.
_ROUNDING = 2.0**-51


class Matching(NamedTuple):
    """For each a: its potential, the b that owns it or `FREE`, and the cost of that arc."""

    potential: Floats
    owner: Integers
    paid: Floats


class Paths(NamedTuple):
    """One thread's shortest paths. Between searches every `distance` is infinite.

    `before[a]` is the previous point a on the path, whose owner reached a by an arc that costs
    `step_cost[a]`. It is `FREE` if the source did. `settled` lists the points with final distances.
    """

    distance: Floats
    before: Integers
    step_cost: Floats
    settled: Integers
    heap: Heap
    lanes: Floats


def new_paths(count: int) -> Paths:
    before, settled = np.empty(count, np.int32), np.empty(count, np.uint32)
    return Paths(
        np.full(count, np.inf), before, np.empty(count), settled, new_heap(count), np.empty(STRIDE)
    )


@inline
def _prices(candidates: Candidates, potential: Floats, b: int, start: int) -> Lanes:
    return load(candidates.cost, (b, start)) + gather(potential, candidates.target, (b, start))


@inline
def best_arc(candidates: Candidates, potential: Floats, b: int) -> tuple[float, int]:
    """Return the least listed price of `b`, and the point that has it."""
    price, place = np.inf, 0
    for start in range(0, STRIDE, WIDTH):
        prices = _prices(candidates, potential, b, start)
        lowest = least(prices)
        if lowest < price:
            price, place = lowest, start + least_lane(prices)
    return price, candidates.target[b, place]


@inline
def closer_arcs(
    candidates: Candidates,
    matching: Matching,
    paths: Paths,
    b: int,
    shift: float,
    now: float,
    goal: float,
) -> int:
    """Write the distances via the arcs of `b` to `paths.lanes`. Returns a mask of improving arcs.

    A distance within rounding error of `now` is set to `now`, so that tight arcs are recognised.
    """
    mask, tight = 0, now + _ROUNDING * (abs(shift) + now)
    for lane in range(0, STRIDE, WIDTH):
        at = b, lane
        reach = _prices(candidates, matching.potential, b, lane) + shift
        reach = if_below(tight, reach, reach, now)
        mask |= below(reach, smaller(gather(paths.distance, candidates.target, at), goal)) << lane
        store(paths.lanes, lane, reach)
    return mask


@inline
def fetch_arcs(candidates: Candidates, b: int) -> None:
    prefetch(candidates.cost, (b, 0))
    prefetch(candidates.cost, (b, WIDTH))
    prefetch(candidates.target, (b, 0))


@inline
def raise_potentials(
    matching: Matching, paths: Paths, settled: int, waiting: int, goal: float
) -> None:
    """Make the shortest paths tight, violating no listed arc, and reset the distances."""
    for at in range(settled):
        a = paths.settled[at]
        matching.potential[a] += goal - paths.distance[a]
        paths.distance[a] = np.inf
    for at in range(waiting):
        paths.distance[paths.heap.items[at + 1]] = np.inf


@inner
def _search(
    candidates: Candidates,
    matching: Matching,
    paths: Paths,
    source: int,
    price: float,
    low: int,
    high: int,
) -> tuple[int, int, int, int]:
    """Run Dijkstra's algorithm on reduced costs, from a free b to the nearest free a or wall.

    A point first reached by a tight arc is settled at once, without the heap. Returns the path's
    last point a before its end, the last arc's b and list index, and the number of points scanned.
    """
    distance, heap = paths.distance, paths.heap
    b, last, shift, now = unsigned(source), FREE, -price, 0.0
    goal, goal_before, goal_b, goal_place = np.inf, FREE, b, 0
    waiting = settled = scanned = signed(0)
    while True:
        closer = closer_arcs(candidates, matching, paths, b, shift, now, goal)
        while closer:
            lane = lowest_bit(closer)
            closer &= closer - 1
            a, key = candidates.target[b, lane], paths.lanes[lane]
            if a < low or a >= high or matching.owner[a] == FREE:
                if key < goal:
                    goal, goal_before, goal_b, goal_place = key, last, b, lane
            elif key < distance[a]:
                is_new = distance[a] == np.inf
                distance[a], paths.before[a] = key, last
                paths.step_cost[a] = candidates.cost[b, lane]
                if is_new:
                    fetch_arcs(candidates, unsigned(matching.owner[a]))
                    if key == now:
                        paths.settled[unsigned(settled)], settled = a, settled + 1
                        continue
                    heap.place[a] = waiting = waiting + 1
                sift_up(heap, heap.place[a], a, key)
        if goal <= now or (scanned == settled and (waiting == 0 or heap.keys[1] >= goal)):
            break
        if scanned == settled:
            paths.settled[unsigned(settled)], now = heap.items[1], heap.keys[1]
            pop(heap, waiting)
            waiting, settled = waiting - 1, settled + 1
        a, scanned = paths.settled[unsigned(scanned)], scanned + 1
        b, last = unsigned(matching.owner[a]), a
        shift = now - (matching.paid[a] + matching.potential[a])
    raise_potentials(matching, paths, settled, waiting, goal)
    return goal_before, goal_b, goal_place, scanned


@inline
def _augment(matching: Matching, paths: Paths, source: int, a: int) -> None:
    """Match each point on the path that ends at `a` to the b that reached it."""
    while a != FREE:
        before = paths.before[a]
        matching.owner[a] = source if before == FREE else matching.owner[before]
        matching.paid[a] = paths.step_cost[a]
        a = before


@kernel
def conquer(
    candidates: Candidates,
    matching: Matching,
    paths: Paths,
    free: Integers,
    size: int,
    low: int,
    high: int,
    budget: int,
) -> tuple[int, int, int]:
    """Search from each b in `free` whose best a is in [low, high), within that a's cell of `size`.

    Each entry of `free` becomes `FREE` if its search ends at a free a, and otherwise the b that is
    left unmatched at a wall. Stops once `budget` points are settled. Returns the numbers of entries
    processed, of searches and of points settled.
    """
    searches = settled = 0
    for at in range(free.size):
        if settled > budget:
            return at, searches, settled
        source = free[at]
        price, home = best_arc(candidates, matching.potential, source)
        if not low <= home < high:
            continue
        first = home - home % size
        first, stop = max(first, low), min(first + size, high)
        last, b, place, work = _search(candidates, matching, paths, source, price, first, stop)
        end = candidates.target[b, place]
        if first <= end < stop and matching.owner[end] == FREE:
            paths.before[end], paths.step_cost[end] = last, candidates.cost[b, place]
            free[at], last = FREE, end
        else:
            free[at] = b
        _augment(matching, paths, source, last)
        searches, settled = searches + 1, settled + work
    return free.size, searches, settled


@kernel
def find_homes(candidates: Candidates, potential: Floats, rows: Integers, homes: Integers) -> None:
    """Write to `homes` the listed a with the least price, for each b in `rows`."""
    for at in range(rows.size):
        homes[at] = best_arc(candidates, potential, rows[at])[1]


@kernel
def listed_prices(
    candidates: Candidates, potential: Floats, rows: Integers, lowest: Floats, highest: Floats
) -> None:
    """Give each b in `rows` the least and the greatest price in its list."""
    for b in rows:
        low = high = repeat(np.inf)
        for start in range(0, STRIDE, WIDTH):
            prices = _prices(candidates, potential, b, start)
            low, high = smaller(prices, low), smaller(0.0 - prices, high)
        lowest[b], highest[b] = least(low), -least(high)
