"""Trees of shortest paths over all candidate arcs: searches that have no walls and no one goal."""

import numpy as np

from ...problem.candidates import Candidates
from ...problem.types import FREE
from ...runtime.heap import pop, sift_up
from ...runtime.jit import Integers, inline, kernel, signed, unsigned
from ...runtime.simd import lowest_bit
from .search import Matching, Paths, best_arc, closer_arcs, fetch_arcs, raise_potentials


@inline
def _relax(
    candidates: Candidates,
    matching: Matching,
    paths: Paths,
    last: int,
    b: int,
    shift: float,
    now: float,
    waiting: int,
) -> tuple[int, int]:
    """Queue each point that an arc of `b`, reached through `last`, brings nearer.

    Returns how many points now wait, and how many distances fell. Places in the heap may be stale.
    """
    heap, fallen = paths.heap, signed(0)
    closer = closer_arcs(candidates, matching, paths, b, shift, now, np.inf)
    while closer:
        lane = lowest_bit(closer)
        closer &= closer - 1
        to, key = candidates.target[b, lane], paths.lanes[lane]
        if key < paths.distance[to]:
            if not (0 < heap.place[to] <= waiting and heap.items[heap.place[to]] == to):
                if matching.owner[to] > FREE:
                    fetch_arcs(candidates, unsigned(matching.owner[to]))
                heap.place[to] = waiting = waiting + 1
            paths.distance[to], paths.before[to], fallen = key, last, fallen + 1
            sift_up(heap, heap.place[to], to, key)
    return waiting, fallen


@kernel
def tighten(candidates: Candidates, matching: Matching, paths: Paths, free: Integers) -> int:
    """Make a shortest path from the `free` points b to every free a tight, in one search.

    This is the global update of push-relabel codes. Where many searches have far to go, each would
    flood the same region anew. There must be no walls. Returns the number of points settled.
    """
    heap, wanted = paths.heap, free.size
    waiting = settled = begun = signed(0)
    now = 0.0
    while True:
        if begun < free.size:
            a, b, begun = signed(FREE), unsigned(free[begun]), begun + 1
            shift = -best_arc(candidates, matching.potential, b)[0]
        else:
            if waiting == 0 or wanted == 0:
                break
            a, now = signed(heap.items[1]), heap.keys[1]
            pop(heap, waiting)
            paths.settled[unsigned(settled)], waiting, settled = a, waiting - 1, settled + 1
            if matching.owner[a] <= FREE:
                wanted -= 1
                continue
            b, shift = unsigned(matching.owner[a]), now - (matching.paid[a] + matching.potential[a])
        waiting, _ = _relax(candidates, matching, paths, a, b, shift, now, waiting)
    raise_potentials(matching, paths, settled, waiting, now)
    return settled


@kernel
def shorten(candidates: Candidates, matching: Matching, paths: Paths, seeds: Integers) -> int:
    """Lower the distances in `paths` along the arcs of the owners of `seeds`, and onwards.

    The matching must be perfect. No point is nearer than the one `before` it, and only a shorter
    path replaces another, so ties and rounding close no cycle. Returns the number of times that a
    distance fell.
    """
    distance, heap = paths.distance, paths.heap
    waiting = fallen = signed(0)
    for seed in seeds:
        waiting += 1
        sift_up(heap, waiting, seed, float(distance[seed]))
    while waiting:
        a, now = signed(heap.items[1]), heap.keys[1]
        pop(heap, waiting)
        waiting -= 1
        b, shift = unsigned(matching.owner[a]), now - (matching.paid[a] + matching.potential[a])
        waiting, lowered = _relax(candidates, matching, paths, a, b, shift, now, waiting)
        fallen += lowered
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
