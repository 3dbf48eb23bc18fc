"""The permutation test of whether two samples come from one distribution."""

import copy
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.batch.permutations import Pool, judge_splits, pool_of, split_distances, with_neighbours
from .._input.clouds import Reader
from .._input.design import Design, count_splits, generator_of, offshoot_of, warn_if_hopeless
from .._input.doubts import warn
from .._input.options import MetricLike, check_count, check_flag
from .._input.samples import read_samples
from .._results.pickles import public
from .._results.two_sample import WassersteinTestResult
from .explain import explanation
from .pace import pace_notice
from .parallel import progress_of, results_of
from .ranks import ranks_of, require_metric_for_ranks

# A chunk of resamples has about this many points, and takes a few hundredths of a second.
_CHUNK_POINTS = 16_000
_LONGEST_CHUNK = 128
# Preparing what the splits share takes as long as solving two, so it needs this many to go.
_WORTH_SHARING = 4
# Warn if all resamples together have _ENDLESS_POINTS points, which takes hours or more. Fewer than
# _MANY_RESAMPLES resamples are normal at any sample size, and get no warning.
_ENDLESS_POINTS, _MANY_RESAMPLES = 10**10, 10**5


def _chunks(
    pool: Pool, draws: Iterator[Any], first: float, shared_from: float
) -> Iterator[tuple[Pool, np.ndarray]]:
    """Batch the splits as masks of the first sample, in the pool's order.

    Chunks grow from the `first` length, so that a test that stops early wastes few solves. From
    draw number `shared_from` on, the splits share the work of finding neighbours.
    """
    size = len(pool.order)
    longest = min(1 + _CHUNK_POINTS // size, _LONGEST_CHUNK)
    length, drawn = int(min(first, longest)), 0
    while batch := list(itertools.islice(draws, length)):
        if drawn >= shared_from:
            pool, shared_from = with_neighbours(pool, int((batch[0] == 0).sum())), math.inf
        drawn += len(batch)
        length = min(length + 1 + length // 2, longest)
        yield pool, (np.array(batch) == 0)[:, pool.order]


def _warn_if_endless(count: int, size: int) -> None:
    if count >= _MANY_RESAMPLES and count * size >= _ENDLESS_POINTS:
        warn(
            f"n_resamples asks for {count:,} splits of {size:,} points, which can take days; "
            "9,999 give a p-value down to 0.0001, and stop_after=20 ends a test early once it "
            "cannot be significant"
        )


@public
def wasserstein_test(
    x: Any,
    y: Any,
    *,
    p: float = 1,
    metric: MetricLike = "euclidean",
    preprocess: Any = None,
    groups: Any = None,
    strata: Any = None,
    ranks: bool = False,
    explain: bool = False,
    n_resamples: int = 999,
    stop_after: int | None = None,
    keep_null: bool = False,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> WassersteinTestResult:
    """Test whether two samples come from one distribution, by permuting them.

    The statistic is the exact p-Wasserstein distance. The p-value is ``(1 + k) / (1 + B)``, where
    k of B random splits of the pooled sample reach the observed distance, to within rounding.

    Parameters
    ----------
    x, y : array_like of shape (n, d) and (m, d)
        The samples, in any form that `emd_dc` takes. With `preprocess`, they may also hold text,
        categories and missing values. They are never modified.
    p, metric
        As in `emd_dc`.
    preprocess : "auto" or scikit-learn transformer, optional
        How to turn rows into points. It sees the pooled rows, but not which sample each is from, so
        the p-value stays valid. A transformer is cloned and fitted once. "auto" is for a raw table:
        numbers are divided by a robust spread, far ones are drawn in, and missing ones are filled
        and flagged. Text, categories and booleans are one-hot encoded. Constant columns are left
        out. A column of dates, identifiers or row numbers is an error.
    groups, strata : optional
        As in `drift_test`. Without them, the rows must be independent.
    ranks : bool, default False
        First replace each point of the pooled sample by its multivariate rank: its partner in the
        p=2 matching to an equal number of Halton points in the unit cube. Use it for heavy tails or
        columns in different units. It has less power against a change of scale. `rng` breaks ties.
    explain : bool, default False
        Also say what changed, in the result's `baseline`, `by_column` and `by_row`. It takes nine
        more solves, and changes neither the statistic nor the p-value.
    n_resamples : int, default 999
        The number of random splits. If no more than this many splits exist, each is tried once and
        the p-value is exact.
    stop_after : int, optional
        Stop early, by Besag and Clifford's rule: once ``h = stop_after`` random splits have reached
        the observed distance, stop and report ``h / L``, where L is the number drawn so far.
    keep_null : bool, default False
        Compute and keep the distance of every split. Otherwise a split is not solved if a cheap
        plan shows that it is under the observed distance, which gives the same p-value sooner.
    rng : int, numpy.random.Generator or None
        As in SciPy, where None follows `numpy.random.seed`. The same seed gives the same result for
        any `n_jobs` and joblib backend.
    n_jobs : int, optional
        The number of joblib workers: threads, unless `joblib.parallel_config` says otherwise.
    progress : bool, default False
        Show a progress bar that counts resamples. Without one, a test that will take over a minute
        says so once, if it runs in a terminal or a notebook.

    Returns
    -------
    WassersteinTestResult

    See Also
    --------
    drift_test : Finds more kinds of change, says where they are, and is far faster on large tables.

    References
    ----------
    Besag and Clifford, "Sequential Monte Carlo p-values", Biometrika 78 (1991).

    Deb and Sen, "Multivariate rank-based distribution-free nonparametric testing using measure
    transportation", Journal of the American Statistical Association 118 (2023).

    Examples
    --------
    >>> import numpy as np
    >>> from dchungarian import wasserstein_test
    >>> x, y = np.random.default_rng(0).normal(size=(2, 200, 2))
    >>> wasserstein_test(x, y + 1, rng=0).pvalue
    0.001
    >>> wasserstein_test(x * [1, 100], (y + [1, 0]) * [1, 100], ranks=True, rng=0).pvalue
    0.001

    A raw table, in which the share of one category changes:

    >>> may = {"delay": x[:, 0], "airport": ["JFK", "LGA", "LGA", None] * 50}
    >>> june = {"delay": y[:, 0], "airport": ["JFK", "JFK", "JFK", None] * 50}
    >>> result = wasserstein_test(may, june, preprocess="auto", explain=True, rng=0)
    >>> result.pvalue, list(result.by_column)
    (0.001, ['airport', 'delay'])
    """
    check_flag(explain, "explain")
    if check_flag(ranks, "ranks"):
        require_metric_for_ranks(metric)
    reader, generator = Reader(metric, p), generator_of(rng)
    ground, offshoot = reader.ground, offshoot_of(generator)
    design = Design({"x": x, "y": y}, groups, strata)
    samples = read_samples(design.samples["x"], design.samples["y"], reader, preprocess, offshoot)
    first, second = samples.x, samples.y
    n, size = len(first), len(first) + len(second)
    splits = design.splits([n, size - n])
    count, complete = count_splits(splits, n_resamples)
    if not design.is_plain:
        warn_if_hopeless(splits)
    enough = math.inf if stop_after is None else check_count(stop_after, "stop_after")
    _warn_if_endless(count, size)
    if ranks:
        first, second = np.split(ranks_of(np.concatenate([first, second]), generator, n_jobs), [n])
    pool = pool_of(ground, first, second)
    # Splits are drawn ahead, from a copy. The caller's generator advances only by those used.
    ahead = copy.deepcopy(generator)
    draws: Iterator[Any] = (splits.draw(ahead) for _ in range(count))
    if complete:
        draws, enough = splits.every(), math.inf

    values: list[float] = []
    reached = 0
    work = split_distances if keep_null else judge_splits
    # A test that stops early needs about twice `enough` splits if the samples do not differ.
    shared_from = 0.0 if enough == math.inf else 4 * enough
    if keep_null or count - shared_from < _WORTH_SHARING:
        shared_from = math.inf
    note_pace = pace_notice(count, enough, progress)
    with (
        progress_of(count, "resample", progress) as advance,
        results_of(work, _chunks(pool, draws, enough, shared_from), n_jobs) as results,
    ):
        for value in itertools.chain.from_iterable(results):
            values.append(value)
            reached += value >= pool.threshold
            advance(1)
            note_pace(len(values), reached)
            if reached == enough:
                break
    used = len(values)
    if not complete and isinstance(
        rng, np.random.Generator | np.random.BitGenerator | np.random.RandomState | None
    ):
        for _ in range(used):
            splits.draw(generator)
    pvalue = reached / used if complete or reached == enough else (1 + reached) / (1 + used)
    null = ground.metric.shown(np.array(values)) if keep_null else None
    fields = {}
    if explain:
        samples = samples._replace(x=first, y=second)
        fields = explanation(ground, samples, splits, offshoot, n_jobs, progress)
    return WassersteinTestResult(ground.metric.shown(pool.observed), pvalue, used, null, **fields)
