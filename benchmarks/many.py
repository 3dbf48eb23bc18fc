"""Benchmarks of the two-sample tests."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import NO_CAP, Setting, floor, require_agreement, timed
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
