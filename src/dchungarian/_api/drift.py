"""The test of whether tables differ in any way, and where."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.batch.splits import Splits
from .._core.drift.combine import Verdict, families_for, measure, verdict
from .._core.drift.family import Family
from .._core.drift.neighbours import local_surplus
from .._core.drift.survey import survey_of
from .._core.drift.table import Column
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run
from .._input.cells import read_columns
from .._input.design import LEVEL, Design, count_splits, generator_of, warn_if_hopeless
from .._input.doubts import warn
from .._input.encoding import encoded
from .._input.labels import listed
from .._input.options import check_flag, check_jobs
from .._input.raw_tables import RawTable, read_raw_table
from .._results.changes import column_panel, distance_of, note_on, pair_panel
from .._results.drift import LISTED_COLUMNS, ColumnDrift, DriftTestResult
from .._results.pickles import public
from .parallel import all_results

# A chunk has about this many labels, but its number of splits stays within these limits.
_CHUNK_LABELS, _CHUNK_SPLITS = 1 << 23, (128, 512)
# The result has this many pairs. Its picture has this many panels, at most two of them for pairs.
_PAIRS, _PANELS = 5, 6


def _with_categories(table: RawTable, categorical: Any) -> RawTable:
    """Mark the columns whose numbers are codes."""
    if categorical is None:
        return table
    names = [categorical] if isinstance(categorical, str | int) else list(categorical)
    if unknown := [name for name in names if name not in table.labels]:
        raise ValueError(
            f"categorical names {listed(unknown)}, but the columns are {listed(table.labels)}"
        )
    columns = [
        column._replace(is_categorical=column.is_categorical or label in names)
        for label, column in zip(table.labels, table.columns, strict=True)
    ]
    return table._replace(columns=columns)


def _usable(table: RawTable) -> tuple[dict[Any, Column], dict[Any, str]]:
    """Return the columns to compare, and the reason for leaving out each of the others."""
    columns, ignored = {}, {}
    for label, column in zip(table.labels, read_columns(table, may_ignore=True), strict=True):
        if isinstance(column, str):
            ignored[label] = column
        elif np.count_nonzero(column.counts()) == 1:
            ignored[label] = "a constant" if len(column.levels) else "all missing"
        else:
            columns[label] = column
    if not columns and not {"a constant", "all missing"} & set(ignored.values()):
        reasons = ", ".join(f"{name!r} is {reason}" for name, reason in ignored.items())
        raise ValueError(f"no column is left to compare: {reasons}; derive columns from them")
    return columns, ignored


def _measured(
    families: list[Family], splits: Splits, given: list[Integers], seed: int, more: int, run: Run
) -> list[Floats]:
    """Measure the `given` splits, and then `more` random ones."""
    generator = np.random.default_rng(seed)
    return measure(families, splits, [*given, *(splits.draw(generator) for _ in range(more))], run)


def _chunks(
    splits: Splits, total: int, complete: bool, rng: np.random.Generator
) -> Iterator[tuple[list[Integers], int, int]]:
    """Cut a `total` of splits, the observed one first, into chunks with a seed each."""
    known = splits.every() if complete else iter([splits.observed])
    size = int(np.clip(_CHUNK_LABELS // splits.observed.size // 64 * 64, *_CHUNK_SPLITS))
    for done in range(0, total, size):
        given = list(itertools.islice(known, size))
        yield given, int(rng.integers(2**63)), min(size, total - done) - len(given)


def _described(found: Verdict, columns: dict[Any, Column], labels: Integers) -> dict[str, Any]:
    """Return the result's fields that name columns."""
    names = list(columns)
    ranked = [(names[at], pvalue) for at, pvalue in found.by_column.items()]
    strongest = itertools.islice(found.by_pair.items(), _PAIRS)
    by_pair = {(names[a], names[b]): pvalue for (a, b), pvalue in strongest}
    pairs = [(pair, pvalue) for pair, pvalue in by_pair.items() if pvalue <= LEVEL][:2]
    shown = [item for item in ranked if item[1] <= LEVEL] or ranked[: 3 - len(pairs)]
    panels = [column_panel(columns[x], labels, x, p) for x, p in shown[: _PANELS - len(pairs)]]
    panels += [pair_panel([columns[x] for x in pair], labels, pair, p) for pair, p in pairs]
    return {
        "by_column": {x: ColumnDrift(p, distance_of(columns[x], labels)) for x, p in ranked},
        "by_pair": by_pair,
        "_notes": [note_on(columns[x], labels) for x, p in ranked[:LISTED_COLUMNS] if p <= LEVEL],
        "_panels": panels,
    }


@public
def drift_test(
    *samples: Any,
    categorical: Any = None,
    groups: Any = None,
    strata: Any = None,
    n_resamples: int = 999,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> DriftTestResult:
    """Test whether two or more tables come from one distribution, and say where they differ.

    The pooled rows are split at random many times. Each split is looked at in many ways: by column,
    by pair of columns, along principal axes, in clusters, and among nearest neighbours. These views
    are combined into one statistic, and the p-value is the observed split's rank by it.

    Parameters
    ----------
    *samples : tables or arrays
        Frames, dicts of columns, lists of records or arrays, with no preparation. They may hold
        text, categories and missing values. Named columns are aligned by name. Dates, identifiers,
        row numbers and constants are left out, and the result lists them.
    categorical : name or list of names, optional
        The columns whose numbers are codes, such as postcodes.
    groups : name, or one array for each sample, optional
        Rows of one group, such as a day or a patient, are not independent, and change sample
        together. A label is local to its sample. Without this, the rows must be independent.
    strata : name, or one array for each sample, optional
        Rows change sample only within their stratum, whose label all samples share. Paired data has
        a stratum for each pair. A column that `groups` or `strata` names is not compared.
    n_resamples : int, default 999
        The number of random splits. If no more than this many exist, each is tried once.
    rng : int, numpy.random.Generator or None
        As in SciPy. The same seed gives the same result for any `n_jobs` and joblib backend.
    n_jobs : int, optional
        The number of joblib workers: threads, unless `joblib.parallel_config` says otherwise.
    progress : bool, default False
        Show a progress bar that counts splits.

    Returns
    -------
    DriftTestResult

    See Also
    --------
    wasserstein_test : Tests by the exact distance between whole rows, under any metric.

    Examples
    --------
    >>> import numpy as np
    >>> from dchungarian import drift_test
    >>> x, y = np.random.default_rng(0).normal(size=(2, 400, 10))
    >>> y[:, 3] += 0.5
    >>> result = drift_test(x, y, rng=0)
    >>> result.pvalue, [name for name, column in result.by_column.items() if column.pvalue < 0.05]
    (0.001, [3])
    """
    if len(samples) < 2:
        raise TypeError(
            f"drift_test needs two or more samples, not {len(samples)}; to pass a list of them, "
            "write drift_test(*tables)"
        )
    check_jobs(n_jobs)
    check_flag(progress, "progress")
    blind = np.random.default_rng(list(generator_of(rng).bytes(16)))
    design = Design({f"sample {at}": data for at, data in enumerate(samples)}, groups, strata)
    table = _with_categories(read_raw_table(design.samples), categorical)
    splits = design.splits(list(table.samples.values()))
    (count, complete), (columns, ignored) = count_splits(splits, n_resamples), _usable(table)
    total, labels = count + (not complete), splits.observed
    warn_if_hopeless(splits)
    if not complete and 1 / total > LEVEL:
        warn(f"with n_resamples={count}, the p-value cannot be under {1 / total:.3g}; raise it")
    found, surplus = Verdict(1.0, {}, {}), np.zeros(labels.size)
    if columns:
        survey = survey_of(encoded(list(columns.values()), np.float32)[0], blind)
        families = families_for(list(columns.values()), survey, blind)
        chunks = [(families, splits, *chunk) for chunk in _chunks(splits, total, complete, blind)]
        bar = total, "split", progress
        parts = all_results(_measured, chunks, n_jobs, bar, lambda part: part[0].shape[-1])
        measured = [np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]
        found, surplus = verdict(families, measured, len(columns)), local_surplus(survey, labels)
    return DriftTestResult(
        found.pvalue,
        by_row=tuple(table.by_sample(surplus)),
        ignored=ignored,
        n_resamples=total - 1,
        **_described(found, columns, labels),
    )
