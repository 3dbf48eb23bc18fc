"""The Hungarian method from zero potentials, for fewer nodes b than nodes a.

A node a that stays free must keep the lowest potential, so none may be freed once it is matched,
as the rounds of column generation would do. Instead each list of candidate arcs ends in an arc to a
wall, which costs the list's limit. Potentials only rise, so that arc stands for all unlisted ones,
and every search is exact. A b that is left at the wall gets a new list, and searches again.

Where spare nodes a lie all about, or a b may stay alone at a low price, searches end close by, and
this takes a fraction of the time of solving from coarse to fine. Elsewhere it gives up.
It gains 12 to 15 times between two samples of one distribution, such as taxi pick-ups.
"""

import numpy as np

from ...problem.candidates import Candidates, new_candidates
from ...problem.cost import Cost, pricer_without_offsets
from ...problem.types import FREE
from ...runtime.jit import Integers
from ...runtime.run import Run
from .search import STRIDE, Matching, conquer, new_paths

# Work is counted in nodes settled. A query is worth this many, and so is the start of a round, on
# top of what it takes to hand the pricer each node's potential.
_QUERY, _ROUND, _POTENTIAL = 20, 2000, 0.5
# The work allowed for each node, about a quarter of what the simplex method would take.
_PATIENCE = 80
# A matched b gets a new list too once its price is within this share of the list's spread from the
# wall. Otherwise searches meet such walls one by one, and take ten times as many rounds.
_NEAR = 0.3
# Spare nodes are far off if a round leaves over this share of the free nodes, unless those are few:
# under this share of all, and this many.
_SLOW, _FEW_SHARE, _FEW = 0.8, 0.01, 16
# They are scarce if no b may stay alone, and a round leaves free over this share of the nodes b,
# and of the spare nodes. Saying so after one round saves a tenth of the whole time.
_MANY_SHARE, _SPARE_SHARE = 0.05, 0.25
# Nodes settled between two looks at Ctrl-C: about a fifth of a second.
_BUDGET = 1 << 20


class _Searches:
    """A matching, and lists whose last arcs lead to the wall: one more node a, outside the cell."""

    def __init__(self, cost: Cost, price: float, run: Run) -> None:
        (n, m), self._price, self._run = cost.shape, price, run
        self._wall, self._pricer = n, pricer_without_offsets(cost, run)
        self._matching = Matching(np.zeros(n + 1), np.full(n + 1, FREE, np.int32), np.empty(n + 1))
        self._lists, self._paths = new_candidates(m, STRIDE - 1, width=STRIDE), new_paths(n + 1)
        self._lists.target[:, -1] = n
        # The price from which on a b is near its wall.
        self._near = np.full(m, np.inf)

    def relist(self, free: Integers) -> int:
        """Give new lists to the `free` nodes b and to those near their walls. Returns the work."""
        (potential, owner, paid), lists = self._matching, self._lists

        def take(rows: Integers, found: Candidates) -> None:
            lists.target[rows, :-1], lists.cost[rows, :-1] = found.target, found.cost
            lists.cost[rows, -1], self._near[rows] = found.limit, np.inf
            full = np.flatnonzero(found.limit < self._price)
            least = found.cost[full, 0] + potential[found.target[full, 0]]
            self._near[rows[full]] = _NEAR * least + (1 - _NEAR) * found.limit[full]

        taken = np.flatnonzero(owner != FREE)
        taken = taken[paid[taken] + potential[taken] > self._near[owner[taken]]]
        rows = np.sort(np.concatenate([free, owner[taken]]))
        self._pricer.set_potentials(potential[:-1])
        self._pricer.ask(rows, lists.length, take, np.full(self._near.size, self._price))
        self._run.statistics.add(rounds=1)
        return int(_ROUND + _QUERY * rows.size + _POTENTIAL * self._wall)

    def search(self, free: Integers, patience: int) -> tuple[Integers, int]:
        """Search while `patience` lasts. Returns the nodes b that need a list, and what is left."""
        job, rest, wall = (self._lists, self._matching, self._paths), free, self._wall
        while rest.size and patience > 0:
            self._run.threads.checkpoint()
            done, searches, settled = conquer(*job, rest, wall, 0, wall, min(patience, _BUDGET))
            self._run.statistics.add(searches=searches, settled=settled)
            rest, patience = rest[done:], patience - settled
        if rest.size:
            return free, 0
        free = np.sort(free[free != FREE])
        return free[self._lists.cost[free, -1] < self._price], patience

    def partners(self) -> Integers:
        """Return the a of each b, or `FREE`."""
        owner, partner = self._matching.owner, np.full(self._near.size, FREE)
        taken = np.flatnonzero(owner != FREE)
        partner[owner[taken]] = taken
        return partner


def match_nearby(cost: Cost, price: float, run: Run) -> Integers | None:
    """Return the a of each b, or `FREE` where it pays the `price`; or None if that takes long.

    The nodes must be in order.
    """
    (n, m), searches = cost.shape, _Searches(cost, price, run)
    free, patience = np.arange(m), _PATIENCE * (n + m)
    many = max(_MANY_SHARE * m, _SPARE_SHARE * (n - m), _FEW) if price == np.inf else m
    while before := free.size:
        if patience <= 0:
            return None
        free, patience = searches.search(free, patience - searches.relist(free))
        if free.size > many or free.size > max(_SLOW * before, _FEW_SHARE * m + _FEW):
            return None
    return searches.partners()
