"""The assignment problem for whole numbers with more digits than a float holds.

Each pass solves in floats, and subtracts the rounded potentials from the exact entries. That keeps
the optimum, and takes some 30 bits off the entries that can still matter.
"""

import numpy as np

from ..costs.matrix import MatrixCost
from ..pricing.matrix.strided import StridedEntries
from ..problem.types import Sides
from .optimum import Options, move_all

# The solver's error on a total under this is less than 1, so the optimum is exact.
_EXACT = 2**30
_as_integers = np.frompyfunc(int, 1, 1)


def assign_whole(entries: np.ndarray, threads: int) -> Sides:
    """Return the rows, sorted, and the columns of the best pairs in a matrix of Python integers."""
    n, m = entries.shape
    if n > m:
        columns, rows = assign_whole(entries.T, threads)
        return Sides(np.sort(rows), columns[rows.argsort()])
    # One more row, of zeros, takes the columns that are left over.
    supply = np.append(np.ones(n), [m - n] * (n < m))
    costs = np.vstack([entries, np.zeros((int(n < m), m), object)])
    while True:
        costs = costs - costs.min(axis=1, keepdims=True)
        rounded = MatrixCost(StridedEntries.of(costs.astype(float)))
        found = move_all(rounded, supply, np.ones(m), Options(threads))
        if (total := costs[found.rows, found.columns].sum()) < _EXACT:
            order = found.rows.argsort()[:n]
            return Sides(found.rows[order].astype(np.intp), found.columns[order].astype(np.intp))
        costs = np.minimum(costs, total + 1) - _as_integers(found.v)
