"""Dijkstra's algorithm on a complete bipartite graph, eight points a at a time.

The state has three rows, with an entry for each a: its tentative `DISTANCE`, its potential
(`OPEN`), and the b that it is reached from (`SOURCE`). A settled a gets infinity in the first two,
so it is never chosen again.
"""

from ..runtime.jit import Floats, inline
from ..runtime.simd import Lanes, if_below, least, least_lane, load, smaller, store

DISTANCE, OPEN, SOURCE, STATE_ROWS = range(4)
# Rows of the array that holds a matching: the b of each a, the a of each b, and working space.
OWNER, PARTNER, QUEUE, LINK_ROWS = range(4)


@inline
def relax_eight(
    state: Floats, start: int, b: int, costs: Lanes, shift: float, nearest: Lanes, starts: Lanes
) -> tuple[Lanes, Lanes]:
    """Relax eight arcs from `b`. Returns each lane's least distance, and its vector's `start`."""
    reach, known = costs + load(state, (OPEN, start)) + shift, load(state, (DISTANCE, start))
    store(state, (SOURCE, start), if_below(reach, known, float(b), load(state, (SOURCE, start))))
    reach = smaller(reach, known)
    store(state, (DISTANCE, start), reach)
    return smaller(reach, nearest), if_below(reach, nearest, float(start), starts)


@inline
def nearest_point(nearest: Lanes, starts: Lanes, scratch: Floats) -> tuple[int, float]:
    """Return the nearest a over all lanes, and its distance."""
    lane = least_lane(nearest)
    store(scratch, 0, starts)
    return int(scratch[lane]) + lane, least(nearest)
