"""The simplex method's candidate arcs, which both sides list and price.

Nodes of both clouds list a few arcs, so a heavy node is in the lists of many light neighbours.
"""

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
# The side with cheaper queries prices up to this many times for each turn of the other. With that,
# a solve is 1.4 times as fast with p = 1 between normal samples of unequal sizes.
_MOST_TURNS = 4.0


class Side:
    """One cloud's rows of the candidates, and a pricer over the other cloud.

    `least` has for each node a lower bound on all its prices, as of its last pricing.
    """

    def __init__(self, network: Network, sign: int, run: Run) -> None:
        n, m = network.cost.shape
        a_nodes, b_nodes = slice(0, n), slice(n, n + m)
        self.nodes, self.other_nodes = (a_nodes, b_nodes) if sign < 0 else (b_nodes, a_nodes)
        self.network, self.sign = network.transposed() if sign < 0 else network, sign
        self.pricer = self.network.pricer(run)
        self.spread = self.least = np.empty(0)

    def _part(self, candidates: Candidates) -> Candidates:
        return Candidates(
            candidates.target[self.nodes],
            candidates.cost[self.nodes],
            candidates.limit[self.nodes],
            candidates.length,
        )

    def start_lists(self, candidates: Candidates, potential: Floats) -> None:
        part, prices = self._part(candidates), self.sign * potential[self.other_nodes]
        self.pricer.set_potentials(lifted(prices))
        self.pricer.fill(part)
        listed = (part.cost + prices[part.target])[:, : part.length]
        self.least, self.spread = listed[:, 0].copy(), spreads(listed)
        part.target[:, : part.length] += self.other_nodes.start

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
            lowest = fresh.cost[:, 0] + prices[fresh.target[:, 0]]
            self.least[batch] = np.minimum(lowest, fresh.limit)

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
        b_side.start_lists(self.candidates, self.anchor)
        self.anchor[n:] = b_side.least
        a_side.start_lists(self.candidates, self.anchor)
        run.threads.both(lambda side: self.sides[side].keep(self.candidates, start.partners[side]))
        self._spent = dict.fromkeys(self.sides if n < m else self.sides[::-1], 0.0)

    def let_partners_go(self) -> None:
        """Let pricing replace the arcs to partners, once the basis holds a plan."""
        self.candidates = self.candidates._replace(length=_WIDTH)

    def price(self, potential: Floats) -> Side:
        """Price from one side and return it. The side with cheaper queries gets more turns."""
        due = {
            side: spent + min(side.pricer.effort, _MOST_TURNS)
            for side, spent in self._spent.items()
        }
        side = min(due, key=due.__getitem__)
        self._spent[side] = due[side]
        side.price(self.candidates, potential)
        return side
