"""Both methods on a whole cost matrix, for small clouds and the coarsest level of large ones.

The kernels here take clouds in any order and at any scale, and can be called from other kernels.
"""

import numpy as np

from .basis import Basis, new_basis, pivot, settle, side
from .dijkstra import DISTANCE, OPEN, SOURCE, nearest_point, relax_eight
from .ground import HAVERSINE, TINY, Ground, eight_costs
from .jit import Floats, Integers, allocating_kernel, inline, inner, signed, unsigned32
from .lanes import WIDTH, below, least, least_lane, load, repeat, smaller, store
from .limbs import to_float
from .scale import scaled
from .shortlist import TOLERANCE, lifted

# Up to this many points in both clouds together, a whole cost matrix beats another level.
DENSE_POINTS = 640
_FREE = -1
# Rows of the Hungarian method's working array, after those of Dijkstra's algorithm.
_SETTLED_AT, _SCRATCH, _POTENTIAL, _B_POTENTIAL = range(SOURCE + 1, SOURCE + 5)


def is_small(n: int, m: int) -> bool:
    """Tell whether clouds of these sizes are solved on a whole cost matrix."""
    return n + m <= DENSE_POINTS


@inner
def _fill_matrix(
    ground: Ground, a: Floats, columns: Floats, b: Floats, costs: Floats, scratch: Floats
) -> None:
    for j in range(len(b)):
        for start in range(0, costs.shape[1], WIDTH):
            store(costs, (j, start), eight_costs(ground, a, columns, start, b, j, scratch))
        for i in range(len(a), costs.shape[1]):
            costs[j, i] = np.inf


@allocating_kernel
def cost_matrix(ground: Ground, a: Floats, b: Floats, factor: float) -> Floats:
    """Return the costs of clouds scaled by `factor`: a row for each b, padded with infinity."""
    count, axes = a.shape
    width = count + -count % WIDTH
    own, other, columns = np.empty(a.shape), np.empty(b.shape), np.empty((axes, width))
    ground = Ground(ground.metric, ground.p, ground.radius * factor)
    factor = 1.0 if ground.metric == HAVERSINE else factor
    for axis in range(axes):
        for i in range(width):
            row = min(i, count - 1)
            columns[axis, i] = own[row, axis] = scaled(a[row, axis], factor)
        for j in range(len(b)):
            other[j, axis] = scaled(b[j, axis], factor)
    costs, scratch = np.empty((len(b), width)), np.empty((1, WIDTH))
    _fill_matrix(ground, own, columns, other, costs, scratch[0])
    return costs


@inline
def _relax(costs: Floats, work: Floats, b: int, offset: float) -> tuple[int, float]:
    """Shorten the paths to unsettled points through `b`; return the nearest and its distance."""
    nearest, starts = repeat(np.inf), repeat(0.0)
    for start in range(0, costs.shape[1], WIDTH):
        nearest, starts = relax_eight(
            work, start, b, load(costs, (b, start)), offset, nearest, starts
        )
    return nearest_point(nearest, starts, work[_SCRATCH])


@inner
def _match(costs: Floats, work: Floats, links: Integers) -> None:
    """Run one Hungarian search from each b, from zero potentials, which end as low as can be."""
    owner, partner, settled, settled_at = links[0], links[1], links[2], work[_SETTLED_AT]
    for source in range(len(costs)):
        for start in range(0, costs.shape[1], WIDTH):
            store(work, (DISTANCE, start), repeat(np.inf))
            store(work, (OPEN, start), load(work, (_POTENTIAL, start)))
        a, distance = _relax(costs, work, source, 0.0)
        done = 0
        while owner[a] != _FREE:
            settled[done], settled_at[done], done = a, distance, done + 1
            work[DISTANCE, a] = work[OPEN, a] = np.inf
            b = owner[a]
            a, distance = _relax(costs, work, b, distance - (costs[b, a] + work[_POTENTIAL, a]))
        for at in range(done):
            work[_POTENTIAL, settled[at]] += max(distance - settled_at[at], 0.0)
        while a != _FREE:
            b = int(work[SOURCE, a])
            owner[a], partner[b], a = b, a, partner[b]


@allocating_kernel
def match_dense(costs: Floats) -> tuple[Integers, Floats, float]:
    """Match equal clouds. Returns the b of each a, the potentials in two rows, and the cost."""
    count = len(costs)
    work, links = np.empty((_B_POTENTIAL + 1, costs.shape[1])), np.empty((3, count), np.intp)
    for a in range(costs.shape[1]):
        work[_POTENTIAL, a] = work[SOURCE, a] = 0.0
    for a in range(count):
        links[0, a] = links[1, a] = _FREE
    _match(costs, work, links)
    cost = 0.0
    for b in range(count):
        a = links[1, b]
        work[_B_POTENTIAL, b] = costs[b, a] + work[_POTENTIAL, a]
        cost += costs[b, a]
    return links[0], work[_POTENTIAL:, :count], cost / count


@inner
def _sweep_rows(costs: Floats, basis: Basis) -> int:
    """Go round the points b, and pivot on the worst edge of each. Returns the number of pivots."""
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
) -> tuple[Basis, float, float, int]:
    """Solve for any masses. Returns the basis, the cost, how far off that may be, and the pivots.

    The toll is the dearest cost, so one sweep empties the ground. Later ones only mend rounding.
    """
    basis = new_basis(a_mass, b_mass)
    anchor = np.empty((1, basis.ground))[0]
    toll = TINY
    for node in range(anchor.size):
        anchor[node] = 0.0
    for row in range(len(costs)):
        for a in range(basis.first_b):
            toll = max(toll, costs[row, a])
    settle(basis, anchor, toll)
    pivots = _sweep_rows(costs, basis)
    for _ in range(2):
        settle(basis, anchor, 0.0)
        more = _sweep_rows(costs, basis)
        pivots += more
        if more == 0:
            break
    mass = cost = doubt = 0.0
    for node in range(anchor.size):
        flow = to_float(basis.flow, node)
        own, above = basis.potential[node], basis.potential[basis.parent[node]]
        mass, cost = mass + flow, cost + flow * basis.paid[node]
        slack = basis.paid[node] - side(basis, node) * (own - above)
        doubt += flow * (abs(slack) + 2 * TOLERANCE * (abs(own) + abs(above)))
    return basis, cost / mass, doubt / mass, pivots
