"""The Hungarian method on a whole cost matrix.

The matrix has a row for each b, padded with infinity. Other kernels can call the kernels here.
"""

import numpy as np

from ..pricing.matrix.entries import is_gated
from ..pricing.matrix.lines import Lines, read_line
from ..problem.types import FREE
from ..runtime.jit import Floats, Integers, flag, inline, inner, part_of_kernel, signed
from ..runtime.samples import scattered_place
from ..runtime.simd import (
    WIDTH,
    below,
    if_below,
    load,
    lowest_bit,
    repeat,
    smaller,
    store,
)
from .dijkstra import (
    DISTANCE,
    LINK_ROWS,
    OPEN,
    OWNER,
    PARTNER,
    QUEUE,
    SOURCE,
    STATE_ROWS,
    nearest_point,
    relax_eight,
)
from .sinkhorn import reduce_matrix, tied_minima

# Rows of the Hungarian method's working array, after those of Dijkstra's algorithm. `TAKEN` is
# zero for a free a, and infinite for the others.
_SETTLED_AT, _SCRATCH, TAKEN, POTENTIAL, B_POTENTIAL, WORK_ROWS = range(STATE_ROWS, STATE_ROWS + 6)
ALL_LANES = (1 << WIDTH) - 1
# Start again from Sinkhorn's potentials if the first half of the searches together settle more
# than `_EARLY_SHARE * n + _EARLY_STEPS` points. On costs with no structure they settle 0.15 n.
_EARLY_SHARE, _EARLY_STEPS = 0.17, 8
# If rows have over `_TIED_MINIMA` least entries, or the matrix is gated, they may settle this
# share. With only a few nodes, the searches always end before a start would have.
_TIED_SHARE, _TIED_MINIMA, _FEW_NODES = 2.0, 2.0, 16
# The method has stalled if they settle more than this even then. Then very many plans are optimal,
# and every search walks through all of them. The simplex method is several times as fast there.
_STALLED_SHARE, _STALLED_STEPS = 8.0, 100


@inline
def _row_of(b: int, costs: Floats, lines: Lines | None) -> int:
    """Return the row of `costs` for `b`. With stored `lines`, read that row in first."""
    if lines is None:
        return b
    read_line(lines, b, costs)
    return 0


@inline
def _relax(costs: Floats, row: int, work: Floats, b: int, shift: float) -> tuple[int, float]:
    """Shorten the paths to unsettled points through `b`; return the nearest and its distance."""
    nearest, starts = repeat(np.inf), repeat(0.0)
    for start in range(0, costs.shape[1], WIDTH):
        eight = load(costs, (row, start))
        nearest, starts = relax_eight(work, start, b, eight, shift, nearest, starts)
    return nearest_point(nearest, starts, work[_SCRATCH])


@inline
def _among_ties(work: Floats, distance: float, source: int) -> int:
    """Return a free a that is no farther than `distance`, or else the first other such a.

    Each source starts its scan at a different index, or all would try the same dead ends first.
    """
    start, other = source - source % WIDTH, FREE
    for _ in range(work.shape[1] // WIDTH):
        known = load(work, (DISTANCE, start))
        tied = ALL_LANES - below(distance, known)
        free = ALL_LANES - below(distance, known + load(work, (TAKEN, start)))
        if free:
            return start + lowest_bit(free)
        if tied and other == FREE:
            other = start + lowest_bit(tied)
        start = start + WIDTH if start + WIDTH < work.shape[1] else 0
    return other


@inner
def search_from(
    source: int, costs: Floats, lines: Lines | None, work: Floats, links: Integers
) -> int:
    """Match one more b, along a shortest path. Returns the number of points settled.

    Among equally near points a free a must win, or each search would settle them all. That check
    costs half a step, so it runs only at steps 0, 1, 2, 4, 8 and so on. With stored `lines` it runs
    at every step, because each step must then also read a line.
    """
    owner = links[OWNER]
    partner = links[PARTNER]
    settled = links[QUEUE]
    settled_at = work[_SETTLED_AT]
    for start in range(0, costs.shape[1], WIDTH):
        store(work, (DISTANCE, start), repeat(np.inf))
        store(work, (OPEN, start), load(work, (POTENTIAL, start)))
    b, row, done = source, _row_of(source, costs, lines), signed(0)
    shift, before = 0.0, -np.inf
    while True:
        a, distance = _relax(costs, row, work, b, shift)
        if lines is not None or (done & (done - 1) == 0 and distance <= before):
            a = _among_ties(work, distance, source)
        if owner[a] == FREE:
            break
        settled[done], settled_at[done], done = a, distance, done + 1
        work[DISTANCE, a] = work[OPEN, a] = np.inf
        b, before = owner[a], distance
        row = _row_of(b, costs, lines)
        shift = distance - (costs[row, a] + work[POTENTIAL, a])
    for at in range(done):
        work[POTENTIAL, settled[at]] += max(distance - settled_at[at], 0.0)
    work[TAKEN, a] = np.inf
    while a != FREE:
        b = int(work[SOURCE, a])
        owner[a], partner[b], a = b, a, partner[b]
    return done


@inline
def _takes_cheapest(b: int, costs: Floats, work: Floats, links: Integers) -> bool:
    """Match `b` with its cheapest a, if that is free. This costs a third of the shortest search."""
    nearest, starts = repeat(np.inf), repeat(0.0)
    for start in range(0, costs.shape[1], WIDTH):
        prices = load(costs, (b, start)) + load(work, (POTENTIAL, start))
        nearest, starts = smaller(prices, nearest), if_below(prices, nearest, float(start), starts)
    a, _ = nearest_point(nearest, starts, work[_SCRATCH])
    is_free = links[OWNER, a] == FREE
    if is_free:
        links[OWNER, a], links[PARTNER, b], work[TAKEN, a] = b, a, np.inf
    return is_free


@inner
def _patience(costs: Floats, row_minima: Floats) -> float:
    """Return how many points the first searches may settle. Ties, which end them early, add to it.

    Sinkhorn's potentials would break those ties, which loses up to 10 times on small integers.
    """
    n, highest, count = len(costs), 0.0, 0
    for b in range(n):
        entry = costs[b, scattered_place(b, n)]
        highest, count = max(highest, entry), 1 if entry > highest else count + (entry == highest)
    if is_gated(count / n, n) or tied_minima(costs, row_minima) > _TIED_MINIMA:
        return _TIED_SHARE * n
    return _EARLY_SHARE * n + _EARLY_STEPS


@inner
def _match(costs: Floats, work: Floats, links: Integers, is_warm: bool, most: float) -> bool:
    """Search from each b. Give up if the first half of the searches settle over `most` points.

    If the potentials `is_warm`, most nodes b need no search, so those are matched first.
    """
    count, settled, searches = len(costs), 0, 0
    for a in range(links.shape[1]):
        links[OWNER, a], links[PARTNER, a], work[TAKEN, a] = FREE, FREE, 0.0
    for b in range(count if is_warm else 0):
        count -= _takes_cheapest(b, costs, work, links)
    for b in range(len(costs)):
        if links[PARTNER, b] == FREE:
            is_early, searches = not is_warm and 3 * b < count, searches + 1
            if not (is_early and _takes_cheapest(b, costs, work, links)):
                settled += search_from(b, costs, None, work, links)
            if 2 * searches <= count and settled > most:
                return False
    for b in range(len(costs)):
        a, links[QUEUE, b] = links[PARTNER, b], b
        work[B_POTENTIAL, b] = costs[b, a] + work[POTENTIAL, a]
    return True


@inner
def _match_cold(costs: Floats, work: Floats, links: Integers, may_give_up: bool) -> bool:
    """Start from the row and column minima, or from zero if there are spare nodes a."""
    for a in range(costs.shape[1]):
        work[SOURCE, a] = work[TAKEN, a] = work[POTENTIAL, a] = 0.0
    most = np.inf
    if links.shape[1] == len(costs):
        reduce_matrix(costs, work[TAKEN], work[POTENTIAL], work[B_POTENTIAL])
        if may_give_up and len(costs) > _FEW_NODES:
            most = _patience(costs, work[B_POTENTIAL])
    return _match(costs, work, links, flag(False), most)


@inner
def _match_warm(costs: Floats, work: Floats, links: Integers, start: Floats) -> bool:
    for a in range(costs.shape[1]):
        work[SOURCE, a] = work[TAKEN, a] = 0.0
        work[POTENTIAL, a] = start[a] if a < start.size else 0.0
    return _match(costs, work, links, flag(True), _STALLED_SHARE * start.size + _STALLED_STEPS)


@part_of_kernel
def match_dense(
    costs: Floats, n: int, start: Floats, is_cold: bool
) -> tuple[Floats, Integers, bool]:
    """Give each b its own one of `n` nodes a, of which there may be more.

    Returns the working arrays, and False if the searches were long. With no `start`, that asks for
    one; a solve that `is_cold` never does. With a start, the method has stalled. Arc k goes from
    `links[PARTNER, k]` to `links[QUEUE, k]`. The potentials are `POTENTIAL` and `B_POTENTIAL`.

    A node a that stays free must keep the lowest potential, so with spare ones, no start is used.
    """
    work, links = np.empty((WORK_ROWS, costs.shape[1])), np.empty((LINK_ROWS, n), np.intp)
    if start.size == n == len(costs):
        return work, links, _match_warm(costs, work, links, start)
    return work, links, _match_cold(costs, work, links, not is_cold)
