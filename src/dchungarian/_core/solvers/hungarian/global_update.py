"""The global update of push-relabel codes: one search from all free nodes b together.

Many long searches would each explore the same region again. After this update they are short. With
it, a solve is 1.5 times as fast with p = 1 between a uniform and a normal cloud.
"""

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
    b: int,
    shift: float,
    now: float,
    waiting: int,
) -> int:
    """Relax the arcs of `b`, and update the heap. Returns the heap's new size."""
    heap = paths.heap
    closer = closer_arcs(candidates, matching, paths, b, shift, now, np.inf)
    while closer:
        lane = lowest_bit(closer)
        closer &= closer - 1
        a, distance = candidates.target[b, lane], paths.lanes[lane]
        if distance < paths.distance[a]:
            if paths.distance[a] == np.inf:
                if matching.owner[a] != FREE:
                    fetch_arcs(candidates, unsigned(matching.owner[a]))
                heap.place[a] = waiting = waiting + 1
            paths.distance[a] = distance
            sift_up(heap, heap.place[a], a, distance)
    return waiting


@kernel
def tighten(candidates: Candidates, matching: Matching, paths: Paths, free: Integers) -> int:
    """Raise potentials until every free a has a tight path from one of the `free` nodes b.

    There must be no walls. Returns the number of nodes settled.
    """
    heap, wanted = paths.heap, free.size
    waiting = settled = begun = signed(0)
    now = 0.0
    while True:
        if begun < free.size:
            b, begun = unsigned(free[begun]), begun + 1
            shift = -best_arc(candidates, matching.potential, b)[0]
        else:
            if waiting == 0 or wanted == 0:
                break
            a, now = signed(heap.items[1]), heap.keys[1]
            pop(heap, waiting)
            paths.settled[unsigned(settled)], waiting, settled = a, waiting - 1, settled + 1
            if matching.owner[a] == FREE:
                wanted -= 1
                continue
            b, shift = unsigned(matching.owner[a]), now - (matching.paid[a] + matching.potential[a])
        waiting = _relax(candidates, matching, paths, b, shift, now, waiting)
    raise_potentials(matching, paths, settled, waiting, now)
    return settled
