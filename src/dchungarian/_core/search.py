"""The constrained Hungarian search and the augmentation, on short lists of edges.

Each b lists edges to points a. Its potential is its least listed value, cost + potential(a), and a
matched b has that value at its partner. All state hangs on the points a, so work in one cell, which
is a range of them, writes nothing outside it. An edge that leaves the cell is a wall, and so is one
to a point marked `WALLED`.
"""

from typing import NamedTuple

import numpy as np

from .heap import Heap, new_heap, pop, sift_up
from .jit import Floats, Integers, inline, inner, kernel, signed, unsigned
from .lanes import (
    WIDTH,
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
from .shortlist import Lists

FREE = -1
# The owner of a point that a search must treat as outside its cell.
WALLED = -2
# Lists are a multiple of this long, and are read this many edges at a time.
STRIDE = 2 * WIDTH
# The relative error of a slack that should be zero.
_ROUNDING = 2.0**-51


class Matching(NamedTuple):
    """For each a: its potential, the b that owns it or `FREE`, and the cost of that edge."""

    potential: Floats
    owner: Integers
    paid: Floats


class Paths(NamedTuple):
    """One thread's shortest paths. Between searches every `distance` is infinite.

    A point a was reached, at `step_cost`, from the owner of the point `before` it, or from the
    source if that is `FREE`. `settled` lists the points whose distance is final.
    """

    distance: Floats
    before: Integers
    step_cost: Floats
    settled: Integers
    heap: Heap
    lanes: Floats


def new_paths(count: int) -> Paths:
    """Return room for searches among `count` points."""
    before, settled = np.empty(count, np.int32), np.empty(count, np.uint32)
    return Paths(
        np.full(count, np.inf), before, np.empty(count), settled, new_heap(count), np.empty(STRIDE)
    )


@inline
def _best_edge(lists: Lists, potential: Floats, b: int) -> tuple[float, int]:
    """Return the least listed value of `b`, and the point that has it."""
    value, place = np.inf, 0
    for start in range(0, lists.cost.shape[1], WIDTH):
        values = load(lists.cost, (b, start)) + gather(potential, lists.target, (b, start))
        lowest = least(values)
        if lowest < value:
            value, place = lowest, start + least_lane(values)
    return value, lists.target[b, place]


@inline
def _closer(
    lists: Lists,
    matching: Matching,
    paths: Paths,
    b: int,
    first: int,
    offset: float,
    now: float,
    goal: float,
) -> int:
    """Write the distances through `STRIDE` edges of `b`, and return a mask of the useful ones.

    A distance within rounding of `now` becomes `now`, so that tight edges are seen to be so.
    """
    mask, tight = 0, now + _ROUNDING * (abs(offset) + now)
    for lane in range(0, STRIDE, WIDTH):
        at = b, first + lane
        reach = load(lists.cost, at) + gather(matching.potential, lists.target, at) + offset
        reach = if_below(tight, reach, reach, now)
        mask |= below(reach, smaller(gather(paths.distance, lists.target, at), goal)) << lane
        store(paths.lanes, lane, reach)
    return mask


@inline
def _fetch_edges(lists: Lists, b: int) -> None:
    prefetch(lists.cost, (b, 0))
    prefetch(lists.cost, (b, WIDTH))
    prefetch(lists.target, (b, 0))


@inline
def _raise_potentials(
    matching: Matching, paths: Paths, settled: int, waiting: int, goal: float
) -> None:
    """Make the shortest paths tight, violating no listed edge, and forget the distances."""
    for at in range(settled):
        a = paths.settled[at]
        matching.potential[a] += goal - paths.distance[a]
        paths.distance[a] = np.inf
    for at in range(waiting):
        paths.distance[paths.heap.items[at + 1]] = np.inf


@inner
def _search(
    lists: Lists, matching: Matching, paths: Paths, source: int, value: float, low: int, high: int
) -> tuple[int, int, int, int]:
    """Run Dijkstra's algorithm on slacks, from a free b to the nearest free a or wall.

    A point first met along a tight edge is settled at once, without the heap. Returns the path's
    last edge, as the point before it and its b and place, and the number of points scanned.
    """
    distance, heap = paths.distance, paths.heap
    b, last, offset, now = unsigned(source), FREE, -value, 0.0
    goal, goal_before, goal_b, goal_place = np.inf, FREE, b, 0
    waiting = settled = scanned = signed(0)
    while True:
        for first in range(0, lists.cost.shape[1], STRIDE):
            closer = _closer(lists, matching, paths, b, first, offset, now, goal)
            while closer:
                lane = lowest_bit(closer)
                closer &= closer - 1
                a, key = lists.target[b, first + lane], paths.lanes[lane]
                if a < low or a >= high or matching.owner[a] <= FREE:
                    if key < goal:
                        goal, goal_before, goal_b, goal_place = key, last, b, first + lane
                elif key < distance[a]:
                    is_new = distance[a] == np.inf
                    distance[a], paths.before[a] = key, last
                    paths.step_cost[a] = lists.cost[b, first + lane]
                    if is_new:
                        _fetch_edges(lists, unsigned(matching.owner[a]))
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
        offset = now - (matching.paid[a] + matching.potential[a])
    _raise_potentials(matching, paths, settled, waiting, goal)
    return goal_before, goal_b, goal_place, scanned


@inline
def _augment(matching: Matching, paths: Paths, source: int, a: int) -> None:
    """Hand each point on the path that ends at `a` to the b that reached it."""
    while a != FREE:
        before = paths.before[a]
        matching.owner[a] = source if before == FREE else matching.owner[before]
        matching.paid[a] = paths.step_cost[a]
        a = before


@kernel
def conquer(
    lists: Lists,
    matching: Matching,
    paths: Paths,
    free: Integers,
    size: int,
    low: int,
    high: int,
    budget: int,
) -> tuple[int, int, int]:
    """Search from each b in `free` whose best a is in [low, high), within that a's cell of `size`.

    Each entry becomes `FREE` if its search ends at a free a, and otherwise the b that it leaves at
    a wall. Stops once `budget` points are settled. Returns how many entries were dealt with, and
    the numbers of searches and of points settled.
    """
    searches = settled = 0
    for at in range(free.size):
        if settled > budget:
            return at, searches, settled
        source = free[at]
        value, home = _best_edge(lists, matching.potential, source)
        if not low <= home < high:
            continue
        first = home - home % size
        first, stop = max(first, low), min(first + size, high)
        last, b, place, work = _search(lists, matching, paths, source, value, first, stop)
        end = lists.target[b, place]
        if first <= end < stop and matching.owner[end] == FREE:
            paths.before[end], paths.step_cost[end] = last, lists.cost[b, place]
            free[at], last = FREE, end
        else:
            free[at] = b
        _augment(matching, paths, source, last)
        searches, settled = searches + 1, settled + work
    return free.size, searches, settled


@kernel
def find_homes(lists: Lists, potential: Floats, rows: Integers, homes: Integers) -> None:
    """Give each b in `rows` its best listed a."""
    for at in range(rows.size):
        homes[at] = _best_edge(lists, potential, rows[at])[1]


@kernel
def listed_values(
    lists: Lists, potential: Floats, rows: Integers, lowest: Floats, highest: Floats
) -> None:
    """Give each b in `rows` the least and the greatest value in its list."""
    for b in rows:
        low = high = repeat(np.inf)
        for start in range(0, lists.cost.shape[1], WIDTH):
            values = load(lists.cost, (b, start)) + gather(potential, lists.target, (b, start))
            low, high = smaller(values, low), smaller(0.0 - values, high)
        lowest[b], highest[b] = least(low), -least(high)
