"""Reads `groups` and `strata`, which say how the rows of a test may change sample."""

import copy
import math
from typing import Any

import numpy as np

from .._core.batch.splits import Splits
from .._core.runtime.jit import Integers
from .containers import is_a
from .doubts import warn
from .labels import listed
from .options import check_count
from .raw_tables import MISSING, RawColumn, joined, raw_column, split_table

# The usual level of a test.
LEVEL = 0.05


def _is_name(given: Any) -> bool:
    return isinstance(given, str | int | np.integer)


def _without(data: Any, names: list[Any], columns: list[Any], dropped: set[Any]) -> Any:
    """Return a table without some columns. A frame keeps its type, for a transformer's sake."""
    if is_a(data, "pandas", "DataFrame"):
        return data.drop(columns=list(dropped))
    if is_a(data, "polars", "DataFrame"):
        return data.drop(dropped)
    return {name: part for name, part in zip(names, columns, strict=True) if name not in dropped}


class Design:
    """The `samples` without the columns that `groups` and `strata` name, and their labels."""

    def __init__(self, samples: dict[str, Any], groups: Any, strata: Any) -> None:
        self.samples, given = dict(samples), {"groups": groups, "strata": strata}
        named = {argument: value for argument, value in given.items() if _is_name(value)}
        self._labels: dict[str, list[RawColumn]] = {argument: [] for argument in named}
        for sample, data in samples.items() if named else ():
            names, columns = split_table(data, sample)
            names = list(range(len(columns))) if names is None else list(names)
            for argument, name in named.items():
                if names.count(name) != 1:
                    raise ValueError(
                        f"{argument}={name!r} must name one column of each sample, but {sample} "
                        f"has {listed(names)}"
                    )
                self._labels[argument].append(raw_column(columns[names.index(name)], argument))
            self.samples[sample] = _without(data, names, columns, set(named.values()))
        for argument, value in given.items():
            if value is not None and argument not in named:
                if not hasattr(value, "__len__") or len(value) != len(samples):
                    raise ValueError(
                        f"{argument} must be a column's name, or {len(samples)} arrays of labels, "
                        "one for each sample"
                    )
                self._labels[argument] = [raw_column(part, f"each of {argument}") for part in value]

    @property
    def is_plain(self) -> bool:
        """Whether any row may go to any sample."""
        return not self._labels

    def _codes(self, argument: str, sizes: list[int]) -> Integers | None:
        """Return each pooled row's index among the distinct labels."""
        if (parts := self._labels.get(argument)) is None:
            return None
        for sample, (cells, *_), size in zip(self.samples, parts, sizes, strict=True):
            if len(cells) != size:
                raise ValueError(
                    f"{argument} has {len(cells)} labels for {sample}, which has {size} rows"
                )
            gaps = [cell is MISSING for cell in cells] if cells.dtype == object else cells != cells
            if np.any(gaps):
                raise ValueError(
                    f"{argument} is missing in row {np.argmax(gaps)} of {sample}; give that row a "
                    "label, or drop it"
                )
        places: dict[Any, int] = {}
        return np.array([places.setdefault(x, len(places)) for x in joined(parts).cells.tolist()])

    def splits(self, sizes: list[int]) -> Splits:
        groups, strata = self._codes("groups", sizes), self._codes("strata", sizes)
        if groups is not None:  # A label is local to its sample.
            keys = groups * len(sizes) + np.arange(len(sizes)).repeat(sizes)
            _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
            if strata is not None and (strata != strata[firsts][groups]).any():
                raise ValueError(
                    "a group has rows in more than one stratum, so it could not change sample "
                    "within one; make the groups finer, or the strata coarser"
                )
        return Splits(sizes, groups, strata)


def count_splits(splits: Splits, n_resamples: Any) -> tuple[int, bool]:
    """Return how many splits to try, and whether those are all possible splits."""
    count = splits.count()
    if isinstance(n_resamples, float) and n_resamples == math.inf:
        if count == math.inf:
            raise ValueError(
                "n_resamples=inf asks for all splits, which are too many; pass a number"
            )
        return int(count), True
    is_whole = isinstance(n_resamples, float) and n_resamples.is_integer()
    wanted = check_count(int(n_resamples) if is_whole else n_resamples, "n_resamples")
    return int(min(count, wanted)), count <= wanted


def warn_if_hopeless(splits: Splits) -> None:
    if (least := splits.least_pvalue()) > LEVEL:
        warn(
            f"the samples can be split in only {splits.count():,} ways, so the p-value cannot be "
            f"under {min(least, 1):.3g}, whatever has changed; it takes more rows or groups, and "
            "strata that the samples share"
        )


def generator_of(rng: Any) -> np.random.Generator | np.random.RandomState:
    if rng is None:  # As in SciPy, this follows `numpy.random.seed`.
        return np.random.RandomState(np.random.get_bit_generator())  # type: ignore[attr-defined]
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a seed, a numpy.random.Generator or None: {error}"
        ) from None


def offshoot_of(generator: np.random.Generator | np.random.RandomState) -> np.random.Generator:
    """Seed a separate stream from a generator, which does not advance."""
    return np.random.default_rng(list(copy.deepcopy(generator).bytes(16)))
