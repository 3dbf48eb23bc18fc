"""The network simplex method with column generation, for any masses.

At first all mass goes through the root, on artificial arcs that cost each node's starting potential
plus a penalty. A low penalty keeps the subtrees of the root small, so pivots are cheap. It rises
until no mass uses the root, which must happen because the arcs to the start's partners contain a
feasible plan. Pricing runs between two penalties if the basis is deep, and at the end until a pass
from either side finds no violated arc.
"""

import itertools

import numpy as np

from ...arithmetic.limbs import to_shares
from ...geometry.ground import TINY
from ...problem.candidates import TOLERANCE
from ...problem.network import Network
from ...problem.types import LevelResult, Start
from ...runtime.jit import Floats
from ...runtime.run import Run
from .basis import Basis, new_basis, recompute_potentials, result_of, uses_root
from .lists import Lists
from .pivots import pivot_until_optimal

# The first penalty is max(median / 2, 90th percentile / 16) of the reduced costs. With many ties
# the median is zero, and then the percentile sets the scale.
_PENALTY_QUANTILES, _PENALTY_SHARES = (0.5, 0.9), (1 / 2, 1 / 16)
# The partners of a cold start are arbitrary. There it is this share of a list's median spread.
_COLD_PENALTY = 0.5
# Penalties scale with the mean list spread in blocks of this many nodes, within these limits.
_NEIGHBOURS, _SCALES = 16, (0.1, 2.0**30)
# The penalty grows by this factor; any from 3 to 10 is equally fast. While a higher penalty causes
# no pivot, the factor itself grows, up to the second value.
_GROWTH, _FASTEST_GROWTH = 8.0, 2.0**20
# If a round or a penalty takes fewer pivots per node than this, pricing waits for the next penalty.
# A coarse level then stops, provided that no mass uses the root.
_FEW_PIVOTS = 0.05
# Potentials are recomputed from the basis only in this many first rounds. Each recomputation rounds
# differently, which can look like a violation, so the rounds might otherwise never end.
_SETTLED_ROUNDS = 12
# A round has only chased rounding errors if no potential moved by this share of the plan's cost.
# All potentials then rise by `_RISE` times that cost.
_NOISE, _RISE = 2.0**-38, 16.0


def _scales(spread: Floats) -> Floats:
    """Return the scale of the reduced costs around each node of a side, relative to the median.

    It differs 1,000 times between the core of a cloud and its tails. With these scales, a solve is
    1.9 times as fast between normal samples of unequal sizes.
    """
    usual = np.median(spread)
    if not 0 < usual < np.inf:
        return np.ones(spread.size)
    starts = np.arange(0, spread.size, _NEIGHBOURS)
    counts = np.diff(starts, append=spread.size)
    means = np.add.reduceat(np.minimum(spread, usual * _SCALES[1]) / usual, starts) / counts
    return np.repeat(np.maximum(means, _SCALES[0]), counts)


def _usual_penalty(lists: Lists, scales: Floats) -> float:
    """Return the typical reduced cost of the arcs to partners, but more than the tolerance."""
    candidates, anchor = lists.candidates, lists.anchor
    costs = candidates.cost[:, candidates.length]
    rises = anchor[candidates.target[:, candidates.length]] - anchor
    rises[lists.sides[0].nodes] *= -1.0
    reduced = (np.abs(costs + rises) / scales)[costs < np.inf]
    floor = 4 * TOLERANCE * np.median(np.abs(anchor)) + TINY
    return float(max(*np.quantile(reduced, _PENALTY_QUANTILES) * _PENALTY_SHARES, floor))


def _first_penalties(lists: Lists, start: Start) -> Floats:
    scales = np.concatenate([_scales(side.spread) for side in lists.sides])
    spread = np.median(np.concatenate([side.spread for side in lists.sides])) * start.is_cold
    return (_COLD_PENALTY * spread if spread > TINY else _usual_penalty(lists, scales)) * scales


def _rise_above_noise(network: Network, basis: Basis, before: Floats) -> float:
    """Return how far to raise all potentials after a round, which had those `before` it.

    Where nearly all pairs tie, the costs' rounding errors add up along the basis, and look like
    violations for hundreds of rounds. Tolerances are relative to the potentials, so a rise ends
    that, and refinement still judges the result. Matrices, prices and corrections need every digit.
    """
    if network.cost.clouds is None or any(network.cost.dummies) or network.offset.a.size:
        return 0.0
    cost = (to_shares(basis.flow[: basis.root]) * basis.paid[: basis.root]).sum()
    is_noise = np.ptp((basis.potential - before)[: basis.root]) < _NOISE * cost
    return _RISE * cost if is_noise else 0.0


def simplex(network: Network, start: Start, run: Run) -> LevelResult:
    """Find an optimal plan between two clouds in cell order, from any start."""
    lists = Lists(network, start, run)
    anchor, penalty = lists.anchor, _first_penalties(lists, start)
    basis = new_basis(*network.mass)
    penalty[: basis.first_b] *= -1.0
    growth, pivots, was_deep = _GROWTH, 0, False
    while uses_root(basis):
        if was_deep and pivots >= _FEW_PIVOTS * anchor.size:
            lists.price(basis.potential)
        recompute_potentials(basis, anchor + penalty, 0.0)
        pivots, was_deep = pivot_until_optimal(basis, lists.candidates, anchor + penalty, run)
        growth = _GROWTH if pivots else min(growth * _GROWTH, _FASTEST_GROWTH)
        penalty *= growth

    lists.let_partners_go()
    rise = 0.0
    for rounds in itertools.count():
        if rounds < _SETTLED_ROUNDS:
            recompute_potentials(basis, anchor, 0.0)
        if not start.is_final and (rounds or was_deep) and pivots < _FEW_PIVOTS * anchor.size:
            break
        run.statistics.add(rounds=1)
        lists.price(basis.potential)
        before = basis.potential.copy()
        pivots, _ = pivot_until_optimal(basis, lists.candidates, anchor, run)
        if pivots == 0:
            break
        if not rise and (rise := _rise_above_noise(network, basis, before)):
            anchor += rise
            basis.potential[: basis.root] += rise
    return result_of(basis)
