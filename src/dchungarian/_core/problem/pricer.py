"""Pricing: which nodes a are cheapest to each node b, over all pairs.

The *price* of a to b is cost(a, b) + y(a), which is the arc's reduced cost plus y(b). The least
price to each b is the c-transform of the potentials y(a).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .candidates import TOLERANCE, Candidates, lifted, unset_candidates


class Terms(NamedTuple):
    """How strictly to price.

    Costs are multiplied by `stretch`. A pricer may skip a node whose price is below a list's
    highest price h by less than `ease * |h| + allowance`. Otherwise it would visit every tie.
    """

    stretch: float = 1.0
    ease: float = TOLERANCE / 2
    allowance: float = 0.0


class Pricer(ABC):
    """Finds the cheapest nodes a for any of the `size` nodes b. Each such search is a *query*.

    The costs in its answers include the difference of the dual offsets at their ends.
    """

    def __init__(self, size: int, batch: int, run: Run) -> None:
        self.size, self._batch, self._run = size, batch, run

    @abstractmethod
    def set_potentials(self, potentials: Floats) -> None:
        """Take new potentials for the nodes a."""

    @abstractmethod
    def answer(self, rows: Integers, found: Candidates) -> None:
        """Fill list k with the cheapest nodes to `rows[k]`, sorted, that are under its limit.

        The limit becomes the last price if the list is full. Several threads call this at once.
        """

    def ask(
        self,
        rows: Integers,
        length: int,
        take: Callable[[Integers, Candidates], object],
        limits: Floats | None = None,
    ) -> None:
        """Find for each of `rows` the `length` cheapest nodes that are priced under its limit.

        Each batch of rows and its lists go to `take`, on the thread that found them.
        """

        def work(batch: Integers) -> None:
            found = unset_candidates(batch.size, length, width=length)
            if limits is not None:
                found.limit[:] = limits[batch]
            self.answer(batch, found)
            take(batch, found)

        self._run.threads.each_batch(work, rows, self._batch)
        self._run.statistics.add(queries=len(rows))

    def fill(self, candidates: Candidates, rows: Integers | None = None) -> None:
        """Rewrite the lists of `rows`, by default all, with their cheapest nodes."""
        length = candidates.length

        def take(batch: Integers, found: Candidates) -> None:
            candidates.target[batch, :length], candidates.cost[batch, :length] = found[:2]
            candidates.limit[batch] = found.limit

        self.ask(np.arange(self.size) if rows is None else rows, length, take)

    def c_transform(self, potentials: Floats, rows: Integers | None = None) -> Floats:
        """Return the least price to each of `rows`, by default all, under these potentials."""
        self.set_potentials(potentials)
        found = unset_candidates(self.size, 1, width=1)
        self.fill(found, rows)
        return found.limit if rows is None else found.limit[rows]


def is_violated(prices: Floats, own: Floats) -> np.ndarray:
    """Tell where a price, from `lifted` potentials, is below the query's own potential."""
    return prices < -lifted(-own)
