"""Both methods on a whole cost matrix, for small problems and the coarsest level of large ones.

The matrix has a row for each b, padded with infinity. The kernels can be called from other kernels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import to_float
from ..geometry.ground import COST_CAP, TINY
from ..pricing.matrix.lines import Lines, read_line
from ..problem.candidates import TOLERANCE, lifted
from ..problem.precision import ACCURACY
from ..problem.types import FREE, LevelResult, Sides, matched
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, signed, unsigned32
from ..runtime.run import Run
from ..runtime.samples import GOLDEN
from ..runtime.simd import (
    WIDTH,
    below,
    larger,
    least,
    least_lane,
    load,
    lowest_bit,
    repeat,
    smaller,
    store,
)
from .auction import bid
from .dijkstra import DISTANCE, OPEN, SOURCE, nearest_point, relax_eight
from .simplex.basis import Basis, new_basis, pivot, recompute_potentials, result_of, side

# Up to this many points in both clouds together, a whole cost matrix beats another level.
DENSE_POINTS = 640
# Rows of the Hungarian method's working array, after those of Dijkstra's algorithm. `TAKEN` is
# zero for a free a, and infinite for the others.
_SETTLED_AT, _SCRATCH, TAKEN, POTENTIAL, _B_POTENTIAL, WORK_ROWS = range(SOURCE + 1, SOURCE + 7)
ALL_LANES = (1 << WIDTH) - 1
# An auction pays if the first half of the searches settle more than this share of the points, and
# these few more. On costs with no structure they settle 0.15.
_EARLY_SHARE, _EARLY_STEPS = 0.17, 8
# Its potentials grow as large as the reduced costs. If those are more than this many times a lower
# bound on the optimum, their rounding could matter.
_MOST_REDUCED = 2.0**10
# A reduced cost of this many times the mean is an outlier's, and must not set the size of bids.
_OUTLYING = 8.0


class DenseResult(NamedTuple):
    """The cost, whether rounding is negligible next to it, and a function that builds the rest."""

    cost: float
    is_precise: bool
    result: Callable[[], LevelResult]


def is_small(n: int, m: int) -> bool:
    """Tell whether clouds of these sizes are solved on a whole cost matrix."""
    return n + m <= DENSE_POINTS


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

    Each source looks from a place of its own, or all would try the same dead ends first.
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

    Among ties a free a must win, or each search would settle them all. Looking for one costs half
    a step, so it is done at doubling intervals, unless each step has a stored line to read.
    """
    owner, partner, settled, settled_at = links[0], links[1], links[2], work[_SETTLED_AT]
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
def _free_and_tight(costs: Floats, work: Floats, b: int) -> int:
    """Return a free a at the least price that `b` had at first, which spares a search."""
    start = b - b % WIDTH
    for _ in range(costs.shape[1] // WIDTH):
        prices = load(costs, (b, start)) + load(work, (POTENTIAL, start))
        dearer = below(work[_B_POTENTIAL, b], prices + load(work, (TAKEN, start)))
        if dearer != ALL_LANES:
            return start + lowest_bit(~dearer)
        start = start + WIDTH if start + WIDTH < costs.shape[1] else 0
    return FREE


@inline
def _reduce(costs: Floats, work: Floats) -> float:
    """Reduce the rows and then the columns, as Jonker and Volgenant do.

    Returns a typical reduced cost, or zero if that is too large for an auction to start from.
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
    usual, ceiling = 0.0, _OUTLYING * (reduced - bound) / count
    for b in range(count):
        a = (b * GOLDEN & 0xFFFFFFFF) * count >> 32
        excess = costs[b, a] + work[POTENTIAL, a] - work[_B_POTENTIAL, b]
        usual += excess if excess <= ceiling else 0.0
    return usual / count


@inner
def _match(costs: Floats, work: Floats, links: Integers) -> None:
    """Search from each b. If the first searches run long, begin again after an auction."""
    count, typical = len(costs), _reduce(costs, work)
    source = settled = signed(0)
    while source < count:
        if source == 0:
            for a in range(count):
                links[0, a], links[1, a], work[TAKEN, a] = FREE, FREE, 0.0
        a = _free_and_tight(costs, work, source)
        if a == FREE:
            settled += search_from(source, costs, None, work, links)
        else:
            links[0, a], links[1, source], work[TAKEN, a] = source, a, np.inf
        source += 1
        if 2 * source <= count and settled > _EARLY_SHARE * count + _EARLY_STEPS and typical > 0:
            bid(costs, typical, work[POTENTIAL], work[_SCRATCH], links)
            source, typical = 0, 0.0


@allocating_kernel
def match_dense(costs: Floats) -> tuple[Integers, Floats, float]:
    """Match equal clouds. Returns the b of each a, the potentials in two rows, and the cost."""
    count = len(costs)
    work, links = np.empty((WORK_ROWS, costs.shape[1])), np.empty((3, count), np.intp)
    for a in range(costs.shape[1]):
        work[SOURCE, a] = work[TAKEN, a] = 0.0
    _match(costs, work, links)
    cost = 0.0
    for b in range(count):
        a = links[1, b]
        work[_B_POTENTIAL, b] = costs[b, a] + work[POTENTIAL, a]
        cost += costs[b, a]
    return links[0], work[POTENTIAL:, :count], cost / count


@inner
def _pivot_by_rows(costs: Floats, basis: Basis) -> int:
    """Go round the points b, and pivot on the worst arc of each. Returns the number of pivots."""
    potential = basis.potential
    pivots = quiet = row = signed(0)
    while quiet < len(costs):
        b, lowest, quiet = basis.first_b + row, repeat(np.inf), quiet + 1
        for start in range(0, costs.shape[1], WIDTH):
            lowest = smaller(load(costs, (row, start)) + lifted(load(potential, start)), lowest)
        if below(lowest, -lifted(-potential[b])):
            worst, a = least(lowest), least_lane(lowest)
            while costs[row, a] + lifted(potential[a]) > worst:
                a += WIDTH
            pivot(basis, unsigned32(a), unsigned32(b), costs[row, a])
            pivots, quiet = pivots + 1, 0
        row = row + 1 if row + 1 < len(costs) else 0
    return pivots


@allocating_kernel
def transport_dense(
    costs: Floats, a_mass: Integers, b_mass: Integers
) -> tuple[Basis, float, bool, int]:
    """Solve for any masses. Returns the basis, the cost, whether it is precise, and the pivots.

    The penalty is the dearest cost, so one pass empties the artificial arcs. Later ones only mend
    rounding.
    """
    basis = new_basis(a_mass, b_mass)
    anchor = np.empty((1, basis.root))[0]
    penalty = TINY
    for node in range(anchor.size):
        anchor[node] = 0.0
    for row in range(len(costs)):
        for a in range(basis.first_b):
            penalty = max(penalty, costs[row, a])
    recompute_potentials(basis, anchor, penalty)
    pivots = _pivot_by_rows(costs, basis)
    for _ in range(2):
        recompute_potentials(basis, anchor, 0.0)
        more = _pivot_by_rows(costs, basis)
        pivots += more
        if more == 0:
            break
    mass = cost = doubt = 0.0
    for node in range(anchor.size):
        flow = to_float(basis.flow, node)
        own, above = basis.potential[node], basis.potential[basis.parent[node]]
        mass, cost = mass + flow, cost + flow * basis.paid[node]
        reduced = basis.paid[node] - side(basis, node) * (own - above)
        doubt += flow * (abs(reduced) + 2 * TOLERANCE * (abs(own) + abs(above)))
    return basis, cost / mass, doubt <= ACCURACY * cost, pivots


def dense_hungarian(costs: Floats, masses: Callable[[], Sides], run: Run) -> DenseResult:
    """Match equal sides. The potentials never dwarf the cost, so the result is precise."""
    partner, potentials, cost = match_dense(costs)
    run.statistics.add(searches=len(costs), rounds=1)
    return DenseResult(
        cost, True, lambda: matched(partner, potentials[0], potentials[1], masses().a)
    )


def dense_simplex(costs: Floats, masses: Callable[[], Sides], run: Run) -> DenseResult:
    """Transport any masses."""
    basis, cost, is_precise, pivots = transport_dense(costs, *masses())
    run.statistics.add(pivots=pivots, rounds=1)
    return DenseResult(cost, is_precise, lambda: result_of(basis))
