"""Pricing for a cost with dummy nodes: wraps the pricer of the real nodes."""

from collections.abc import Callable

import numpy as np

from ..problem.candidates import Candidates
from ..problem.pricer import Pricer
from ..runtime.jit import Floats, Integers, kernel
from ..runtime.run import Run


@kernel
def _offer_dummy(found: Candidates, rows: Integers, costs: Floats, potentials: Floats) -> None:
    """Insert the dummy a into each sorted list, if its price is under that list's limit."""
    dummy, last = potentials.size - 1, found.length - 1
    target, cost = found.target, found.cost
    for at in range(rows.size):
        price, place = costs[rows[at]] + potentials[dummy], last
        if price < found.limit[at]:
            while place and price < cost[at, place - 1] + potentials[target[at, place - 1]]:
                target[at, place], cost[at, place] = target[at, place - 1], cost[at, place - 1]
                place -= 1
            target[at, place], cost[at, place] = dummy, costs[rows[at]]
            if cost[at, last] < np.inf:
                found.limit[at] = cost[at, last] + potentials[target[at, last]]


class DummyPricer(Pricer):
    """Extends the `real` pricer with a dummy node, which comes last, on one side or both.

    `from_dummy` has the cost from the dummy a to every b, and `to_dummy` that from every a to the
    dummy b. Each is None if there is no such node.
    """

    def __init__(
        self, real: Pricer, from_dummy: Floats | None, to_dummy: Floats | None, run: Run
    ) -> None:
        self._real, self._from_dummy, self._to_dummy = real, from_dummy, to_dummy
        self._potentials = np.empty(0)
        super().__init__(real.size + (to_dummy is not None), 1, run)

    def set_potentials(self, potentials: Floats) -> None:
        self._potentials = np.array(potentials)
        self._real.set_potentials(potentials if self._from_dummy is None else potentials[:-1])

    def ask(
        self,
        rows: Integers,
        length: int,
        take: Callable[[Integers, Candidates], object],
        limits: Floats | None = None,
    ) -> None:
        """Leave the real queries to the real nodes' pricer, and add the dummy a to its lists."""

        def with_dummy(batch: Integers, found: Candidates) -> None:
            if self._from_dummy is not None:
                _offer_dummy(found, batch.astype(np.intp), self._from_dummy, self._potentials)
            take(batch, found)

        is_real = rows < self._real.size
        self._real.ask(rows[is_real], length, with_dummy, limits)
        super().ask(rows[~is_real], length, take, limits)

    def answer(self, rows: Integers, found: Candidates) -> None:
        """Answer the one query that is left, that of the dummy b, by a scan of all nodes a."""
        assert self._to_dummy is not None
        prices, length = self._to_dummy + self._potentials, found.length
        best = np.argpartition(prices, min(length, prices.size) - 1)[:length]
        best = best[np.argsort(prices[best], kind="stable")]
        best = best[prices[best] < found.limit[0]]
        found.target[0], found.cost[0] = 0, np.inf
        found.target[0, : best.size], found.cost[0, : best.size] = best, self._to_dummy[best]
        if best.size == length:
            found.limit[0] = prices[best[-1]]
