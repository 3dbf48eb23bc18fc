"""The network simplex method on a whole cost matrix.

The matrix has a row for each b, padded with infinity. Other kernels can call the kernels here.
"""

import numpy as np

from ..arithmetic.limbs import to_float
from ..geometry.ground import TINY
from ..problem.candidates import TOLERANCE, lifted
from ..problem.network import Network
from ..problem.precision import ACCURACY
from ..problem.types import LevelResult
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, signed, unsigned32
from ..runtime.run import Run
from ..runtime.simd import WIDTH, below, least, least_lane, load, repeat, smaller
from .simplex.basis import Basis, new_basis, pivot, recompute_potentials, result_of, side


@inner
def _pivot_by_rows(costs: Floats, basis: Basis) -> int:
    """Pivot on the most violated arc of each b in turn, until optimal. Returns the pivot count."""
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

    The penalty is the highest cost, so one pass empties the artificial arcs. Later passes only
    correct rounding errors.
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
    mass = cost = error = 0.0
    for node in range(anchor.size):
        flow = to_float(basis.flow, node)
        own, above = basis.potential[node], basis.potential[basis.parent[node]]
        mass, cost = mass + flow, cost + flow * basis.paid[node]
        reduced = basis.paid[node] - side(basis, node) * (own - above)
        error += flow * (abs(reduced) + 2 * TOLERANCE * (abs(own) + abs(above)))
    return basis, cost / mass, error <= ACCURACY * cost, pivots


def simplex_on_matrix(network: Network, run: Run) -> LevelResult:
    """Solve the coarsest level, for any masses."""
    basis, _, _, pivots = transport_dense(network.cost.matrix(), *network.mass)
    run.statistics.add(pivots=pivots, rounds=1)
    return result_of(basis)
