"""The network simplex method on a whole cost matrix, from rough potentials.

The matrix has a row for each b, padded with infinity. It is fastest if the nodes b are the more.

As on large problems, all mass first goes through the root, at a penalty on top of each node's
starting potential, and the penalty rises until no mass does. Pivots see only a short list of arcs
for each b. A pass over the matrix renews all lists, and the pass that finds no violation is the
proof. So a poor start costs time, and cannot change the result.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import add, is_less, is_zero, to_float
from ..geometry.ground import COST_CAP, TINY
from ..problem.candidates import lifted
from ..runtime.jit import (
    Floats,
    Integers,
    allocating_kernel,
    inline,
    inner,
    signed,
    unsigned,
    unsigned32,
)
from ..runtime.samples import scattered_place
from ..runtime.simd import (
    WIDTH,
    Lanes,
    gather,
    if_below,
    least,
    least_lane,
    load,
    repeat,
    shift_in,
    smaller,
    store,
)
from .simplex.basis import Basis, new_basis, pivot, recompute_potentials, thread

# Each pivot takes the most violated arc of `_BLOCK + _BLOCK_SHARE * k` lists, if about the last
# `_MEMORY` pivots changed k potentials each.
_BLOCK, _BLOCK_SHARE, _MEMORY = 10, 0.17, 32
# The first penalty is this many usual gaps between a list's two best prices, if the sides are of
# one size.
_FIRST_PENALTY = 1.0
# The penalty grows by this factor. While a higher penalty causes no pivot, the factor itself grows,
# up to the second value.
_GROWTH, _FASTEST_GROWTH = 4.0, 2.0**20
# This is more than any cost plus the difference of any two starting potentials.
_HIGHEST_PENALTY = 4 * COST_CAP
# Potentials are recomputed from the basis only in this many last passes. Each recomputation rounds
# differently, which can look like a violation, so the passes might otherwise never end.
_SETTLED_PASSES = 12
# A list is renewed at once when it has given this many arcs. A heavy b, such as the dummy of a
# partial problem, needs hundreds.
_USES = 3
# This many rows in turn are read from the same place on, which the processor can then foresee.
_RUN = 16


class RowLists(NamedTuple):
    """For each b: eight arcs, how many it has used of them, and where its row is read from."""

    target: Integers
    cost: Floats
    uses: Integers
    middle: Integers


@inline
def _cheapest_by_lane(
    costs: Floats, b: int, potential: Floats, span: tuple[int, int], found: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """Go on with a search for each lane's least price in a row, and the vector that has it."""
    (lowest, starts), here = found, repeat(float(span[0]))
    for start in range(span[0], span[1], WIDTH):
        prices = load(costs, (b, start)) + load(potential, start)
        starts, lowest = if_below(prices, lowest, here, starts), smaller(prices, lowest)
        here += float(WIDTH)
    return lowest, starts


@inline
def _list_row(costs: Floats, row: int, potential: Floats, lists: RowLists) -> float:
    """List the cheapest a of each lane for one b, and return the least price.

    Rows are read from different places on, so that among ties, not all list the same nodes.
    """
    width, found = costs.shape[1], (repeat(np.inf), repeat(0.0))
    middle = signed(lists.middle[row])
    found = _cheapest_by_lane(costs, row, potential, (middle, width), found)
    lowest, starts = _cheapest_by_lane(costs, row, potential, (signed(0), middle), found)
    store(lists.cost, (row, 0), starts)
    for lane in range(WIDTH):
        lists.target[row, lane] = a = unsigned(int(lists.cost[row, lane]) + lane)
        lists.cost[row, lane] = costs[row, a]
    lists.uses[row] = 0
    return least(lowest)


@inner
def _relist(costs: Floats, basis: Basis, lists: RowLists, raised: Floats) -> int:
    """Renew all lists. Returns how many have a violated arc. `raised` is working space."""
    for start in range(0, costs.shape[1], WIDTH):
        store(raised, start, lifted(load(basis.potential, start)))
    violated = 0
    for row in range(unsigned(len(costs))):
        own = basis.potential[unsigned(basis.first_b) + row]
        violated += _list_row(costs, row, raised, lists) < -lifted(-own)
    return violated


@inline
def _prices(lists: RowLists, row: int, potential: Floats) -> Lanes:
    return load(lists.cost, (row, 0)) + lifted(gather(potential, lists.target, (row, 0)))


@inner
def _fill_greedily(
    costs: Floats, basis: Basis, lists: RowLists, anchor: Floats, penalty: float
) -> None:
    """Let each b take from its cheapest nodes a that have mass left, as far as the penalty allows.

    Of the two ends of an arc, the one that runs out hangs under the other. So each tree keeps its
    rest at its top, and no tree is turned round. That spares half of the pivots.
    """
    flow, parent, potential = basis.flow, basis.parent, basis.potential
    for row in range(unsigned(len(costs))):
        b = unsigned(basis.first_b) + row
        while parent[b] == basis.root:
            if lists.uses[row] == _USES:
                _list_row(costs, row, potential, lists)
            prices = _prices(lists, row, potential)
            if not least(prices) < anchor[b] + 2 * penalty:
                break
            lane, lists.uses[row] = least_lane(prices), lists.uses[row] + 1
            a = unsigned(lists.target[row, lane])
            under, over = (a, b) if is_less(flow, a, flow, b) else (b, a)
            add(flow, over, -1, flow, under)
            parent[under], basis.paid[under] = over, lists.cost[row, lane]
            if under == a or is_zero(flow, a):
                potential[a] = np.inf
        lists.uses[row] = 0


@inner
def _pivot_on_lists(costs: Floats, basis: Basis, lists: RowLists) -> int:
    """Pivot until no listed arc is violated. Returns the number of pivots."""
    potential, count = basis.potential, len(costs)
    pivots = quiet = start = signed(0)
    typical = 0.0
    while quiet < count:
        stop = min(start + int(_BLOCK + _BLOCK_SHARE * typical), count)
        worst, found = 0.0, signed(-1)
        for row in range(unsigned(start), unsigned(stop)):
            own = potential[unsigned(basis.first_b) + row]
            reduced = least(_prices(lists, row, potential)) + lifted(-own)
            found, worst = (signed(row), reduced) if reduced < worst else (found, worst)
        quiet, start = quiet + stop - start, stop if stop < count else 0
        if found >= 0:
            row = unsigned(found)
            lane, b = least_lane(_prices(lists, row, potential)), unsigned32(basis.first_b + found)
            moved, _ = pivot(basis, lists.target[row, lane], b, lists.cost[row, lane])
            pivots, quiet, typical = pivots + 1, 0, typical + (moved - typical) / _MEMORY
            lists.uses[row] += 1
            if lists.uses[row] == _USES:
                _list_row(costs, row, potential, lists)
    return pivots


@inline
def _uses_root(basis: Basis) -> bool:
    count = 0
    for b in range(unsigned(basis.first_b), unsigned(basis.root)):
        count += basis.parent[b] == basis.root
    return count > 0


@inline
def _centre(basis: Basis, anchor: Floats) -> None:
    """Make `anchor` the potentials, less their mean along the plan, where floats are most exact."""
    mass = moment = 0.0
    for node in range(unsigned(basis.root)):
        flow = to_float(basis.flow, node)
        mass, moment = mass + flow, moment + flow * basis.potential[node]
    for node in range(unsigned(basis.root)):
        anchor[node] = basis.potential[node] - moment / mass


@inner
def _usual_gap(lists: RowLists, potential: Floats) -> float:
    """Return the median, over a few lists, of how far the second price is above the first."""
    gaps = repeat(np.inf)
    for draw in range(WIDTH):
        prices = _prices(lists, draw * len(lists.cost) // WIDTH, potential)
        gap = least(if_below(least(prices), prices, prices, np.inf)) - least(prices)
        gaps = shift_in(repeat(gap), gaps)
    for _ in range(WIDTH // 2 - 1):
        gaps = if_below(least(gaps), gaps, gaps, np.inf)
    return least(gaps)


@inner
def _highest(costs: Floats, n: int) -> float:
    highest = 0.0
    for b in range(len(costs)):
        for a in range(unsigned(n)):
            highest = max(highest, costs[b, a])
    return highest


@allocating_kernel
def transport_dense(
    costs: Floats, a_mass: Integers, b_mass: Integers, start: Floats
) -> tuple[Basis, int]:
    """Return an optimal basis, and the number of pivots.

    `start` has potentials for the nodes a, within `COST_CAP` of zero. If it is empty, all begin at
    zero, with a penalty that is high enough at once. That takes more pivots, but keeps the
    potentials small.
    """
    basis, n, m = new_basis(a_mass, b_mass), len(a_mass), len(b_mass)
    work, links = np.empty((2, n + m + WIDTH)), np.empty((3, n + m + 1), np.uint32)
    lists = RowLists(np.empty((m, WIDTH), np.uint32), np.empty((m, WIDTH)), links[0], links[1])
    anchor, raised, growth, pivots = work[0], work[1], _GROWTH, signed(0)
    for a in range(n):
        anchor[a] = basis.potential[a] = start[a] if start.size else 0.0
    for row in range(unsigned(m)):
        lists.middle[row] = scattered_place(signed(row) // _RUN, costs.shape[1] // WIDTH) * WIDTH
        lowest = _list_row(costs, row, basis.potential, lists)
        anchor[unsigned(n) + row] = lowest if start.size else 0.0
    penalty = np.inf
    if start.size:
        penalty = _FIRST_PENALTY * _usual_gap(lists, anchor) * math.sqrt(n / m)
    if not penalty < np.inf:
        penalty = _highest(costs, n)
    penalty = max(penalty, TINY)
    if start.size:
        _fill_greedily(costs, basis, lists, anchor, penalty)
        thread(basis, links[2])
    while True:
        recompute_potentials(basis, anchor, penalty)
        more = _pivot_on_lists(costs, basis, lists)
        growth = _GROWTH if more else min(growth * _GROWTH, _FASTEST_GROWTH)
        penalty, pivots = min(penalty * growth, _HIGHEST_PENALTY), pivots + more
        if not _uses_root(basis):
            break
        _relist(costs, basis, lists, raised)
    passes = 0
    while True:
        if passes < _SETTLED_PASSES:
            if start.size:
                _centre(basis, anchor)
            recompute_potentials(basis, anchor, 0.0)
        if not _relist(costs, basis, lists, raised):
            return basis, pivots
        pivots, passes = pivots + _pivot_on_lists(costs, basis, lists), passes + 1
