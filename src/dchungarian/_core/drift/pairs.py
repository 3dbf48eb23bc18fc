"""The family that compares the correlation of two columns between the samples."""

import numpy as np

from ..runtime.jit import Floats, Integers
from .bins import normal_scores
from .family import Chunk, Evidence, Family, standardised, sums_inside, surprise_of_squares
from .table import Column

# Scores are whole numbers, this many to a standard deviation and at most `_LARGEST`, so that sums
# of their products are exact.
_UNIT, _LARGEST = 12, 44
# A category takes part through this many of its commonest levels. A level, or being missing, must
# have at least `_FEWEST` rows, and so must its opposite.
_LEVELS, _FEWEST = 4, 10
# At most this many pairs are tested: those that are most correlated in this many pooled rows.
_MOST_PAIRS, _SAMPLE = 256, 8000
# A dependence that changes is mostly there in one sample at least, and so in the pooled rows. Pairs
# whose pooled correlation is over this many standard errors share half of the weight.
_DEPENDENT = 3.0
# Correlations are cut here, so that their transform is finite.
_HIGHEST = 0.9999
# A smaller change is only rounding, as between two copies of one column.
_ROUNDING = 1e-12


def _features(column: Column) -> list[Integers]:
    """Return the scores of a column's rows: for its value, or its levels, and for being missing."""
    counts, scores = column.counts(), []
    marked = [len(column.levels)]
    if column.is_category:
        ranked = (-counts[:-1]).argsort(kind="stable").tolist()
        marked += ranked[: min(_LEVELS, len(column.levels) - 1)]
    elif len(column.levels) > 1:
        values = normal_scores(column)
        values = np.append(values - np.average(values, weights=counts[:-1]), 0.0)
        whole = np.rint(values * _UNIT).clip(-_LARGEST, _LARGEST)
        scores.append(whole.astype(np.int8)[column.codes])
    is_usable = np.minimum(counts, counts.sum() - counts) >= _FEWEST
    return scores + [(column.codes == code).view(np.int8) for code in marked if is_usable[code]]


def _correlations(sums: Floats, sizes: Floats, first: Integers, second: Integers) -> Floats:
    """Return Fisher's transform of each pair's correlation, or NaN where a score is constant."""
    count = (len(sums) - first.size) // 2
    totals, squares, products = np.split(sums, [count, 2 * count])
    spreads = np.sqrt(np.maximum(squares * sizes - totals**2, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        covariances = products * sizes - totals[first] * totals[second]
        found = covariances / (spreads[first] * spreads[second])
    return np.arctanh(np.where(np.isfinite(found), found.clip(-_HIGHEST, _HIGHEST), np.nan))


class Correlations(Family):
    """A change in the dependence of two columns. `columns` has the two of each view."""

    weight = 1.0

    def __init__(self, columns: list[Column], rng: np.random.Generator) -> None:
        features = [
            (at, scores) for at, column in enumerate(columns) for scores in _features(column)
        ]
        owners, rows = np.array([at for at, _ in features], np.intp), columns[0].codes.size
        scores = np.array([scores for _, scores in features], np.int8).reshape(owners.size, rows)
        sample = scores[:, rng.permutation(rows)[:_SAMPLE]].astype(np.float32)
        sample -= sample.mean(axis=1, keepdims=True)
        sample /= np.linalg.norm(sample, axis=1, keepdims=True) + 1e-9
        first, second = np.nonzero(owners[:, None] < owners)
        strength = np.abs(sample @ sample.T)[first, second] * np.sqrt(sample.shape[1])
        kept = np.sort((-strength).argsort(kind="stable")[:_MOST_PAIRS])
        used, ends = np.unique([first[kept], second[kept]], return_inverse=True)
        self._scores, (self._first, self._second) = scores[used], ends.reshape(2, -1)
        self.columns = np.column_stack([owners[first[kept]], owners[second[kept]]])
        is_dependent = strength[kept] > _DEPENDENT
        weights = 1 + is_dependent * kept.size / max(is_dependent.sum(), 1)
        self._weights = weights / weights.sum()
        self._totals = sums_inside(self._terms, np.ones((rows, 1), np.uint8))

    def _terms(self, rows: slice) -> np.ndarray:
        """Return each score, its square, and each pair's product."""
        scores = self._scores[:, rows].astype(np.float32)
        return np.vstack([scores, scores**2, scores[self._first] * scores[self._second]])

    def measure(self, chunk: Chunk) -> Floats:
        """Return for the rows inside, and then for the others, each correlation and their count."""
        sums, others = sums_inside(self._terms, chunk.inside), len(chunk.inside) - chunk.sizes
        inside = _correlations(sums, chunk.sizes, self._first, self._second)
        outside = _correlations(self._totals - sums, others, self._first, self._second)
        return np.vstack([inside, chunk.sizes, outside, others])

    def contrasted(self, measured: Floats) -> Floats:
        """Compare each sample's correlations with the mean of those of the other samples.

        The pooled rows of several samples would be correlated wherever their means differ.
        """
        inside, outside = np.split(measured, 2, axis=1)
        samples = inside if len(measured) > 1 else np.concatenate([inside, outside])
        own = np.nan_to_num(samples[:, :-1])
        sizes = samples[:, -1:] * ~np.isnan(samples[:, :-1])
        others, sums = sizes.sum(axis=0) - sizes, (own * sizes).sum(axis=0) - own * sizes
        changes = own - sums / np.maximum(others, 1)
        changes[np.abs(changes) < _ROUNDING] = 0.0
        return (changes * np.sqrt(sizes * others))[: len(measured)]

    def with_caution(self, changes: Floats) -> Floats:
        """Shrink the observed change as far as the other splits vary less than two samples do.

        They vary less if both columns have shifted, since each split then mixes two far groups.
        The pair would be named up to three times too often. Only the naming of pairs uses this.
        """
        spread = changes[..., 1:].std(axis=-1, keepdims=True) / np.sqrt(self._scores.shape[1])
        return np.concatenate([changes[..., :1] * np.minimum(spread, 1), changes[..., 1:]], axis=-1)

    def evidence(self, measured: Floats) -> Evidence:
        return Evidence(surprise_of_squares(standardised(measured) ** 2), self._weights)
