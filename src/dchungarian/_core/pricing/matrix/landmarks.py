"""The geometry behind a matrix, as far as a few of its rows and columns show it.

Costs between points in few dimensions have nearly low rank. A row's costs to some landmark columns
then place it among the other rows, as coordinates would.
Solving by levels then gains 3 to 10 times on matrices of distances in the plane.
"""

from collections.abc import Callable

import numpy as np

from ...runtime.jit import Floats, Integers
from .entries import Entries

# Landmarks that place a node, and the principal components that are kept of its costs to them.
_LANDMARKS, _COMPONENTS = 16, 6
# The rank is judged on a square sample of this side.
_SAMPLE = 48
# Entries count up to this many times as far above the least as the median one, so that a few huge
# ones do not drown the others.
_REACH = 16.0


def _spread_over(count: int, most: int) -> Integers:
    """Pick nodes by steps of the golden ratio, which no period in their order can follow."""
    if count <= most:
        return np.arange(count)
    return (np.arange(1, most + 1) * 0.6180339887498949 % 1 * count).astype(np.intp)


def _centred(block: Floats) -> Floats:
    """Bring entries within [0, 1], and take out what is constant along rows or columns."""
    sample = np.sort(block[:: 1 + len(block) // _SAMPLE], axis=None)
    sample = sample[sample < np.inf] / 4
    if not sample.size or sample[0] == sample[-1]:
        return np.zeros(block.shape)
    low, middle, high = sample[0], sample[sample.size // 2], sample[-1]
    width = 2 * min((high - low) / _REACH, (middle - low) or np.inf) * (_REACH / 2)
    block = (block / 4 - low).clip(-width, width) / width
    block -= block.mean(axis=0)
    return block - block.mean(axis=1, keepdims=True)


def unexplained(shape: tuple[int, int], at: Callable[[Integers, Integers], Floats]) -> float:
    """Return the share of some costs' variance that the leading components leave out.

    It is about 0.01 for distances in the plane, 0.1 in eight dimensions, and 0.6 for noise.
    """
    rows, columns = (_spread_over(count, _SAMPLE) for count in shape)
    sample = at(rows.repeat(columns.size), np.tile(columns, rows.size))
    block = _centred(sample.reshape(rows.size, -1))
    variances = np.linalg.eigvalsh(block.T @ block)
    return float(variances[:-_COMPONENTS].sum() / variances.sum()) if block.any() else 1.0


def places_of_rows(entries: Entries) -> Floats:
    """Return coordinates for the rows, such that near rows have like entries."""
    n, m = entries.shape
    block = _centred(entries.at(np.arange(n)[:, None], _spread_over(m, _LANDMARKS)))
    return block @ np.linalg.eigh(block.T @ block)[1][:, -_COMPONENTS:]
