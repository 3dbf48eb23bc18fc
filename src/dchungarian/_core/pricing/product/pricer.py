"""Pricing in many dimensions, where the tree can pass over nothing.

A matrix product gives a lower bound on the squared distance of every pair. It only filters: a point
that gets through is priced from its coordinate differences, so no result depends on how the product
was rounded.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import cost_of_sum, padded, pair_cost
from ...geometry.metrics import Ground
from ...problem.candidates import (
    PRICE,
    Candidates,
    begin,
    finish,
    insert,
    new_best,
    unset_candidates,
)
from ...problem.pricer import Pricer
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers, inline, kernel
from ...runtime.run import Run
from ...runtime.samples import scattered
from ...runtime.simd import WIDTH, Lanes, below, larger, load, lowest_bit
from ...runtime.threads import batches
from ..tree.cells import Tree, new_tree, potential_row
from ..tree.pricer import batch_of
from ..tree.search import Queries, eight_prices, one_price
from .bounds import Product

# A block of bounds has about this many entries, so that it stays in the cache.
_BLOCK_ENTRIES = 1 << 20


class Block(NamedTuple):
    """Query `rows[k]` has the bounds `squares[places[k]] * unit`."""

    rows: Integers
    squares: np.ndarray
    places: Integers
    unit: float


@inline
def _lower_costs(ground: Ground, block: Block, place: int, start: int) -> Lanes:
    return cost_of_sum(ground, larger(load(block.squares, (place, start)), 0.0) * block.unit)


@kernel
def scan(
    tree: Tree, ground: Ground, queries: Queries, block: Block, found: Candidates, best: Floats
) -> None:
    """Fill list k with the cheapest points to query k of the block, of those under its limit."""
    last = found.length - 1
    for at, query in enumerate(block.rows):
        place = block.places[at]
        begin(best, found.limit[at])
        for start in range(0, block.squares.shape[1], WIDTH):
            lower = _lower_costs(ground, block, place, start)
            wanted = below(eight_prices(tree, start, queries, query, lower)[1], best[PRICE, last])
            while wanted:
                point = start + lowest_bit(wanted)
                wanted &= wanted - 1
                cost, price = one_price(tree, ground, point, queries, query)
                insert(best, price, cost, point)
        finish(best, found, at)


@kernel
def reduce_columns(
    ground: Ground, a: Floats, b: Floats, block: Block, of_b: Floats, of_a: Floats
) -> None:
    """Lower each a's minimum to its costs less their queries' own. The padding must be -inf."""
    for at, query in enumerate(block.rows):
        place, own = block.places[at], of_b[query]
        for start in range(0, of_a.size, WIDTH):
            wanted = below(_lower_costs(ground, block, place, start) - own, load(of_a, start))
            while wanted:
                point = start + lowest_bit(wanted)
                wanted &= wanted - 1
                of_a[point] = min(of_a[point], pair_cost(ground, a, point, b, query) - own)


class FilterPricer(Pricer):
    """Scans the bounds of all points a, and computes the costs of those that get through."""

    def __init__(
        self,
        ground: Ground,
        points: Floats,
        offset: Floats,
        queries: Queries,
        product: Product,
        run: Run,
    ) -> None:
        self._ground, self._queries, self._product = ground, queries, product
        self._tree = new_tree(points, offset, 0)
        super().__init__(len(queries.points), batch_of(_BLOCK_ENTRIES // len(points)), run)

    def set_potentials(self, potentials: Floats) -> None:
        """Take new potentials."""
        self._tree.columns[potential_row(self._tree), : len(potentials)] = potentials

    def fill(self, candidates: Candidates, rows: Integers | None = None) -> None:
        """Keep the product if a solver asks for its first lists, as it will ask again."""
        if candidates.length > 1:
            self._product.keep()
        super().fill(candidates, rows)

    def _block(self, rows: Integers) -> Block:
        rows = rows.astype(np.intp)
        return Block(rows, *self._product.rows(rows), self._product.unit)

    def _scan(self, block: Block, found: Candidates) -> None:
        scan(self._tree, self._ground, self._queries, block, found, new_best(found.length))

    def answer(self, rows: Integers, found: Candidates) -> None:
        """Scan the bounds of these queries."""
        self._scan(self._block(rows), found)

    def reduction(self) -> Sides:
        """Return the potentials of each b's least cost, and then each a's, from one pass."""
        a, b = self._tree.points, self._queries.points
        of_a, of_b = np.full(padded(len(a)), -np.inf), np.empty(len(b))
        of_a[: len(a)] = np.inf
        self.set_potentials(np.zeros(len(a)))
        self._product.keep()
        # Along sorted points, each would lower most of the minima.
        for rows in batches(scattered(len(b)), self._batch):
            block, found = self._block(rows), unset_candidates(rows.size, 1, width=1)
            self._scan(block, found)
            of_b[rows] = found.limit
            reduce_columns(self._ground, a, b, block, of_b, of_a)
        return Sides(-of_a[: len(a)], of_b)
