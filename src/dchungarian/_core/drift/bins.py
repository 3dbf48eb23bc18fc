"""Rows sorted into bins, and the views that compare a sample's count in each with its share."""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers, kernel, unsigned
from .family import Chunk
from .table import Column

# Numbers are cut into bins of this width in their normal scores, so the tails get small bins.
_BIN_WIDTH = 0.25
# The rows that `Bins.measure` gives. The sample may differ in its mean rank, its mean squared
# normal score, its share of missing values, all bins a little, or one bin a lot.
LOCATION, SPREAD, GAPS, ALL_BINS, ONE_BIN, VIEWS = range(6)


@kernel
def count_by_bin(codes: Integers, inside: np.ndarray, counts: Integers) -> None:
    """Count for each bin and split the rows that are inside."""
    for row in range(codes.size):
        total, own = counts[unsigned(codes[row])], inside[row]
        for split in range(unsigned(own.size)):
            total[split] += own[split]


class Bins(NamedTuple):
    """Each row's bin, the `sizes` of the bins, and three `scores` for each, with a mean of zero."""

    codes: Integers
    sizes: Floats
    scores: Floats

    def measure(self, chunk: Chunk) -> Floats:
        """Return the views, each like a squared normal score or a sum of such.

        They come from whole counts, so a view that is the same for all splits has no noise.
        """
        counts = np.zeros((self.sizes.size, chunk.sizes.size), np.int32)
        count_by_bin(self.codes, chunk.inside, counts)
        rows, expected = self.codes.size, np.bincount(self.codes, chunk.odds, self.sizes.size)
        shares, extra = self.sizes / rows, chunk.sizes - expected.sum()
        surplus = counts - (expected[:, None] + shares[:, None] * extra)
        surplus[np.abs(surplus) < 1e-9 * self.sizes[:, None]] = 0.0
        variance = chunk.sizes * (rows - chunk.sizes) / rows
        contrasts = np.einsum("cb,bs->cs", self.scores, surplus) ** 2 / variance
        # A bin of few rows is far from normal, so its variance is taken as larger.
        squares = surplus**2 / ((shares * (1 - shares))[:, None] * variance + 0.25)
        return np.vstack([contrasts, squares.sum(axis=0), squares.max(axis=0)])


def normal_scores(column: Column) -> Floats:
    """Return for each level of a numeric column the normal deviate of its quantile."""
    from scipy.special import ndtri

    return ndtri(column.quantiles())


def _with_scores(codes: Integers, scores: Floats) -> Bins:
    sizes = np.bincount(codes, minlength=scores.shape[1]).astype(float)
    scores = scores - (scores * sizes).sum(axis=1, keepdims=True) / codes.size
    spreads = np.sqrt((scores**2 * sizes).sum(axis=1, keepdims=True) / codes.size)
    scores = np.divide(scores, spreads, out=np.zeros_like(scores), where=spreads > 1e-9)
    return Bins(codes.astype(np.int32), sizes, scores)


def bins_of(column: Column) -> Bins:
    """Sort a column's rows into bins. The last holds the missing values."""
    counts = column.counts()
    if column.is_category:  # Levels with one row tell nothing apart, and share a bin.
        keys = np.where(counts[:-1] > 1, np.arange(len(column.levels)), -1)
    else:
        keys = np.rint(normal_scores(column) / _BIN_WIDTH)
    distinct, of_level = np.unique(keys, return_inverse=True)
    scores = np.zeros((3, distinct.size + 1))
    scores[GAPS, -1] = 1.0
    if not column.is_category:
        sizes = np.bincount(of_level, counts[:-1])
        for view, values in (LOCATION, column.quantiles()), (SPREAD, normal_scores(column) ** 2):
            scores[view, :-1] = np.bincount(of_level, values * counts[:-1]) / sizes
            scores[view, :-1] -= np.average(scores[view, :-1], weights=sizes)
        # With ties, the spread's score also follows the location. It is to see only the rest.
        location, spread = scores[:2, :-1]
        if norm := (location**2 * sizes).sum():
            spread -= location * (location * spread * sizes).sum() / norm
    elif distinct.size == 2:  # Two levels are as good as two numbers.
        scores[LOCATION, :2] = np.bincount(of_level, counts[:-1])[::-1] * [-1, 1]
    return _with_scores(np.append(of_level, distinct.size)[column.codes], scores)
