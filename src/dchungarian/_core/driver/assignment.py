"""The assignment problem on a stored matrix of any shape."""

import numpy as np

from ..costs.matrix import MatrixCost
from ..geometry.ground import COST_CAP
from ..pricing.matrix.entries import Entries
from ..problem.precision import has_lost_digits
from ..problem.types import Sides
from ..runtime.run import Run
from ..runtime.samples import sample_of
from .matching import match_under_cap, match_within
from .optimum import Options, move_all
from .signed import drowned_size

# A matrix is *capped* if more than this share of its entries equal the highest.
_CAPPED = 0.9
# Entries that are copied at a time.
_BLOCK = 1 << 16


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


def _checked(entries: Entries) -> MatrixCost:
    cost = MatrixCost(entries).checked(Sides(*map(np.arange, entries.shape))).cost
    assert isinstance(cost, MatrixCost)
    return cost


def _if_precise(pairs: Sides, cost: MatrixCost, cap: float = np.inf) -> Sides | None:
    """Return the pairs, unless one is forbidden or extreme entries may have cost digits.

    The solver saw no entry more than `cap` above the lowest.
    """
    paid, floor = cost.entries.at(*pairs), cost.extent.lowest
    if not np.isfinite(paid).all():
        return None
    with np.errstate(over="ignore"):
        paid = np.minimum(paid, floor + cap)
        shifted, gross = (paid - floor).mean(), np.abs(paid).mean()
    # A zero has no digits to lose, but a negative entry that was passed over for it has.
    is_drowned = drowned_size(np.where(paid == 0, floor, paid)) < np.inf
    is_lost = is_drowned or has_lost_digits(shifted, 2 * shifted, gross)
    return pairs if gross < np.inf and not is_lost else None


def _is_capped(entries: Entries) -> bool:
    """Tell whether most entries are one high, finite number, as in a tracker's matrix."""
    rows, columns = (sample_of(np.arange(size), 16) for size in entries.shape)
    sample = entries.at(rows[:, None], columns)
    return bool(sample.max() < np.inf and (sample == sample.max()).mean() > _CAPPED)


def _with_highest_forbidden(cost: MatrixCost) -> MatrixCost:
    """Treat the highest entry as a forbidden pair, whose cost is only as high as it needs to be."""
    (n, m), (lowest, highest, _) = cost.shape, cost.extent
    blocks = np.array_split(np.arange(n)[:, None], min(1 + n * m // _BLOCK, n))
    parts = (cost.entries.at(rows, np.arange(m)) for rows in blocks)
    second = max(float(part.max(initial=lowest, where=part < highest)) for part in parts)
    return MatrixCost(cost.entries, cost.extent._replace(highest=second))


def _by_cheap_pairs(entries: Entries, run: Run) -> Sides | None:
    """Search only for pairs under the highest entry. If that drowns the others, lower it."""
    cost = _checked(entries)
    cap = cost.extent.highest - cost.extent.lowest
    if cap == 0:
        return _if_precise(Sides(*np.tile(np.arange(min(cost.shape)), (2, 1))), cost)
    if cap == np.inf:
        return None
    if pairs := _if_precise(match_under_cap(cost, cap, run), cost):
        return pairs
    cost = _with_highest_forbidden(cost)
    if (lowered := cost.units.cap) >= min(cap, COST_CAP):
        return None
    return _if_precise(match_under_cap(cost, lowered, run), cost, lowered)


def _by_pairs(entries: Entries, threads: int) -> Sides | None:
    """Match directly, where that is quicker than moving masses and costs no digits."""
    with Run(threads) as run:
        if _is_capped(entries):
            return _by_cheap_pairs(entries, run)
        if entries.shape[0] == entries.shape[1]:
            return None
        cost = _checked(entries)
        return _if_precise(match_within(cost, np.inf, run), cost)


def assign(entries: Entries, threads: int) -> Sides:
    """Return the rows, sorted, and the columns of the pairs that serve the shorter side."""
    rows, columns = _by_pairs(entries, threads) or _by_masses(entries, threads)
    order = np.argsort(rows)
    return Sides(rows[order].astype(np.intp), columns[order].astype(np.intp))
