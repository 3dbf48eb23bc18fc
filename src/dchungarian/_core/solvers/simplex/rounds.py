"""The network simplex method with column generation, for any masses.

At first all mass goes through the root, on artificial arcs that cost each node's starting potential
plus a penalty. A low penalty keeps the basis in small trees, where pivots are cheap. It rises until
the root is out of use, which must happen because the start's partners hold a plan. The sides price
between penalties once pivots take long, and at the end until one of them finds no violated arc.
"""

import itertools

import numpy as np

from ...arithmetic.limbs import to_floats, to_shares
from ...geometry.ground import TINY
from ...problem.candidates import TOLERANCE
from ...problem.network import Network
from ...problem.pricer import dual_bound
from ...problem.types import LevelResult, Start
from ...runtime.jit import Floats
from ...runtime.run import Run, Threshold
from .basis import Basis, new_basis, recompute_potentials, result_of, uses_root
from .lists import Lists, Side
from .pivots import pivot_until_optimal

# The first penalty is the most of these shares of these quantiles of reduced costs. With ties
# the median is zero, and then the larger ones set the scale.
_PENALTY_QUANTILES, _PENALTY_SHARES = (0.5, 0.9), (1 / 2, 1 / 16)
# A node's penalty follows the mean spread of this many neighbours' lists, within these limits.
_NEIGHBOURS, _SCALES = 16, (0.1, 2.0**30)
# The penalty grows by this factor; the time is flat from 3 to 10. While that brings no pivot, the
# factor grows too.
_GROWTH, _FASTEST_GROWTH = 8.0, 2.0**20
# Under this many pivots a node, a round or a penalty is calm. Pricing then waits for the next
# penalty, and a level that is only a start for another stops once the root is out of use.
_CALM = 0.05
# Potentials are recomputed from the basis in this many rounds. Each time brings its own rounding,
# which can look like a violation, so it must stop for the rounds to end.
_SETTLED_ROUNDS = 12


def _scales(spread: Floats) -> Floats:
    """Return how large reduced costs are round each node of a side, next to those of most.

    They differ a thousandfold between the core of a cloud and its tails. Using this gains 1.9 times
    between normal samples of unequal sizes.
    """
    usual = np.median(spread)
    if not 0 < usual < np.inf:
        return np.ones(spread.size)
    starts = np.arange(0, spread.size, _NEIGHBOURS)
    counts = np.diff(starts, append=spread.size)
    means = np.add.reduceat(np.minimum(spread, usual * _SCALES[1]) / usual, starts) / counts
    return np.repeat(np.maximum(means, _SCALES[0]), counts)


def _usual_penalty(lists: Lists, scales: Floats) -> float:
    """Return the typical reduced cost of the arcs to partners, or the least that counts."""
    candidates, anchor = lists.candidates, lists.anchor
    costs = candidates.cost[:, candidates.length]
    rises = anchor[candidates.target[:, candidates.length]] - anchor
    rises[lists.sides[0].nodes] *= -1.0
    reduced = (np.abs(costs + rises) / scales)[costs < np.inf]
    floor = 4 * TOLERANCE * np.median(np.abs(anchor)) + TINY
    return float(max(*np.quantile(reduced, _PENALTY_QUANTILES) * _PENALTY_SHARES, floor))


def _first_penalties(lists: Lists, start: Start) -> Floats:
    scales = np.concatenate([_scales(side.spread) for side in lists.sides])
    return (start.penalty or _usual_penalty(lists, scales)) * scales


def _report_bounds(basis: Basis, side: Side, threshold: Threshold) -> None:
    """Bound the optimum by the basis, and by the potentials that pricing showed to be feasible."""
    flows = to_floats(basis.flow[:-1])
    others = side.sign * basis.potential[side.other_nodes]
    upper = (flows * basis.paid[: flows.size]).sum() / flows.sum()
    other_shares, shares = map(to_shares, side.network.mass)
    threshold.compare(dual_bound(shares, side.least, other_shares, others), upper)


def simplex(network: Network, start: Start, run: Run) -> LevelResult:
    """Find an optimal plan between two clouds in cell order, from any start."""
    lists = Lists(network, start, run)
    anchor, penalty = lists.anchor, _first_penalties(lists, start)
    basis = new_basis(*network.mass)
    penalty[: basis.first_b] *= -1.0
    growth, pivots, was_deep = _GROWTH, 0, False
    while uses_root(basis):
        if was_deep and pivots >= _CALM * anchor.size:
            lists.price(basis.potential)
        recompute_potentials(basis, anchor + penalty, 0.0)
        pivots, was_deep = pivot_until_optimal(basis, lists.candidates, anchor + penalty, run)
        growth = _GROWTH if pivots else min(growth * _GROWTH, _FASTEST_GROWTH)
        penalty *= growth

    lists.let_partners_go()
    for rounds in itertools.count():
        if rounds < _SETTLED_ROUNDS:
            recompute_potentials(basis, anchor, 0.0)
        if not start.is_final and (rounds or was_deep) and pivots < _CALM * anchor.size:
            break
        run.statistics.add(rounds=1)
        side = lists.price(basis.potential)
        if start.is_final and run.threshold is not None:
            _report_bounds(basis, side, run.threshold)
        pivots, _ = pivot_until_optimal(basis, lists.candidates, anchor, run)
        if pivots == 0:
            break
    return result_of(basis)
