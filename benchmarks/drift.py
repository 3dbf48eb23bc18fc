"""The power, level and speed of the two-sample tests, beside their rivals."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from changes import CHANGES, NULLS, changed, unchanged
from measure import Setting, timed
from scipy import stats
from scipy.spatial.distance import cdist

from dchungarian import drift_test, wasserstein_test

# With 99 resamples, a test that reaches the observed distance 5 times cannot reject at 5%.
_by_distance = partial(wasserstein_test, n_resamples=99, stop_after=6)


def _rivals(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """Return the p-values. MMDAgg ranks the least p-value of 12 kernels among the splits."""
    pooled, signs = np.concatenate([x, y]), np.repeat([1 / len(x), -1 / len(y)], [len(x), len(y)])
    splits = np.vstack([signs, rng.permuted(np.tile(signs, (299, 1)), axis=1)]).astype(np.float32)

    def pvalues(kernel: np.ndarray) -> np.ndarray:
        return stats.rankdata(-((splits @ kernel) * splits).sum(axis=1), "max") / len(splits)

    found = []
    for metric, power in ("cityblock", 1), ("euclidean", 2):
        distances = cdist(pooled, pooled, metric).astype(np.float32)
        low, high = np.quantile(distances[0][distances[0] > 0], [0.01, 0.95])
        for width in np.geomspace(low / 2, high * 2, 6, dtype=np.float32):
            found.append(pvalues(np.exp(-np.minimum((distances / width) ** power, 30))))
    least = np.min(found, axis=0)
    return {
        "MMDAgg": (least <= least[0]).mean(),
        "energy": pvalues(-distances)[0],
        "Kolmogorov-Smirnov": x.shape[1] * stats.ks_2samp(x, y).pvalue.min(),
    }


def power(setting: Setting) -> Iterator[dict]:
    """Give the percentage of 200 trials in which each test rejects at the 5% level."""
    rng, rows = np.random.default_rng(0), []
    for name in [name for name in CHANGES if setting.data or name != "cytometry"]:
        trials = []
        for _ in range(setting.size(200)):
            x, y = changed(name, rng, setting.data)
            ours = drift_test(x, y, rng=rng).pvalue, _by_distance(x, y, rng=rng).pvalue
            rivals = _rivals(x, y, rng)
            trials.append([*ours, *rivals.values()])
        tests = "`drift_test`", "`wasserstein_test`", *rivals
        rows.append(100 * (np.array(trials) <= 0.05).mean(axis=0))
        yield {"change": CHANGES[name], **dict(zip(tests, rows[-1], strict=True))}
    yield {"change": "**Mean**", **dict(zip(tests, np.mean(rows, axis=0), strict=True))}


def level(setting: Setting) -> Iterator[dict]:
    """Give the percentage of 1,000 trials that reject at 5%, where nothing has changed."""
    rng, trials = np.random.default_rng(0), range(setting.size(1000))
    for name in NULLS:
        found = []
        for _ in trials:
            samples, design = unchanged(name, rng)
            found.append([drift_test(*samples, n_resamples=199, rng=rng, **design).pvalue])
            if len(samples) == 2:
                found[-1] += [_by_distance(*samples, preprocess="auto", rng=rng, **design).pvalue]
        ours, *other = 100 * (np.array(found) <= 0.05).mean(axis=0)
        yield {"case": name, "`drift_test`": ours, "`wasserstein_test`": (*other, None)[0]}
    least = []
    for _ in trials:
        x, y = unchanged("ties", rng)[0]
        by_column = drift_test(x, y + np.eye(6)[0], n_resamples=199, rng=rng).by_column
        least.append(min(column.pvalue for name, column in by_column.items() if name))
    share = 100 * np.mean(np.array(least) <= 0.05)
    yield {
        "case": "any other column, when one has moved",
        "`drift_test`": share,
        "`wasserstein_test`": None,
    }


def drift_speed(setting: Setting) -> Iterator[dict]:
    """Time `drift_test` on normal samples with no change, beside `ks_2samp` on their columns."""
    rng = np.random.default_rng(0)
    for rows, columns in (300, 20), (30_000, 20), (300_000, 20), (5000, 768):
        x, y = rng.normal(size=(2, setting.size(rows), columns))
        seconds = timed(partial(drift_test, x, y, rng=0), 1 if rows > 1e5 else 3)[1]
        peer = timed(partial(stats.ks_2samp, x, y), 3)[1]
        yield {
            "rows": rows,
            "columns": columns,
            "seconds": seconds,
            "times `ks_2samp`": seconds / peer,
        }
