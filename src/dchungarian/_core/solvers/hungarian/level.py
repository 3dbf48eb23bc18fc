"""One level of the Hungarian method: its candidate arcs, its matching, and their pricing."""

import numpy as np

from ...problem.candidates import Candidates, add_candidates, lifted, unset_candidates
from ...problem.network import Network
from ...problem.pricer import is_violated
from ...problem.types import FREE, LevelResult, Start, matched
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from .search import STRIDE, Matching, listed_prices

# A list ends with the arcs to b's partner and to that partner's neighbours in cell order. They
# connect points, such as duplicates, for which pricing would list only the same few targets.
_KEPT = (0, 1, -1)
# Arcs that one round may add to a list. Replacing all loses good arcs when potentials overshoot,
# and clustered clouds then take three times as long to search.
_FRESH = 6
# Pricing looks for prices up to `y(b) + _REACH * (highest listed price - y(b))`. With that margin,
# most points need no query in the next round.
_REACH = 0.1


class MatchingLevel:
    """The candidate arcs and the matching of one level."""

    def __init__(self, network: Network, start: Start, run: Run) -> None:
        self.network, self.threads = network, run.threads
        self.size = size = network.cost.shape[0]
        self.matching = Matching(start.potential, np.full(size, FREE, np.int32), np.empty(size))
        self.pricer = network.pricer(run)
        self.candidates = unset_candidates(size, STRIDE - len(_KEPT), width=STRIDE)
        self.pricer.set_potentials(lifted(start.potential))
        self.pricer.fill(self.candidates)
        partners = start.partners.b[:, 0]
        run.threads.each_batch(lambda rows: self._keep(rows, partners[rows]), np.arange(size))

    def _keep(self, rows: Integers, partners: Integers) -> None:
        for place, step in enumerate(_KEPT):
            kept = (partners + step) % self.size
            self.candidates.target[rows, -1 - place] = kept
            self.candidates.cost[rows, -1 - place] = self.network.of_arcs(kept, rows)

    def result(self) -> LevelResult:
        """Return the matching, which must be perfect. A b's potential comes from its partner's."""
        potential, owner, paid = self.matching
        own = np.empty(self.size)
        own[owner] = paid + potential
        return matched(owner.astype(np.intp), potential, own, self.network.mass.a)

    def _prices(self, potential: Floats) -> tuple[Floats, Floats]:
        """Return for each b a lower bound on all its prices, and its highest listed price."""
        lowest, highest = np.empty((2, self.size))
        self.threads.each_batch(
            lambda rows: listed_prices(self.candidates, potential, rows, lowest, highest),
            np.arange(self.size),
        )
        return np.minimum(lowest, self.candidates.limit, out=lowest), highest

    def price(self, result: LevelResult) -> Integers:
        """List the violated arcs, lower the potentials of their points b, and return those.

        Potentials of the points a only rise, so a b with y(b) below its list's limit needs no
        query.
        """
        (potential, own), violated = result.potential, np.zeros(self.size, bool)
        raised = lifted(potential)
        lowest, highest = self._prices(raised)

        def adopt(rows: Integers, fresh: Candidates) -> None:
            add_candidates(self.candidates, rows, fresh, raised)
            prices = fresh.cost[:, 0] + raised[fresh.target[:, 0]]
            under = is_violated(prices, own[rows])
            violated[rows[under]], own[rows[under]] = True, prices[under]

        limits = own + _REACH * np.maximum(highest - own, 0.0)
        self.pricer.set_potentials(raised)
        self.pricer.ask(np.flatnonzero(is_violated(lowest, own)), _FRESH, adopt, limits)
        return np.flatnonzero(violated)

    def release(self, result: LevelResult, rows: Integers) -> None:
        """Store each b's matched arc in its list, and then unmatch the points b in `rows`."""
        partner = result.partner.b
        moved = np.flatnonzero(self.candidates.target[:, -1] != partner)
        self.threads.each_batch(lambda part: self._keep(part, partner[part]), moved)
        self.matching.owner[partner[rows]] = FREE
