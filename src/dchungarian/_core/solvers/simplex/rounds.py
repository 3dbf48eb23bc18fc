"""The network simplex method with column generation, for any masses.

Every node of both sides lists a few candidate arcs, so that a heavy one gets many from its light
neighbours. At first all mass goes through the root, on artificial arcs that cost each node's
starting potential plus a penalty. A low penalty keeps the basis in small trees, where pivots are
cheap. It rises until the root is out of use, which must happen because the start's partners hold a
plan. The two sides take turns to price: between penalties once pivots are dear, and at the end
until one of them finds no violated arc.
"""

from collections.abc import Iterator

import numpy as np

from ...arithmetic.limbs import to_floats, to_shares
from ...geometry.ground import TINY
from ...problem.candidates import TOLERANCE, Candidates, add_candidates, lifted, new_candidates
from ...problem.network import Network
from ...problem.pricer import dual_bound
from ...problem.types import LevelResult, Start
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run, Threshold
from ...runtime.simd import WIDTH
from .basis import Basis, new_basis, recompute_potentials, result_of, uses_root
from .pivots import pivot_until_optimal

# Places in a list: one vector. Sixteen save rounds of pricing, and lose as much in slower sweeps.
_WIDTH = WIDTH
# Arcs that one round may add to a list, and how far above its own potential a point looks for
# them, as a share of the spread of its first list.
_FRESH = 6
_REACH = 0.3
# The first penalty is the most of these shares of these quantiles of reduced costs. With ties
# the median is zero, and then the larger ones set the scale.
_PENALTY_QUANTILES, _PENALTY_SHARES = (0.5, 0.9), (1 / 2, 1 / 16)
# A node's penalty follows the mean spread of this many neighbours' lists, within these limits.
_NEIGHBOURS, _SCALES = 16, (0.1, 2.0**30)
# The penalty grows by this factor; the time is flat from 3 to 10. While that brings no pivot, the
# factor grows too.
_GROWTH, _FASTEST_GROWTH = 8.0, 2.0**20
# A level that is only a start for another stops once the root is out of use, and its last
# round or penalty took fewer pivots a node than this.
_CALM = 0.05
# One side prices at most this many times for each turn of the other.
_MOST_TURNS = 4.0
# Potentials are recomputed from the basis in this many rounds. Each time brings its own rounding,
# which can look like a violation, so it must stop for the rounds to end.
_SETTLED_ROUNDS = 12


class _Side:
    """One cloud's part of the candidates, and the other cloud as it looks from there."""

    def __init__(self, network: Network, sign: int, run: Run) -> None:
        n, m = network.cost.shape
        a_nodes, b_nodes = slice(0, n), slice(n, n + m)
        self.nodes, self.other_nodes = (a_nodes, b_nodes) if sign < 0 else (b_nodes, a_nodes)
        self.network, self.sign = network.transposed() if sign < 0 else network, sign
        self.pricer = self.network.pricer(run)
        self.spread = np.zeros(self.pricer.size)

    def _part(self, candidates: Candidates) -> Candidates:
        return Candidates(
            candidates.target[self.nodes],
            candidates.cost[self.nodes],
            candidates.limit[self.nodes],
            candidates.length,
        )

    def start_lists(self, candidates: Candidates, potential: Floats) -> Floats:
        """Write this cloud's first candidates, and return each point's least price."""
        part, prices = self._part(candidates), self.sign * potential[self.other_nodes]
        self.pricer.set_potentials(lifted(prices))
        self.pricer.fill(part)
        least = part.cost[:, 0] + prices[part.target[:, 0]]
        part.target[:, : part.length] += self.other_nodes.start
        self.spread = part.limit - least
        return least

    def price(self, candidates: Candidates, potential: Floats) -> Floats:
        """Add candidates, and return for each node a price that no other is under."""
        part, prices = self._part(candidates), self.sign * potential
        own, least, forgiven = prices[self.nodes], np.empty(self.pricer.size), lifted(prices)

        def adopt(rows: Integers, fresh: Candidates) -> None:
            fresh.target[:] += self.other_nodes.start
            add_candidates(part, rows, fresh, forgiven)
            least[rows] = np.minimum(fresh.cost[:, 0] + prices[fresh.target[:, 0]], fresh.limit)

        self.pricer.set_potentials(forgiven[self.other_nodes])
        self.pricer.ask(np.arange(own.size), _FRESH, adopt, own + self.spread * _REACH)
        return least

    def keep(self, candidates: Candidates, partners: np.ndarray) -> None:
        """End this cloud's lists with the arcs to its partners."""
        rows, places = np.nonzero(partners >= 0)
        others = partners[rows, places]
        at = self.nodes.start + rows, candidates.length + places
        candidates.target[at] = self.other_nodes.start + others
        candidates.cost[at] = self.network.of_arcs(others, rows)


def _turns(sides: tuple[_Side, ...]) -> Iterator[_Side]:
    """Let the sides price in turn, and the one whose walks are short more often."""
    spent = dict.fromkeys(sides, 0.0)
    while True:
        due = {side: spent[side] + min(side.pricer.effort, _MOST_TURNS) for side in sides}
        side = min(sides, key=due.__getitem__)
        spent[side] = due[side]
        yield side


def _scales(spread: Floats) -> Floats:
    """Return how large reduced costs are round each node of a side, next to those of most.

    They differ a thousandfold between the core of a cloud and its tails.
    """
    usual = np.median(spread)
    if not 0 < usual < np.inf:
        return np.ones(spread.size)
    starts = np.arange(0, spread.size, _NEIGHBOURS)
    counts = np.diff(starts, append=spread.size)
    means = np.add.reduceat(np.minimum(spread, usual * _SCALES[1]) / usual, starts) / counts
    return np.repeat(np.maximum(means, _SCALES[0]), counts)


def _first_penalty(candidates: Candidates, anchor: Floats, scales: Floats, first_b: int) -> float:
    """Return the typical reduced cost of the arcs to partners, or the least that counts."""
    costs = candidates.cost[:, candidates.length]
    rises = anchor[candidates.target[:, candidates.length]] - anchor
    rises[:first_b] *= -1.0
    reduced = (np.abs(costs + rises) / scales)[costs < np.inf]
    floor = 4 * TOLERANCE * np.median(np.abs(anchor)) + TINY
    return float(max(*np.quantile(reduced, _PENALTY_QUANTILES) * _PENALTY_SHARES, floor))


def _report_bounds(basis: Basis, side: _Side, prices: Floats, threshold: Threshold) -> None:
    """Bound the optimum by the basis, and by the potentials that pricing showed to be feasible."""
    flows = to_floats(basis.flow[:-1])
    others = side.sign * basis.potential[side.other_nodes]
    upper = (flows * basis.paid[: flows.size]).sum() / flows.sum()
    other_shares, shares = map(to_shares, side.network.mass)
    threshold.compare(dual_bound(shares, prices, other_shares, others), upper)


def simplex(network: Network, start: Start, run: Run) -> LevelResult:
    """Find an optimal plan between two clouds in cell order, from any start."""
    sides = a_side, b_side = _Side(network, -1, run), _Side(network, 1, run)
    n, m = network.cost.shape
    candidates = new_candidates(n + m, _WIDTH - start.partners.a.shape[1], width=_WIDTH)
    anchor = np.concatenate([start.potential, np.zeros(m)])
    anchor[b_side.nodes] = b_side.start_lists(candidates, anchor)
    a_side.start_lists(candidates, anchor)
    for side, partners in zip(sides, start.partners, strict=True):
        side.keep(candidates, partners)

    basis = new_basis(*network.mass)
    scales = np.concatenate([_scales(side.spread) for side in sides])
    penalty = (start.penalty or _first_penalty(candidates, anchor, scales, n)) * scales
    penalty[a_side.nodes] *= -1.0
    turns, growth, was_deep = _turns(sides if n < m else sides[::-1]), _GROWTH, False
    while uses_root(basis):
        if was_deep:
            next(turns).price(candidates, basis.potential)
        recompute_potentials(basis, anchor + penalty, 0.0)
        pivots, was_deep = pivot_until_optimal(basis, candidates, anchor + penalty, run)
        growth = _GROWTH if pivots else min(growth * _GROWTH, _FASTEST_GROWTH)
        penalty *= growth

    candidates = candidates._replace(length=_WIDTH)
    for rounds, side in enumerate(turns):
        if rounds < _SETTLED_ROUNDS:
            recompute_potentials(basis, anchor, 0.0)
        if not start.is_final and (rounds or was_deep) and pivots < _CALM * anchor.size:
            break
        run.statistics.add(rounds=1)
        prices = side.price(candidates, basis.potential)
        if start.is_final and run.threshold is not None:
            _report_bounds(basis, side, prices, run.threshold)
        pivots, _ = pivot_until_optimal(basis, candidates, anchor, run)
        if pivots == 0:
            break
    return result_of(basis)
