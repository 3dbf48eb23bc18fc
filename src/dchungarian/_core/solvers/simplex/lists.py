"""The simplex method's candidate arcs, which both sides list and price.

Nodes of both clouds list a few arcs, so a heavy node is in the lists of many light neighbours.
"""

import itertools

import numpy as np

from ...problem.candidates import Candidates, add_candidates, lifted, new_candidates, spreads
from ...problem.network import Network
from ...problem.types import Start
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run
from ...runtime.simd import WIDTH

# The length of a list: one vector. With 16, slower scans cancel the gain from fewer pricing rounds.
_WIDTH = WIDTH
# A round adds at most `_FRESH` arcs to a list. It looks for prices up to the node's potential plus
# `_REACH` times the *spread* of its first list: that list's limit minus its least price.
_FRESH = 6
_REACH = 0.3


class Side:
    """One cloud's rows of the candidates, and a pricer over the other cloud."""

    def __init__(self, network: Network, sign: int, run: Run) -> None:
        n, m = network.cost.shape
        a_nodes, b_nodes = slice(0, n), slice(n, n + m)
        self.nodes, self.other_nodes = (a_nodes, b_nodes) if sign < 0 else (b_nodes, a_nodes)
        self.network, self.sign = network.transposed() if sign < 0 else network, sign
        self.pricer = self.network.pricer(run)
        self.spread = np.empty(0)

    def _part(self, candidates: Candidates) -> Candidates:
        target, cost, limit, length = candidates
        return Candidates(target[self.nodes], cost[self.nodes], limit[self.nodes], length)

    def start_lists(self, candidates: Candidates, potential: Floats) -> Floats:
        """Fill this cloud's lists, and return the least price in each."""
        part, prices = self._part(candidates), self.sign * potential[self.other_nodes]
        self.pricer.set_potentials(lifted(prices))
        self.pricer.fill(part)
        listed = (part.cost + prices[part.target])[:, : part.length]
        self.spread = spreads(listed)
        part.target[:, : part.length] += self.other_nodes.start
        return listed[:, 0]

    def keep(self, candidates: Candidates, partners: np.ndarray) -> None:
        """End this cloud's lists with the arcs to its partners."""
        rows, places = np.nonzero(partners >= 0)
        others = partners[rows, places]
        at = self.nodes.start + rows, candidates.length + places
        candidates.target[at] = self.other_nodes.start + others
        candidates.cost[at] = self.network.of_arcs(others, rows)

    def price(self, candidates: Candidates, potential: Floats) -> None:
        """Add each node's cheapest arcs to its list."""
        part, prices = self._part(candidates), self.sign * potential
        raised = lifted(prices)

        def adopt(batch: Integers, fresh: Candidates) -> None:
            fresh.target[:] += self.other_nodes.start
            add_candidates(part, batch, fresh, raised)

        self.pricer.set_potentials(raised[self.other_nodes])
        limits = prices[self.nodes] + self.spread * _REACH
        self.pricer.ask(np.arange(self.pricer.size), _FRESH, adopt, limits)


class Lists:
    """The `candidates` of all nodes, and the starting potentials (`anchor`) used to choose them."""

    def __init__(self, network: Network, start: Start, run: Run) -> None:
        self.sides = a_side, b_side = Side(network, -1, run), Side(network, 1, run)
        n, m = network.cost.shape
        self.candidates = new_candidates(n + m, _WIDTH - start.partners.a.shape[1], width=_WIDTH)
        self.anchor = np.concatenate([start.potential, np.zeros(m)])
        self.anchor[n:] = b_side.start_lists(self.candidates, self.anchor)
        a_side.start_lists(self.candidates, self.anchor)
        run.threads.both(lambda side: self.sides[side].keep(self.candidates, start.partners[side]))
        self._turns = itertools.cycle(self.sides if n < m else self.sides[::-1])

    def let_partners_go(self) -> None:
        """Let pricing replace the arcs to partners, once the basis holds a plan."""
        self.candidates = self.candidates._replace(length=_WIDTH)

    def price(self, potential: Floats) -> None:
        """Price from one side. The two take turns."""
        next(self._turns).price(self.candidates, potential)
