"""The Hungarian method from zero potentials, for fewer nodes b than nodes a.

A node a that stays free must keep the lowest potential. So a matched a may never be freed, which
rules out the usual rounds of column generation. Instead each list of candidate arcs ends in an arc
to a wall, whose cost is the list's limit. Potentials only rise, so that arc is a lower bound for
all unlisted ones, and every search is exact. A b left at the wall gets a new list and searches
again.

If every b has spare nodes a nearby, or may stay unmatched at a low price, searches are short, and
this is much faster than solving from coarse to fine. Otherwise it gives up. It is 12 to 15 times as
fast between two samples of one distribution, such as taxi pick-ups.
"""

import numpy as np

from ...problem.candidates import Candidates, new_candidates
from ...problem.cost import Cost, pricer_without_offsets
from ...problem.types import FREE
from ...runtime.jit import Integers
from ...runtime.run import Run
from .search import STRIDE, Matching, conquer, new_paths

# Work is counted in nodes settled. These are the work of one query, of starting a round, and of
# passing one potential to the pricer.
_QUERY, _ROUND, _POTENTIAL = 20, 2000, 0.5
# The work allowed for each node, about a quarter of what the simplex method would take.
_PATIENCE = 80
# A matched b also gets a new list once its price exceeds `limit - _NEAR * (limit - least price)`.
# Otherwise searches reach such walls one by one, and take ten times as many rounds.
_NEAR = 0.3
# Give up if a round leaves more than `_SLOW` of its free nodes b free, since spare nodes a are then
# far away. Continue, though, if at most `_FEW_SHARE * m + _FEW` of the m nodes b are left.
_SLOW, _FEW_SHARE, _FEW = 0.8, 0.01, 16
# If every b must be matched, also give up once a round leaves more nodes free than both these
# fractions: of the nodes b, and of the spare nodes a. This early exit saves 10% of the total time.
_MANY_SHARE, _SPARE_SHARE = 0.05, 0.25
# Nodes settled between two checks for Ctrl-C: about 0.2 s.
_BUDGET = 1 << 20


class _Searches:
    """A matching and its lists. Each list ends at the wall: an extra node a, outside the cell."""

    def __init__(self, cost: Cost, price: float, run: Run) -> None:
        (n, m), self._price, self._run = cost.shape, price, run
        self._wall, self._pricer = n, pricer_without_offsets(cost, run)
        self._matching = Matching(np.zeros(n + 1), np.full(n + 1, FREE, np.int32), np.empty(n + 1))
        self._lists, self._paths = new_candidates(m, STRIDE - 1, width=STRIDE), new_paths(n + 1)
        self._lists.target[:, -1] = n
        # For each b, the price above which it counts as near its wall.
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
        """Search within `patience`. Returns the nodes b that need a new list, and the work left."""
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
    """Return the a of each b, or `FREE` if b stays unmatched at `price`. Returns None if too slow.

    The nodes must be in cell order.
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
