"""A column of the pooled samples, as both tests take it."""

from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers


class Column(NamedTuple):
    """Each row's index into the distinct `levels`, or their count if its value is missing.

    The levels of numbers are an ascending array, and those of a category are a list.
    """

    codes: Integers
    levels: Any

    @property
    def is_category(self) -> bool:
        return isinstance(self.levels, list)

    def counts(self, rows: slice = slice(None)) -> Integers:
        """Count the rows at each level, and last the missing ones."""
        return np.bincount(self.codes[rows], minlength=len(self.levels) + 1)

    def quantiles(self) -> Floats:
        """Return the middle of each level's range of quantiles among the values that are there."""
        counts = self.counts()[:-1]
        return (counts.cumsum() - counts / 2) / max(counts.sum(), 1)


def column_of(values: Floats) -> Column:
    """Return the column of some numbers, in which NaN is missing."""
    levels, codes = np.unique(values, return_inverse=True)
    return Column(codes.astype(np.int32), levels[~np.isnan(levels)])
