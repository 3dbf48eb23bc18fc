"""Benchmarks of the two-sample tests."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from measure import NO_CAP, Setting, floor, require_agreement, timed
from scipy import stats
from scipy.spatial.distance import cdist
from workloads import make

import dchungarian
from dchungarian._api.ranks import ranks_of


def _pvalue_by_pot(x: np.ndarray, y: np.ndarray, resamples: int) -> float:
    import ot

    pooled, rng = np.concatenate([x, y]), np.random.default_rng(0)
    orders = [np.arange(len(pooled)), *(rng.permutation(len(pooled)) for _ in range(resamples))]
    halves = (np.split(pooled[order], 2) for order in orders)
    values = np.array([ot.emd2([], [], cdist(*half), numItermax=NO_CAP) for half in halves])
    return float((values >= values[0]).mean())


def two_sample(setting: Setting) -> Iterator[dict]:
    """500 Gaussian points a side and 499 resamples, beside the same splits through `ot.emd2`."""
    x, y = np.random.default_rng(0).normal(size=(2, setting.size(500), 2))
    resamples = setting.size(499)
    dchungarian.wasserstein_test(x, y, n_resamples=3)
    _pvalue_by_pot(x, y, 1)
    for shift in 0.0, 0.5:
        wanted, loop = timed(partial(_pvalue_by_pot, x, y + shift, resamples))
        result, seconds = timed(
            partial(dchungarian.wasserstein_test, x, y + shift, n_resamples=resamples, rng=0)
        )
        require_agreement(result.pvalue, wanted)
        times = {"ours (s)": seconds, "POT loop (s)": loop, "times faster": loop / seconds}
        yield {"shift": shift, "p-value": result.pvalue, **times}


def _energy_pvalue(x: np.ndarray, y: np.ndarray, resamples: int, rng: np.random.Generator) -> float:
    pooled = np.concatenate([x, y])
    signs = np.r_[np.full(len(x), 1 / len(x)), np.full(len(y), -1 / len(y))]
    splits = np.vstack([signs, rng.permuted(np.tile(signs, (resamples, 1)), axis=1)])
    energies = -((splits @ cdist(pooled, pooled)) * splits).sum(axis=1)
    return float((energies >= energies[0] * (1 - 1e-12)).mean())


def _by_column_pvalue(x: np.ndarray, y: np.ndarray) -> float:
    return x.shape[1] * float(stats.ks_2samp(x, y).pvalue.min())


def _sorted(points: np.ndarray) -> np.ndarray:
    return points[np.lexsort(points.T)]


def _cases(normal: Callable[..., np.ndarray]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    x, y = normal(size=(2, 100, 2))
    wide = normal(size=(2, 100, 10))
    return {
        "none": (x, y),
        "none, rounded to integers": (x.round(), y.round()),
        "none, rounded, each sample sorted": (_sorted(x.round()), _sorted(y.round())),
        "none, 30 against 100 points": (x[:30], y),
        "shift by 0.3": (x, y + 0.3),
        "scale by 1.4": (x, y * 1.4),
        "correlation 0.7, same margins": (x, y @ np.array([[1, 0.7], [0, np.sqrt(0.51)]])),
        "shift by 0.6 in one of 10 columns": (wide[0], wide[1] + 0.6 * np.eye(10)[0]),
        "shift by 0.6 beside a column 20 times as wide": (x * [1, 20], y * [1, 20] + [0.6, 0]),
        "the same, 1,000 times as wide": (x * [1, 1000], y * [1, 1000] + [0.6, 0]),
        "shift by 0.6, Cauchy tails": (x / normal(size=(100, 1)), y / normal(size=(100, 1)) + 0.6),
    }


def power(setting: Setting) -> Iterator[dict]:
    """How often four tests reject at the 5% level, with 100 points a side and 99 resamples."""
    rng, trials, rejected = np.random.default_rng(0), setting.size(200), {}
    test = partial(dchungarian.wasserstein_test, n_resamples=99, stop_after=5, rng=rng)
    for _ in range(trials):
        for case, (x, y) in _cases(rng.normal).items():
            ours = [test(x, y, ranks=ranks).pvalue for ranks in (False, True)]
            pvalues = np.array([*ours, _by_column_pvalue(x, y), _energy_pvalue(x, y, 99, rng)])
            rejected[case] = rejected.get(case, 0) + (pvalues <= 0.05)
    for case, counts in rejected.items():
        names = "Wasserstein (%)", "on ranks (%)", "Kolmogorov-Smirnov (%)", "energy (%)"
        yield {"difference": case, **dict(zip(names, 100 * counts / trials, strict=True))}


def ranking(setting: Setting) -> Iterator[dict]:
    """Time the ranks of 100,000 pooled points, beside a k-d tree's search of uniform clouds."""
    rng, shape = np.random.default_rng(0), (setting.size(100_000), 2)
    ranks_of(rng.random((2000, 2)), rng, None)
    samples = {
        "normal": rng.normal(size=shape),
        "one column 1,000 times as wide": rng.normal(0, (1, 1000), shape),
        "Cauchy tails": rng.standard_cauchy(shape),
    }
    for name, points in samples.items():
        seconds = timed(partial(ranks_of, points, rng, None), 3)[1]
        yield {"pooled sample": name, "seconds": seconds, "floors": seconds / floor(len(points))}


def wide_tests(setting: Setting) -> Iterator[dict]:
    """Time a test of 5,000 rows a side with 999 resamples, beside one distance between them."""
    for name in "cells", "table":
        x, y = make(name, setting.size(5000))[:2]
        test = partial(dchungarian.wasserstein_test, x, y, rng=0)
        one = timed(partial(dchungarian.emd_dc, x, y), 5)[1]
        result, seconds = timed(partial(test, n_resamples=setting.size(999)))
        row = {"workload": name, "p-value": result.pvalue, "seconds": seconds}
        yield {**row, "times one `emd_dc`": seconds / one}
