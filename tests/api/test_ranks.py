"""The two-sample test on multivariate ranks."""

import numpy as np
import pytest
from oracles import costs_of, exactly, pot_plan
from scipy.optimize import linear_sum_assignment
from scipy.stats.qmc import Halton

from dchungarian import wasserstein_test
from dchungarian._api.ranks import ranks_of


def by_scipy(points):
    targets = Halton(points.shape[1], scramble=False).random(len(points))
    return targets[linear_sum_assignment(costs_of(points, targets, 2))[1]]


def ranked(points, seed=0):
    return ranks_of(points, np.random.default_rng(seed), None)


@pytest.mark.parametrize(("n", "d"), [(1, 2), (40, 1), (40, 2), (40, 9), (500, 2), (500, 3)])
@pytest.mark.parametrize("kind", ["normal", "wide", "cauchy"])
def test_ranks_are_the_partners_among_halton_points(kind, n, d):
    rng = np.random.default_rng(0)
    points = rng.standard_cauchy((n, d)) if kind == "cauchy" else rng.normal(size=(n, d))
    points[:, 0] *= 1000 if kind == "wide" else 1
    np.testing.assert_array_equal(ranked(points), by_scipy(points))


@pytest.mark.parametrize("n", [60, 500])
def test_scale_offset_and_the_reach_of_an_outlier_change_no_rank(n):
    points = np.random.default_rng(0).normal(size=(n, 2))
    points[0] = 1e6, 0
    wanted = by_scipy(points)
    for moved in points * 1e-300, points * 1e300, points + 1e7, np.r_[[[1e14, 0]], points[1:]]:
        np.testing.assert_array_equal(ranked(moved), wanted)


@pytest.mark.parametrize(("p", "metric"), [(1, "euclidean"), (2, "cityblock"), (1, "canberra")])
def test_the_statistic_is_the_distance_between_the_ranks(p, metric):
    pooled = np.random.default_rng(0).normal(size=(50, 2))
    x, y = np.split(pooled.copy(), [20])
    result = wasserstein_test(x, y, p=p, metric=metric, ranks=True, n_resamples=9, rng=0)
    assert result.statistic**p == exactly(pot_plan(*np.split(by_scipy(pooled), [20]), p, metric)[1])
    np.testing.assert_array_equal(np.r_[x, y], pooled)


def test_ties_are_broken_by_the_rng_alone():
    x = np.zeros((30, 2))
    results = [
        tuple(wasserstein_test(x, x, ranks=True, n_resamples=99, rng=rng, n_jobs=n_jobs))
        for rng, n_jobs in [(0, 1), (0, 2), (1, 1)]
    ]
    assert results[0] == results[1] != results[2]


def rejections(draw, trials, **options):
    """With 19 resamples, the first that reaches the statistic rules a rejection out."""
    rng = np.random.default_rng(0)
    results = (
        wasserstein_test(*draw(rng), n_resamples=19, stop_after=1, rng=rng, **options)
        for _ in range(trials)
    )
    return sum(result.pvalue <= 0.05 for result in results)


def in_order(*samples):
    return [sample[np.lexsort(sample.T)] for sample in samples]


NULLS = {
    "continuous": lambda rng: rng.normal(size=(2, 20, 2)),
    "tied": lambda rng: rng.integers(0, 2, (2, 20, 2)),
    "constant": lambda rng: np.ones((2, 20, 2)),
    "unequal": lambda rng: (rng.normal(size=(8, 2)), rng.normal(size=(31, 2))),
    "sorted": lambda rng: in_order(rng.poisson(1, (12, 2)), rng.poisson(1, (31, 2))),
    "sorted on the line": lambda rng: in_order(*rng.poisson(1, (2, 20, 1))),
}


@pytest.mark.parametrize("draw", NULLS.values(), ids=NULLS)
def test_level(draw):
    """400 trials at 5% give 8 to 35 rejections, 999 times in 1,000."""
    assert 8 <= rejections(draw, 400, ranks=True) <= 35


def test_many_tied_points_do_not_get_their_ranks_by_sample():
    """Each sample's mean rank has a standard error of 0.01 at most."""
    pooled = np.tile(np.sort(np.random.default_rng(0).integers(0, 2, (500, 2)), axis=0), (2, 1))
    np.testing.assert_allclose(ranked(pooled)[:500].mean(axis=0), 0.5, atol=0.03)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal([[[0, 0]], [[1, 0]]], [1, 20], (2, 60, 2)),
        lambda rng: rng.normal(size=(2, 60, 2)) / rng.normal(size=(2, 60, 1)) + [[[0]], [[1]]],
    ],
    ids=["wide column", "heavy tails"],
)
def test_ranks_see_what_the_plain_test_misses(draw):
    assert rejections(draw, 40, ranks=True) >= 33
    assert rejections(draw, 40) <= 20


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"metric": "haversine"}, ValueError, "ranks=True.*'haversine' means nothing"),
        ({"metric": "cosine"}, ValueError, "ranks=True.*'cosine' means nothing"),
        ({"ranks": "yes"}, TypeError, "ranks must be True or False"),
    ],
)
def test_errors(options, error, message):
    with pytest.raises(error, match=message):
        wasserstein_test(np.eye(2), np.eye(2), **{"ranks": True, **options})
