"""The assignment problem on a stored matrix of any shape."""

import numpy as np

from ..costs.matrix import MatrixCost
from ..pricing.matrix.entries import Entries
from ..problem.precision import has_lost_digits
from ..problem.types import Sides
from ..runtime.run import Run
from .matching import match_within
from .optimum import Options, move_all
from .signed import drowned_size


def _by_masses(entries: Entries, threads: int) -> Sides:
    """Let one more row, of zeros, take the columns that are left over. This keeps every digit.

    That matters because people forbid pairs by a huge cost, and care which others are chosen.
    """
    n, m = entries.shape
    if n > m:
        return _by_masses(entries.transposed(), threads).swapped()
    weights = np.append(np.ones(n), [m - n] * (m > n))
    cost = MatrixCost(entries.with_row_of_zeros() if m > n else entries)
    found = move_all(cost, weights, np.ones(m), Options(threads, False, minds_small=True))
    return Sides(found.rows[found.rows < n], found.columns[found.rows < n])


def _by_pairs(entries: Entries, threads: int) -> Sides | None:
    """Match unequal sides directly, unless that is infeasible or extreme entries cost digits."""
    checked = MatrixCost(entries).checked(Sides(*map(np.arange, entries.shape)))
    with Run(threads) as run:
        pairs = match_within(checked.cost, np.inf, run)
    with np.errstate(over="ignore"):
        paid = entries.at(*pairs)
        shifted, gross = (paid - checked.floor).mean(), np.abs(paid).mean()
    is_lost = has_lost_digits(shifted, 2 * shifted, gross) or drowned_size(paid) < np.inf
    return pairs if gross < np.inf and not is_lost else None


def assign(entries: Entries, threads: int) -> Sides:
    """Return the rows, sorted, and the columns of the pairs that serve the shorter side."""
    n, m = entries.shape
    rows, columns = (n != m and _by_pairs(entries, threads)) or _by_masses(entries, threads)
    order = np.argsort(rows)
    return Sides(rows[order].astype(np.intp), columns[order].astype(np.intp))
