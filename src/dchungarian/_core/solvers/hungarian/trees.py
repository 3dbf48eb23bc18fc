"""Trees of shortest paths over all candidate arcs: searches that have no walls and no one goal."""

import numpy as np

from ...problem.candidates import Candidates
from ...problem.types import FREE
from ...runtime.heap import pop, sift_up
from ...runtime.jit import Integers, kernel, signed, unsigned
from ...runtime.simd import lowest_bit
from .search import STRIDE, Matching, Paths, best_arc, closer_arcs, fetch_arcs, raise_potentials


@kernel
def tighten(candidates: Candidates, matching: Matching, paths: Paths, free: Integers) -> int:
    """Make a shortest path from the `free` points b to every free a tight, in one search.

    This is the global update of push-relabel codes. Where many searches have far to go, each would
    flood the same region anew. There must be no walls. Returns the number of points settled.
    """
    distance, heap, wanted = paths.distance, paths.heap, free.size
    waiting = settled = begun = signed(0)
    now = 0.0
    while True:
        if begun < free.size:
            b, begun = unsigned(free[begun]), begun + 1
            shift = -best_arc(candidates, matching.potential, b)[0]
        else:
            if waiting == 0 or wanted == 0:
                break
            a, now = heap.items[1], heap.keys[1]
            pop(heap, waiting)
            paths.settled[unsigned(settled)], waiting, settled = a, waiting - 1, settled + 1
            if matching.owner[a] <= FREE:
                wanted -= 1
                continue
            b, shift = unsigned(matching.owner[a]), now - (matching.paid[a] + matching.potential[a])
        for first in range(0, candidates.cost.shape[1], STRIDE):
            closer = closer_arcs(candidates, matching, paths, b, first, shift, now, np.inf)
            while closer:
                lane = lowest_bit(closer)
                closer &= closer - 1
                to, key = candidates.target[b, first + lane], paths.lanes[lane]
                if key < distance[to]:
                    if distance[to] == np.inf:
                        heap.place[to] = waiting = waiting + 1
                    distance[to] = key
                    sift_up(heap, heap.place[to], to, key)
    raise_potentials(matching, paths, settled, waiting, now)
    return settled


@kernel
def shorten(candidates: Candidates, matching: Matching, paths: Paths, seeds: Integers) -> int:
    """Lower the distances in `paths` along the arcs of the owners of `seeds`, and onwards.

    The matching must be perfect, and `heap.place` zero, as it is again afterwards. No point is
    nearer than the one `before` it, and only a shorter path replaces another, so ties and rounding
    close no cycle. Returns the number of times that a distance fell.
    """
    distance, heap = paths.distance, paths.heap
    waiting = fallen = signed(0)
    for seed in seeds:
        waiting += 1
        sift_up(heap, waiting, seed, float(distance[seed]))
    while waiting:
        a, now = heap.items[1], heap.keys[1]
        pop(heap, waiting)
        heap.place[a], waiting = 0, waiting - 1
        b, shift = unsigned(matching.owner[a]), now - (matching.paid[a] + matching.potential[a])
        for first in range(0, candidates.cost.shape[1], STRIDE):
            closer = closer_arcs(candidates, matching, paths, b, first, shift, now, np.inf)
            while closer:
                lane = lowest_bit(closer)
                closer &= closer - 1
                to, key = candidates.target[b, first + lane], paths.lanes[lane]
                if key < distance[to]:
                    if heap.place[to] == 0:
                        fetch_arcs(candidates, unsigned(matching.owner[to]))
                        heap.place[to] = waiting = waiting + 1
                    distance[to], paths.before[to], fallen = key, a, fallen + 1
                    sift_up(heap, heap.place[to], to, key)
    return fallen


@kernel
def count_subtrees(before: Integers, children: Integers, sizes: Integers) -> None:
    """Add each point's size to the one `before` it, leaves first. Spoils the counts of children."""
    for leaf in range(before.size):
        a = leaf
        while children[a] == 0 and before[a] != FREE:
            children[a] = -1
            sizes[before[a]] += sizes[a]
            a = before[a]
            children[a] -= 1
