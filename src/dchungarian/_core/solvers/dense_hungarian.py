"""The Hungarian method on a whole cost matrix.

The matrix has a row for each b, padded with infinity. Other kernels can call the kernels here.
"""

import numpy as np

from ..geometry.ground import COST_CAP
from ..pricing.matrix.lines import Lines, read_line
from ..problem.network import Network
from ..problem.types import FREE, LevelResult, matched
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, signed
from ..runtime.run import Run
from ..runtime.samples import GOLDEN
from ..runtime.simd import (
    WIDTH,
    below,
    if_below,
    larger,
    least,
    load,
    lowest_bit,
    repeat,
    smaller,
    store,
)
from .auction import bid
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

# Rows of the Hungarian method's working array, after those of Dijkstra's algorithm. `TAKEN` is
# zero for a free a, and infinite for the others.
_SETTLED_AT, _SCRATCH, TAKEN, POTENTIAL, _B_POTENTIAL, WORK_ROWS = range(STATE_ROWS, STATE_ROWS + 6)
ALL_LANES = (1 << WIDTH) - 1
# Run an auction if the first half of the searches together settle more than `_EARLY_SHARE * n +
# _EARLY_STEPS` points. On costs with no structure they settle 0.15 n.
_EARLY_SHARE, _EARLY_STEPS = 0.17, 8
# The method has stalled if they settle more than this even after the auction. Then very many plans
# are optimal, as under the cityblock metric with p = 1, and every search walks through all of them.
# The simplex method is 3 times as fast there on 300 points, and 10 to 25 times on 1,000.
_STALLED_SHARE, _STALLED_STEPS = 2.0, 100
# An auction's potentials grow as large as the reduced costs. Skip it if those are more than this
# many times a lower bound on the optimum, because the rounding errors could then matter.
_MOST_REDUCED = 2.0**10
# A reduced cost above this many times the mean is an outlier, and is ignored in sizing the bids.
_OUTLYING = 8.0
# Skip it too if all but about this many entries of a row are equal, as when a tracker gives all far
# pairs one high cost. Bids would break the ties that end searches early. That gains 3 to 9 times.
_UNTIED = 7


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
        nearest, starts = relax_eight(
            work, start, b, load(costs, (row, start)), shift, nearest, starts
        )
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
    owner, partner, settled, settled_at = (
        links[OWNER],
        links[PARTNER],
        links[QUEUE],
        work[_SETTLED_AT],
    )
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


@inline
def _reduce(costs: Floats, work: Floats) -> float:
    """Reduce the rows and then the columns, as Jonker and Volgenant do.

    Returns a typical reduced cost, or zero if an auction should not start from here.
    """
    count, bound, reduced = len(costs), 0.0, 0.0
    for start in range(0, costs.shape[1], WIDTH):
        store(work, (POTENTIAL, start), repeat(-COST_CAP))
    for b in range(count):
        low = repeat(np.inf)
        for start in range(0, costs.shape[1], WIDTH):
            low = smaller(load(costs, (b, start)), low)
        work[_B_POTENTIAL, b] = lowest = least(low)
        for start in range(0, costs.shape[1], WIDTH):
            highest = larger(lowest - load(costs, (b, start)), load(work, (POTENTIAL, start)))
            store(work, (POTENTIAL, start), highest)
        bound, reduced = bound + lowest, reduced + costs[b, (b * GOLDEN & 0xFFFFFFFF) * count >> 32]
    for a in range(count):
        bound -= work[POTENTIAL, a]
    if not reduced < _MOST_REDUCED * bound:
        return 0.0
    usual, ceiling, before, ties = 0.0, _OUTLYING * (reduced - bound) / count, np.nan, 0
    for b in range(count):
        a = (b * GOLDEN & 0xFFFFFFFF) * count >> 32
        excess = costs[b, a] + work[POTENTIAL, a] - work[_B_POTENTIAL, b]
        usual += excess if excess <= ceiling else 0.0
        ties, before = ties + (costs[b, a] == before), costs[b, a]
    return usual / count if count - ties > min(2 * _UNTIED, count // 2) else 0.0


@inner
def _match(costs: Floats, work: Floats, links: Integers, may_give_up: bool | np.bool_) -> bool:
    """Search from each b, and tell whether all are matched.

    If the first searches are long, run an auction and start again.

    A node a that stays free must keep the lowest potential. So if there are more nodes a than b,
    all potentials start at zero, with no reduction and no auction.
    """
    count = len(costs)
    typical = _reduce(costs, work) if count == links.shape[1] else 0.0
    source, settled, has_bid = signed(0), signed(0), False
    most = _EARLY_SHARE * count + _EARLY_STEPS if typical > 0 else np.inf
    while source < count:
        if source == 0:
            for a in range(links.shape[1]):
                links[OWNER, a], links[PARTNER, a], work[TAKEN, a] = FREE, FREE, 0.0
        if not (has_bid and _takes_cheapest(source, costs, work, links)):
            settled += search_from(source, costs, None, work, links)
        source += 1
        if 2 * source <= count and settled > most:
            if has_bid:
                return False
            bid(costs, typical, work[POTENTIAL], work[_B_POTENTIAL], links)
            source, settled, has_bid = 0, 0, True
            most = _STALLED_SHARE * count + _STALLED_STEPS if may_give_up else np.inf
    return True


@allocating_kernel
def match_dense(
    costs: Floats, n: int, may_give_up: bool | np.bool_
) -> tuple[Integers, Floats, Floats, float]:
    """Give each b its own one of `n` nodes a, of which there may be more.

    Returns the a of each b, the potentials of both sides, and the mean cost. If the method stalls
    and `may_give_up`, the cost is NaN, and the caller should use the simplex method.
    """
    m = len(costs)
    work, links = np.empty((WORK_ROWS, costs.shape[1])), np.empty((LINK_ROWS, n), np.intp)
    for a in range(costs.shape[1]):
        work[SOURCE, a] = work[TAKEN, a] = work[POTENTIAL, a] = 0.0
    is_done = _match(costs, work, links, may_give_up)
    cost = 0.0 if is_done else np.nan
    for b in range(m if is_done else 0):
        a = links[PARTNER, b]
        work[_B_POTENTIAL, b] = costs[b, a] + work[POTENTIAL, a]
        cost += costs[b, a]
    return links[PARTNER][:m], work[POTENTIAL][:n], work[_B_POTENTIAL][:m], cost / m


def hungarian_on_matrix(network: Network, run: Run) -> LevelResult:
    """Solve the coarsest level, for equal sizes and masses."""
    size = network.cost.shape[0]
    partner, a_potential, b_potential, _ = match_dense(network.cost.matrix(), size, False)
    run.statistics.add(searches=size, rounds=1)
    return matched(np.argsort(partner), a_potential, b_potential, network.mass.a)
