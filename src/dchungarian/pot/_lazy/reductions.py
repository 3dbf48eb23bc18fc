"""The extremes, the sum and the median of a cost matrix, from its formula and in linear memory."""

from typing import Any

import numpy as np

from ..._input.arrays import is_tensor
from .arrays import PRODUCT_DIM
from .extremes import extreme_pair
from .formula import BLOCK_ENTRIES, Formula

# Entries sampled per point for a median: enough that few entries lie between the two quantiles.
_SAMPLE_PER_POINT = 16
# A sampled entry and the same one in a block may differ by rounding, which is under this fraction.
_ROUNDING = 1e-9


def extreme(formula: Formula, *, largest: bool) -> Any:
    """Return the largest or the smallest entry, as a scalar of the backend."""
    x, y = formula.plain.x, formula.plain.y
    pick = np.max if largest else np.min
    if x.shape[1] >= PRODUCT_DIM and not is_tensor(formula.x):
        # Bounding boxes prune little here, and `M == M.max()` must match the dense matrix exactly.
        return pick([pick(block) for _, block in formula.blocks()])
    if not any(map(len, formula.non_finite())):
        i, j = extreme_pair(formula.metric, x, y, farthest=largest)
    else:  # NaN wins in argmax and argmin, as it does in max and min.
        choose = np.argmax if largest else np.argmin
        i, j = (int(choose(np.abs(points).sum(axis=1))) for points in (x, y))
    return formula.at(np.array([i]), np.array([j]))[0]


def total(formula: Formula) -> float:
    """Return the sum of the entries, in quadratic time."""
    return float(np.sum([block.sum() for _, block in formula.plain.blocks()]))


def median(formula: Formula) -> float:
    """Return the median entry, keeping only those between two quantiles of a sample."""
    plain, (n, m) = formula.plain, formula.shape
    if n * m <= BLOCK_ENTRIES or any(map(len, formula.non_finite())):
        return float(np.median(plain.dense()))
    size = max(BLOCK_ENTRIES, _SAMPLE_PER_POINT * (n + m))
    rng = np.random.default_rng(0)
    sample = plain.at(rng.integers(n, size=size), rng.integers(m, size=size))
    ranks = np.array([(n * m - 1) // 2, n * m // 2])
    margin = 2 / np.sqrt(size)  # Four standard errors of the sample median's rank.
    while True:
        low, high = -np.inf, np.inf
        if margin < 0.5:
            low, high = np.quantile(sample, [0.5 - margin, 0.5 + margin])
            low, high = low * (1 - _ROUNDING), high * (1 + _ROUNDING)
        below, kept = 0, []
        for _, block in plain.blocks():
            below += int(np.count_nonzero(block < low))
            kept.append(np.unique(block[(low <= block) & (block <= high)], return_counts=True))
        values, counts = map(np.concatenate, zip(*kept, strict=True))
        if below <= ranks[0] and ranks[1] < below + counts.sum():
            order = np.argsort(values)
            found = np.searchsorted(below + np.cumsum(counts[order]), ranks, side="right")
            return float(values[order[found]].mean())
        margin *= 4
