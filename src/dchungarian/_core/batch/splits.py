"""The splits of a permutation test: the ways to deal pooled rows out to the samples again."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.jit import Floats, Integers

# Counts beyond this are given as infinite.
_COUNTLESS = 2**63


def _dealings(counts: list[int]) -> Iterator[Integers]:
    """Yield each way to give `counts[k]` places the label k. The first is in ascending order."""
    if len(counts) == 1:
        yield np.zeros(counts[0], np.intp)
        return
    for first in itertools.combinations(range(sum(counts)), counts[0]):
        is_left = np.ones(sum(counts), bool)
        is_left[list(first)] = False
        for rest in _dealings(counts[1:]):
            labels = np.zeros(is_left.size, np.intp)
            labels[is_left] = rest + 1
            yield labels


class Splits:
    """A split gives each pooled row a sample. Under no change, all are as likely as the observed.

    The rows of one group, a *unit*, change sample together, and only within their stratum. Each
    sample keeps its number of units in every stratum. `groups` and `strata` number the rows from 0,
    and no group may span samples or strata.
    """

    def __init__(
        self, sizes: list[int], groups: Integers | None = None, strata: Integers | None = None
    ) -> None:
        self.sizes, self._groups = sizes, groups
        self.observed = np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))).repeat(sizes)
        firsts: slice | Integers = slice(None)
        if groups is not None:  # Units go by their first rows, so their labels decide nothing.
            first_of_group = np.unique(groups, return_index=True)[1]
            firsts, self._groups = np.unique(first_of_group[groups], return_inverse=True)
        labels = self.observed[firsts]
        of_units = np.zeros(labels.size, np.uint8) if strata is None else strata[firsts]
        self._strata = of_units.astype(np.min_scalar_type(of_units.max()))  # Narrow sorts faster.
        self._order = np.lexsort((labels, self._strata))
        self._labels = labels[self._order]
        self._counts = np.zeros((int(of_units.max()) + 1, len(sizes)), np.intp)
        np.add.at(self._counts, (of_units, labels), 1)

    def count(self) -> float:
        """Return how many splits there are."""
        total = 1
        for counts in self._counts:
            for placed, more in zip(counts.cumsum().tolist(), counts.tolist(), strict=True):
                if (
                    min(more, placed - more) > 63
                    or (total := total * math.comb(placed, more)) >= _COUNTLESS
                ):
                    return math.inf
        return total

    def least_pvalue(self) -> float:
        """Return the least p-value of all splits. Samples of like shape can swap their names."""
        alike = Counter(column.tobytes() for column in self._counts.T).values()
        swaps = math.prod(map(math.factorial, alike))
        return swaps / self.count() if self.count() < math.inf else 0

    def _of_rows(self, units: Integers, labels: Integers) -> Integers:
        dealt = np.empty_like(self._labels)
        dealt[units] = labels
        return dealt if self._groups is None else dealt[self._groups]

    def draw(self, generator: Any) -> Integers:
        """Return a random split. With no groups or strata, it is the one that SciPy would draw."""
        units = generator.permutation(self._labels.size)
        if len(self._counts) > 1:
            units = units[self._strata[units].argsort(kind="stable")]
        return self._of_rows(units, self._labels)

    def every(self) -> Iterator[Integers]:
        """Yield all splits, the observed one first."""
        for parts in itertools.product(*map(_dealings, self._counts.tolist())):
            yield self._of_rows(self._order, np.concatenate(parts))

    def odds(self, sample: int) -> Floats:
        """Return each row's chance of being in a sample."""
        odds = (self._counts[:, sample] / self._counts.sum(axis=1))[self._strata]
        return odds if self._groups is None else odds[self._groups]
