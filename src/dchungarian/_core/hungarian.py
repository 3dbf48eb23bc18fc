"""The divide-and-conquer Hungarian method on short lists of edges, for unit masses.

A round matches every b along listed edges. Pricing then asks the tree for edges that the potentials
violate, lists them and frees their b. The round after which there is none has proved the matching
optimal.

Every list keeps its edge of the last perfect matching, so a search always finds a path. A round
adds a violated edge, and may drop another for it; but the lists double in length now and then, so
in the end none is dropped and the rounds stop.
"""

import itertools

import numpy as np

from .conquest import Conquest
from .ground import Ground
from .inherit import can_inherit
from .jit import Floats, Integers
from .pricing import Pricer, dual_bound, is_violated, queries_of
from .problem import Cloud, Solution, Start, matched, seen_costs
from .search import FREE, STRIDE, Matching, listed_values
from .shortlist import Lists, lifted, new_lists, renew, unset_lists
from .workers import Workers

# The last places of a list hold the partner and its neighbours in cell order. That chain ties
# together points, such as duplicates, that pricing would all send to the same few edges.
_KEPT = (0, 1, -1)
# Edges that one round may add to a list. Replacing all loses good edges when potentials overshoot,
# and clustered clouds then take three times as long to search.
_FRESH = 6
# Pricing looks for values up to this far from a list's lowest towards its highest. That margin
# spares most points the next round's query.
_REACH = 0.3
# Hard clouds need about a dozen rounds on a level, so lists seldom widen.
_ROUNDS_TO_WIDEN = 24
# A level is calm if its first round left under this share of its points violated. Its lists are
# then good enough to pass on, and if it is only a start for another, it needs no more rounds.
_CALM = 0.05


class _Level:
    """The lists and the matching of one run."""

    def __init__(self, ground: Ground, a: Cloud, b: Cloud, start: Start, workers: Workers) -> None:
        self.ground, self.a, self.b, self.workers = ground, a, b, workers
        self.matching = Matching(start.potential, np.full(a.size, FREE, np.int32), np.empty(a.size))
        self.pricer = Pricer(ground, a.points, a.base, workers)
        self.queries = queries_of(b.points, b.base)
        self.lists = start.lists or unset_lists(b.size, STRIDE - len(_KEPT), width=STRIDE)
        unlisted = np.flatnonzero(self.lists.limit == np.inf)
        if unlisted.size:
            self.pricer.set_potentials(start.potential)
            self.pricer.fill(self.lists, self.queries, unlisted)
        workers.each_batch(
            lambda rows: self._keep(rows, start.partners.b[rows, 0]), np.arange(b.size)
        )

    def _keep(self, rows: Integers, partners: Integers) -> None:
        for place, step in enumerate(_KEPT):
            kept = (partners + step) % self.a.size
            self.lists.target[rows, -1 - place] = kept
            self.lists.cost[rows, -1 - place] = seen_costs(self.ground, self.a, kept, self.b, rows)

    def solution(self) -> Solution:
        """Return the matching, which must be perfect. A b's potential comes from its partner's."""
        potential, owner, paid = self.matching
        own = np.empty(self.b.size)
        own[owner] = paid + potential
        return matched(owner.astype(np.intp), potential, own, self.a.mass)

    def _values(self, potential: Floats) -> tuple[Floats, Floats]:
        """Return for each b a value that no a is under, listed or not, and the highest listed."""
        lowest, highest = np.empty((2, self.b.size))
        self.workers.each_batch(
            lambda rows: listed_values(self.lists, potential, rows, lowest, highest),
            np.arange(self.b.size),
        )
        return np.minimum(lowest, self.lists.limit, out=lowest), highest

    def lower_bound(self) -> float:
        """Bound the optimum from below, by the potentials."""
        shares, potential = self.a.shares(), self.matching.potential
        return dual_bound(shares, self._values(potential)[0], shares, potential)

    def price(self, solution: Solution) -> Integers:
        """List the violated edges, lower the potentials of their points b, and return those.

        Potentials of the points a only rise, so a b that is still under its list's limit is safe.
        """
        (potential, own), violated = solution.potential, np.zeros(self.b.size, bool)
        forgiven = lifted(potential)
        lowest, highest = self._values(forgiven)

        def adopt(rows: Integers, fresh: Lists) -> None:
            renew(self.lists, rows, fresh, forgiven)
            values = fresh.cost[:, 0] + forgiven[fresh.target[:, 0]]
            under = is_violated(values, own[rows])
            violated[rows[under]], own[rows[under]] = True, values[under]

        limits = own + _REACH * np.maximum(highest - own, 0.0)
        self.pricer.set_potentials(potential)
        self.pricer.ask(
            self.queries, np.flatnonzero(is_violated(lowest, own)), _FRESH, adopt, limits
        )
        return np.flatnonzero(violated)

    def release(self, solution: Solution, rows: Integers) -> None:
        """Keep a perfect matching in the lists, and then free `rows`."""
        partner = solution.guide.b
        moved = np.flatnonzero(self.lists.target[:, -1] != partner)
        self.workers.each_batch(lambda part: self._keep(part, partner[part]), moved)
        self.matching.owner[partner[rows]] = FREE

    def widen(self) -> None:
        """Double the length of the lists."""
        old = self.lists
        width = old.cost.shape[1]
        self.lists = new_lists(self.b.size, old.length + width, width=2 * width)
        self.lists.target[:, width:], self.lists.cost[:, width:] = old.target, old.cost
        self.lists.limit[:] = old.limit


def hungarian(ground: Ground, a: Cloud, b: Cloud, start: Start, workers: Workers) -> Solution:
    """Match two clouds in cell order, from a start whose first partners are a perfect matching."""
    level = _Level(ground, a, b, start, workers)
    conquest, calm = Conquest(level.matching, a.points, workers), False
    free = np.arange(b.size)
    for rounds in itertools.count(1):
        workers.count(rounds=1)
        if start.is_final and workers.target is not None:
            workers.compare(level.lower_bound(), np.inf)
        conquest.match(level.lists, free)
        solution = level.solution()
        if start.is_final:
            workers.compare(0.0, level.matching.paid.mean())
        free = level.price(solution)
        calm = calm or (rounds == 1 and free.size < _CALM * b.size)
        if not free.size or (calm and not start.is_final):
            break
        level.release(solution, free)
        if rounds % _ROUNDS_TO_WIDEN == 0:
            level.widen()
    return (
        solution._replace(lists=level.lists)
        if calm and not start.is_final and can_inherit(ground, a.points)
        else solution
    )
