"""The network simplex method on short lists of edges, for any masses.

Every point of both clouds lists a few edges, so that a heavy point gets many from its light
neighbours. At first all mass goes through a ground node, at each point's starting potential plus a
toll. A low toll keeps the basis in small trees, where pivots are cheap. It rises until the ground
is out of use, which must happen because the start's partners hold a plan. From then on, the two
clouds take turns to renew their lists by pricing, until one of them finds no violated edge. The
basis holds its own edges, so renewing loses nothing, and pivots cannot cycle.
"""

import itertools

import numpy as np

from .basis import Basis, new_basis, settle, uses_ground
from .ground import TINY, Ground
from .jit import Floats, Integers
from .limbs import to_floats
from .pricing import Pricer, dual_bound, queries_of
from .problem import Cloud, Plan, Sides, Solution, Start, seen_costs
from .shortlist import TOLERANCE, Lists, lifted, new_lists, renew
from .sweep import sweep
from .workers import Workers

# Places in a list. Sixteen save rounds of pricing, and lose as much in slower sweeps.
_WIDTH = 8
# Edges that one round may add to a list, and how far above its own potential a point looks for
# them, as a share of the spread of its first list.
_FRESH = 4
_REACH = 0.3
# The first toll is the larger of these shares of these quantiles of the start's slacks. With ties
# the median is zero, and then the larger slacks set the scale.
_TOLL_QUANTILES, _TOLL_SHARES = (0.5, 0.9), (1 / 2, 1 / 16)
# The toll grows by this factor; the time is flat from 1.5 to 8. While that brings no pivot, the
# factor grows too.
_GROWTH, _FASTEST_GROWTH = 3.0, 2.0**20
# A level that is only a start for another stops after a round with fewer pivots a node than this.
_CALM = 0.01
# Nodes looked at and moved between two looks at Ctrl-C: about a fifth of a second.
_BUDGET = 1 << 25
# Potentials are recomputed from the basis in this many rounds. Each time brings its own rounding,
# which can look like a violation, so it must stop for the rounds to end.
_SETTLED_ROUNDS = 12


class _Side:
    """One cloud's part of the lists, and the other cloud as it looks from there."""

    def __init__(
        self, ground: Ground, own: Cloud, other: Cloud, sign: int, workers: Workers
    ) -> None:
        self.ground, self.own, self.other, self.sign = ground, own, other, sign
        a_size = own.size if sign < 0 else other.size
        a_nodes, b_nodes = slice(0, a_size), slice(a_size, own.size + other.size)
        self.nodes, self.other_nodes = (a_nodes, b_nodes) if sign < 0 else (b_nodes, a_nodes)
        self.pricer = Pricer(ground, other.points, sign * other.base, workers)
        self.queries = queries_of(own.points, sign * own.base)
        self.spread = np.zeros(own.size)

    def _part(self, lists: Lists) -> Lists:
        return Lists(
            lists.target[self.nodes], lists.cost[self.nodes], lists.limit[self.nodes], lists.length
        )

    def start_lists(self, lists: Lists, potential: Floats) -> Floats:
        """Write this cloud's first lists, and return each point's least value."""
        part, values = self._part(lists), self.sign * potential[self.other_nodes]
        self.pricer.set_potentials(values)
        self.pricer.fill(part, self.queries)
        least = part.cost[:, 0] + values[part.target[:, 0]]
        part.target[:, : part.length] += self.other_nodes.start
        self.spread = part.limit - least
        return least

    def price(self, lists: Lists, potential: Floats) -> Floats:
        """Renew this cloud's lists, and return for each point a value that no other is under."""
        part, values = self._part(lists), self.sign * potential
        own, least, forgiven = values[self.nodes], np.empty(self.own.size), lifted(values)

        def adopt(rows: Integers, fresh: Lists) -> None:
            fresh.target[:] += self.other_nodes.start
            renew(part, rows, fresh, forgiven)
            least[rows] = np.minimum(fresh.cost[:, 0] + values[fresh.target[:, 0]], fresh.limit)

        self.pricer.set_potentials(values[self.other_nodes])
        self.pricer.ask(
            self.queries, np.arange(own.size), _FRESH, adopt, own + self.spread * _REACH
        )
        return least

    def keep(self, lists: Lists, partners: np.ndarray) -> None:
        """End this cloud's lists with the edges to its partners."""
        rows, places = np.nonzero(partners >= 0)
        others = partners[rows, places]
        ends = (self.own, rows), (self.other, others)
        at = self.nodes.start + rows, lists.length + places
        lists.target[at] = self.other_nodes.start + others
        lists.cost[at] = seen_costs(self.ground, *ends[self.sign > 0], *ends[self.sign < 0])


def _first_toll(lists: Lists, anchor: Floats, first_b: int) -> float:
    """Return the typical slack of the edges to partners, or failing that the least that counts."""
    costs = lists.cost[:, lists.length]
    rises = anchor[lists.target[:, lists.length]] - anchor
    rises[:first_b] *= -1.0
    slacks = np.abs(costs + rises)[costs < np.inf]
    floor = 4 * TOLERANCE * np.median(np.abs(anchor)) + TINY
    return float(max(*np.quantile(slacks, _TOLL_QUANTILES) * _TOLL_SHARES, floor))


def _optimise(basis: Basis, lists: Lists, anchor: Floats, toll: float, workers: Workers) -> int:
    """Pivot until no listed edge is violated, and return the number of pivots."""
    done, total = sweep(basis, lists, _BUDGET)
    while not done:
        workers.checkpoint()
        settle(basis, anchor, toll)
        done, pivots = sweep(basis, lists, _BUDGET)
        total += pivots
    workers.count(pivots=total)
    return total


def _report_bounds(basis: Basis, side: _Side, values: Floats, workers: Workers) -> None:
    """Bound the optimum by the basis, and by the potentials that pricing showed to be feasible."""
    flows = to_floats(basis.flow[:-1])
    others = side.sign * basis.potential[side.other_nodes]
    upper = (flows * basis.paid[: flows.size]).sum() / flows.sum()
    workers.compare(dual_bound(side.own.shares(), values, side.other.shares(), others), upper)


def solution_of(basis: Basis) -> Solution:
    """Read the plan and the potentials off a basis that does not use the ground."""
    first_b, count = basis.first_b, basis.ground
    parent = np.where(basis.flow[:count].any(axis=1), basis.parent[:count].astype(np.intp), -1)
    nodes = np.flatnonzero(parent >= 0)
    ends = nodes, parent[nodes]
    plan = Plan(np.minimum(*ends), np.maximum(*ends) - first_b, basis.flow[nodes])
    guide = Sides(np.maximum(parent[:first_b] - first_b, -1), parent[first_b:])
    return Solution(plan, Sides(basis.potential[:first_b], basis.potential[first_b:count]), guide)


def simplex(ground: Ground, a: Cloud, b: Cloud, start: Start, workers: Workers) -> Solution:
    """Find an optimal plan between two clouds in cell order, from any start."""
    sides = a_side, b_side = _Side(ground, a, b, -1, workers), _Side(ground, b, a, 1, workers)
    lists = new_lists(a.size + b.size, _WIDTH - start.partners.a.shape[1], width=_WIDTH)
    anchor = np.concatenate([start.potential, np.zeros(b.size)])
    anchor[b_side.nodes] = b_side.start_lists(lists, anchor)
    a_side.start_lists(lists, anchor)
    for side, partners in zip(sides, start.partners, strict=True):
        side.keep(lists, partners)

    basis = new_basis(a.mass, b.mass)
    toll, growth = _first_toll(lists, anchor, a.size), _GROWTH
    while uses_ground(basis):
        settle(basis, anchor, toll)
        idle = _optimise(basis, lists, anchor, toll, workers) == 0
        growth = min(growth * _GROWTH, _FASTEST_GROWTH) if idle else _GROWTH
        toll *= growth

    lists = lists._replace(length=_WIDTH)
    for rounds, side in enumerate(itertools.cycle(sides if a.size < b.size else sides[::-1])):
        if rounds < _SETTLED_ROUNDS:
            settle(basis, anchor, 0.0)
        workers.count(rounds=1)
        values = side.price(lists, basis.potential)
        if start.is_final and workers.target is not None:
            _report_bounds(basis, side, values, workers)
        pivots = _optimise(basis, lists, anchor, 0.0, workers)
        if pivots == 0 or (not start.is_final and pivots < _CALM * anchor.size):
            break
    return solution_of(basis)
