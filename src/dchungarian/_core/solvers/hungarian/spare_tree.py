"""Shortest paths to all nodes a from one more node b, through an optimal matching, over all pairs.

A path goes out along any arc, at its reduced cost, and back along one of the matching, for nothing.
Distances begin as those of the direct arcs and only fall, so the rounds of pricing end whatever
arcs the lists drop.
"""

import itertools
from functools import cached_property

import numpy as np

from ...problem.candidates import lifted, unset_candidates
from ...problem.pricer import Pricer
from ...problem.types import FREE, LevelResult, Sides
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from .level import MatchingLevel
from .search import listed_prices, new_paths
from .trees import shorten

# Most trees are complete after this many rounds. In later ones the nodes a look for arcs too: a b
# gains only a few arcs in a round, and between near copies thousands of paths fan out from one.
_ROUNDS_OF_B_ALONE = 2


class SpareTree:
    """The paths from a spare node with these `direct` costs. It spoils the lists of `level`.

    Each a is reached from the owner of the a `before` it, or directly if that is `FREE`.
    """

    def __init__(
        self, level: MatchingLevel, matched: LevelResult, direct: Floats, run: Run
    ) -> None:
        self._level, self._matched, self._direct, self._run = level, matched, direct, run
        self._paths, prices = new_paths(level.size), direct + level.matching.potential
        self._distance, self.before, self._least = *self._paths[:2], prices.min()
        self._distance[:], self.before[:] = prices - self._least, FREE

    def potentials(self) -> Sides:
        """Return the matching's potentials less the distances, which makes the paths tight."""
        potential, _, paid = self._level.matching
        own = potential - self._distance
        return Sides(own, np.append((own + paid)[self._matched.partner.b], self._least))

    def grow(self) -> None:
        """Shorten the paths until pricing finds no arc that helps."""
        level = self._level
        # The nearest node goes first, so that most others need not wait in the heap.
        self._shorten(np.array([self._distance.argmin()]))
        self._shorten(np.flatnonzero(self.before == FREE))
        level.candidates.limit[:] = -np.inf  # They held for higher potentials.
        for rounds in itertools.count(1):
            self._run.statistics.add(rounds=1)
            if rounds > _ROUNDS_OF_B_ALONE:
                self._shorten(self._choose_parents())
            a, b = self.potentials()
            rows = level.price(self._matched._replace(potential=Sides(a, b[:-1])))
            if not self._shorten(self._matched.partner.b[rows]):
                return

    def excess(self) -> float:
        """Return the most by which an arc is violated beyond pricing's tolerance, after `grow`.

        Distances are rounded on the scale of the matching's potentials, which can be far larger
        than what is left of them. The last round has listed each b's most violated arc.
        """
        (a, b), size = self.potentials(), self._level.size
        forgiven, (lowest, highest) = lifted(a), np.empty((2, size))
        listed_prices(self._level.candidates, forgiven, np.arange(size), lowest, highest)
        return float((-lifted(-b) - np.append(lowest, (self._direct + forgiven).min())).max())

    def _shorten(self, seeds: Integers) -> int:
        self._run.threads.checkpoint()
        return shorten(self._level.candidates, self._level.matching, self._paths, seeds)

    @cached_property
    def _pricer_of_a(self) -> Pricer:
        return self._level.network.transposed().pricer(self._run)

    def _choose_parents(self) -> Integers:
        """Give each a its best arc of all, and return those that it brings nearer.

        As in `shorten`, none becomes nearer than its new parent was, so no cycle closes.
        """
        (potential, _, paid), distance = self._level.matching, self._distance
        best = unset_candidates(distance.size, 1, width=1)
        self._pricer_of_a.set_potentials(lifted(-self.potentials().b[:-1]))
        self._pricer_of_a.fill(best)
        parents = self._matched.partner.b[best.target[:, 0]]
        reduced = best.cost[:, 0] + potential - (paid + potential)[parents]
        reach = distance[parents] + np.maximum(reduced, 0.0)
        nearer = np.flatnonzero(reach < distance)
        distance[nearer], self.before[nearer] = reach[nearer], parents[nearer]
        return nearer
