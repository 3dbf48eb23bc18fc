"""A sparse matrix, whose missing entries are forbidden pairs."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ...arithmetic.dual_offsets import with_offsets
from ...problem.candidates import PRICE, Candidates, begin, finish, insert, new_best
from ...problem.pricer import Pricer, Terms
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers, kernel
from ...runtime.run import Run
from .entries import Entries, Extent, Units

# Queries in a batch.
_BATCH = 4096
# About this many arcs fit in a candidate list.
_LISTED = 12
# A side has *hubs* if `_HUB_SHARE` of all arcs lie beyond `_HUB` times its usual node's count.
_HUB, _HUB_SHARE = 4, 0.15
# A sparse matrix is solved sooner as a dense one if it has up to this many places, or up to this
# many for each stored entry. The dense one then takes about as much memory.
_FEW_PLACES, _DENSE = 2**14, 4


def refuse_padding(blocks: np.ndarray) -> None:
    """Refuse the blocks of a sparse matrix if their zeros may only fill them up."""
    if blocks.shape[-2:] != (1, 1) and not blocks.all():
        raise ValueError(
            "the cost matrix is in a block format such as BSR, where a zero may be padding or a "
            "pair that costs nothing; pass it as CSR or COO, with only the allowed pairs stored"
        )


def stored_triples(matrix: Any) -> Any:
    """Return a SciPy matrix in COO format. SciPy's own conversion drops the zeros of diagonals."""
    if matrix.format == "bsr":
        refuse_padding(matrix.data)
    if matrix.format != "dia":
        return matrix.tocoo()
    numbers = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
    triples = type(matrix)((numbers, matrix.offsets), matrix.shape).tocoo()
    triples.data = matrix.data.ravel()[triples.data - 1]
    return triples


def matrix_of_arcs(costs: np.ndarray, places: Any, shape: tuple[int, int]) -> Any:
    """Return a sparse matrix, or a dense one if that is faster. Of repeats, the least counts."""
    from scipy.sparse import coo_array

    keys, size = np.ravel_multi_index(places, shape), shape[0] * shape[1]
    is_dense = size <= max(_FEW_PLACES, _DENSE * costs.size)
    kept, slots = (range(size), keys) if is_dense else np.unique_inverse(keys)
    least = np.full(len(kept), np.inf, np.result_type(costs, np.float64))
    with np.errstate(invalid="ignore"):
        np.minimum.at(least, slots, costs)
    if is_dense:
        return least.reshape(shape)
    return coo_array((least, np.unravel_index(kept, shape)), shape)


class SparseEntries(Entries):
    """Entries as (row, column, value) triples, with no position repeated."""

    def __init__(self, shape: tuple[int, int], ends: Sides, values: Floats) -> None:
        self.shape, self._ends, self._values = shape, ends, values

    @classmethod
    def of(cls, matrix: Any) -> Self:
        """Copy a SciPy matrix. Stored zeros are allowed pairs, and repeated entries add up."""
        triples = stored_triples(matrix).astype(np.float64).tocsc().tocoo()
        ends = Sides(triples.row.astype(np.intp), triples.col.astype(np.intp))
        return cls(matrix.shape, ends, triples.data)

    @cached_property
    def _by_columns(self) -> tuple[Integers, Floats]:
        """The entries' sorted column-major indices, and their values. Both end in a sentinel."""
        keys = self._ends.b * self.shape[0] + self._ends.a
        order, end = np.argsort(keys), self.shape[0] * self.shape[1]
        return np.append(keys[order], end), np.append(self._values[order], np.inf)

    def at(self, rows: Integers, columns: Integers) -> Floats:
        (keys, values), wanted = self._by_columns, columns.astype(np.intp) * self.shape[0] + rows
        places = np.searchsorted(keys, wanted)
        return np.where(keys[places] == wanted, values[places], np.inf)

    def take(self, rows: Integers | None, columns: Integers | None) -> Self:
        shape, ends = list(self.shape), list(self._ends)
        for side, kept in enumerate((rows, columns)):
            if kept is not None:
                numbers = np.full(shape[side], -1)
                numbers[kept] = np.arange(kept.size)
                shape[side], ends[side] = kept.size, numbers[ends[side]]
        left = np.flatnonzero(np.minimum(*ends) >= 0)
        return type(self)((shape[0], shape[1]), Sides(*(x[left] for x in ends)), self._values[left])

    def transposed(self) -> Self:
        return type(self)(self.shape[::-1], self._ends.swapped(), self._values)

    def with_row_of_zeros(self) -> Self:
        n, m = self.shape
        ends = Sides(np.append(self._ends.a, np.full(m, n)), np.append(self._ends.b, np.arange(m)))
        return type(self)((n + 1, m), ends, np.append(self._values, np.zeros(m)))

    def extent(self) -> Extent:
        lowest = self._values.min(initial=np.inf)
        highest = self._values.max(initial=-np.inf, where=self._values < np.inf)
        minima, (rows, columns) = Sides(*(np.full(n, np.inf) for n in self.shape)), self._ends
        with np.errstate(over="ignore", invalid="ignore"):
            np.minimum.at(minima.b, columns, self._values)
            np.minimum.at(minima.a, rows, self._values - minima.b[columns])
        return Extent(-np.inf if np.isnan(lowest) else float(lowest), float(highest), minima)

    def is_complete(self) -> bool:
        return self._values.size == self.shape[0] * self.shape[1]

    def is_faster_by_rows(self) -> bool:
        """Say yes if fewer arcs are left out of the rows' candidate lists than of the columns'.

        A popular column can be the only partner of thousands of rows, and could list only a few.
        Asking from the rows then gains 20 times.
        """
        rows, columns = ((np.bincount(side) - _LISTED).clip(0).sum() for side in self._ends)
        return bool(rows < columns)

    def suits_hungarian(self) -> bool:
        """Say no if some rows and some columns are far more popular than the others.

        The Hungarian method lists arcs on one side only, and stalls then. The simplex method lists
        them on both, and is 1.3 to 4 times as fast.
        """
        sides = (np.bincount(side, minlength=1) for side in self._ends)
        beyond = ((x - max(_HUB * np.median(x), _LISTED)).clip(0).sum() for x in sides)
        return bool(min(beyond) <= _HUB_SHARE * self._values.size)

    def first_invalid(self) -> tuple[int, int]:
        rows, columns = (side[~(self._values > -np.inf)].tolist() for side in self._ends)
        return min(zip(rows, columns, strict=True))

    def pricer(self, units: Units, offset: Sides, terms: Terms, run: Run) -> Pricer:
        keys, values = self._by_columns
        columns, rows = np.divmod(keys[:-1], self.shape[0])
        costs = units.costs(values[:-1]) * terms.stretch
        return _SparsePricer(Sides(rows, columns), costs, units.cap * terms.stretch, offset, run)


@kernel
def scan_sparse(
    starts: Integers,
    targets: Integers,
    costs: Floats,
    potentials: Floats,
    spares: Integers,
    spare_costs: Floats,
    rows: Integers,
    found: Candidates,
    best: Floats,
) -> None:
    """Fill list k from the arcs of query `rows[k]`, and from forbidden arcs to the `spares`.

    A query with no limit only asks where to begin. Its list gets no forbidden arc unless it has no
    other, because their huge cost would set the scale of the solvers' penalties.
    """
    last = found.length - 1
    for at in range(rows.size):
        begin(best, found.limit[at])
        arcs = range(starts[rows[at]], starts[rows[at] + 1])
        for arc in arcs:
            price = costs[arc] + potentials[targets[arc]]
            if price < best[PRICE, last]:
                insert(best, price, costs[arc], targets[arc])
        lists_spares, unlisted = found.limit[at] < np.inf or len(arcs) == 0, np.inf
        for spare in range(spares.size):
            price = spare_costs[at, spare] + potentials[spares[spare]]
            if price < best[PRICE, last]:
                is_stored = False
                for arc in arcs:
                    is_stored |= targets[arc] == spares[spare]
                if lists_spares and not is_stored:
                    insert(best, price, spare_costs[at, spare], spares[spare])
                elif not is_stored:
                    unlisted = min(unlisted, price)
        finish(best, found, at)
        found.limit[at] = min(found.limit[at], unlisted)


class _SparsePricer(Pricer):
    """Scans the stored arcs, and the missing arcs to the nodes of lowest potential (`spares`).

    All missing arcs cost `cap`, so those are the cheapest of them.
    """

    def __init__(self, ends: Sides, costs: Floats, cap: float, offset: Sides, run: Run) -> None:
        size = len(offset.b)
        starts = np.searchsorted(ends.b, np.arange(size + 1))
        self._arcs = starts, ends.a, with_offsets(costs, *offset.take(ends))
        self._cap, self._offset = cap, offset
        super().__init__(size, _BATCH, run)

    def set_potentials(self, potentials: Floats) -> None:
        self._potentials = np.array(potentials)
        self._ranked = np.argsort(self._offset.a.sum(axis=1) + potentials)

    def answer(self, rows: Integers, found: Candidates) -> None:
        spares, best = self._ranked[: found.length], new_best(found.length)
        costs = np.full((rows.size, spares.size), self._cap)
        if self._offset.a.size:
            ends = Sides(np.tile(spares, rows.size), np.repeat(rows, spares.size))
            costs = with_offsets(costs.ravel(), *self._offset.take(ends)).reshape(costs.shape)
        job = *self._arcs, self._potentials, spares, costs
        scan_sparse(*job, rows.astype(np.intp), found, best)
