"""Recovering approximate coordinates from a few rows and columns of a cost matrix.

Costs between points in few dimensions have nearly low rank. A row's costs to a few *landmark*
columns then serve as its coordinates, from which coarser levels can be built.
Solving by levels is 3 to 10 times as fast on matrices of distances in the plane.
"""

from collections.abc import Callable

import numpy as np

from ...runtime.jit import Floats, Integers
from .entries import Entries

# The number of landmarks, and of principal components kept from a node's costs to them.
_LANDMARKS, _COMPONENTS = 16, 6
# The rank is judged on a square sample of this side.
_SAMPLE = 48
# Entries are clipped at `least + _REACH * (median - least)`, so that huge ones do not dominate.
_REACH = 16.0


def _spread_over(count: int, most: int) -> Integers:
    """Sample nodes in golden-ratio steps, so that no periodic pattern biases the sample."""
    if count <= most:
        return np.arange(count)
    return (np.arange(1, most + 1) * 0.6180339887498949 % 1 * count).astype(np.intp)


def _centred(block: Floats) -> Floats:
    """Clip and scale the entries, and subtract the column means and the row means."""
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
    """Return the share of the costs' variance that the leading components do not explain.

    It is about 0.01 for distances in the plane, 0.1 in eight dimensions, and 0.6 for noise.
    """
    rows, columns = (_spread_over(count, _SAMPLE) for count in shape)
    sample = at(rows.repeat(columns.size), np.tile(columns, rows.size))
    block = _centred(sample.reshape(rows.size, -1))
    variances = np.linalg.eigvalsh(block.T @ block)
    return float(variances[:-_COMPONENTS].sum() / variances.sum()) if block.any() else 1.0


def places_of_rows(entries: Entries) -> Floats:
    """Return coordinates for the rows, such that nearby rows have similar entries."""
    n, m = entries.shape
    block = _centred(entries.at(np.arange(n)[:, None], _spread_over(m, _LANDMARKS)))
    return block @ np.linalg.eigh(block.T @ block)[1][:, -_COMPONENTS:]
