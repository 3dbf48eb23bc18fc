"""What joblib, SciPy and scikit-learn lead users to expect, and work that could never end."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import ragged
from scipy.stats import permutation_test

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein, wasserstein_test
from dchungarian._api import pairwise
from dchungarian._input import options

X, Y = np.random.default_rng(0).normal(size=(2, 20, 2))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_same_bits_on_the_multiprocessing_backend():
    clouds = ragged(120, 2)

    def results(n_jobs):
        return (
            pairwise_wasserstein(clouds, n_jobs=n_jobs),
            DCHungarianWasserstein(n_jobs=n_jobs).fit(clouds).kneighbors(),
            vars(wasserstein_test(X, Y, n_resamples=5000, keep_null=True, rng=0, n_jobs=n_jobs)),
            vars(wasserstein_test(X, Y, stop_after=5, rng=0, n_jobs=n_jobs)),
        )

    wanted = results(None)
    with joblib.parallel_config(backend="multiprocessing"):
        np.testing.assert_equal(results(2), wanted)
        np.testing.assert_equal(results(None), wanted)


@pytest.mark.parametrize(("n_jobs", "wanted"), [(None, 2), (1, 1), (3, 3)])
def test_the_configured_number_of_jobs_is_the_default(n_jobs, wanted, monkeypatch):
    seen, parallel, run = [], joblib.Parallel, options.Run
    monkeypatch.setattr(joblib, "Parallel", lambda **o: seen.append(o["n_jobs"]) or parallel(**o))
    monkeypatch.setattr(options, "Run", lambda *a: seen.append(a[0]) or run(*a))
    with joblib.parallel_config(n_jobs=2):
        pairwise_wasserstein([X, Y], n_jobs=n_jobs)
        wasserstein_test(X, Y, n_resamples=9, n_jobs=n_jobs)
        emd_dc(*np.random.default_rng(0).random((2, 400, 2)), n_jobs=n_jobs)
    assert seen == [wanted] * 3


def test_no_rng_follows_the_global_seed_as_in_scipy():
    x, y = X[:, 0], Y[:, 0]
    np.random.seed(0)  # noqa: NPY002
    wanted = [permutation_test((x, y), emd_dc, n_resamples=30).null_distribution for _ in "12"]
    np.random.seed(0)  # noqa: NPY002
    found = [wasserstein_test(x, y, n_resamples=30, keep_null=True).null_distribution for _ in "12"]
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize("method", ["fit", "fit_transform"])
def test_a_fit_that_fails_leaves_the_estimator_as_it_was(method):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 4)), columns=list("abcd"))
    estimator = DCHungarianWasserstein(dim=2, n_neighbors=2).fit(table)
    before, wanted = dict(vars(estimator)), estimator.transform(table).toarray()
    other = table.set_axis(list("wxyz"), axis=1)
    with pytest.raises(ValueError, match=r"NaN|at least 3 fitted"):
        getattr(estimator, method)(other * np.nan if method == "fit" else other[:2])
    assert vars(estimator).keys() == before.keys()
    assert all(vars(estimator)[name] is value for name, value in before.items())
    assert np.array_equal(estimator.transform(table).toarray(), wanted)


@pytest.mark.parametrize("call", [pairwise_wasserstein, DCHungarianWasserstein().fit_transform])
def test_a_matrix_that_cannot_fit_is_refused_before_any_cloud_is_read(call, monkeypatch):
    monkeypatch.setattr(pairwise, "available_bytes", lambda: 10**10)
    monkeypatch.setattr(pairwise, "has_room", lambda *_: False)
    long = {"g": np.arange(200_000), "x": np.full(200_000, np.nan)}
    for clouds in (
        np.broadcast_to(np.nan, (200_000, 5, 2)),
        [None] * 200_000,
        pd.DataFrame(long).groupby("g"),
        pl.DataFrame(long).group_by("g"),
    ):
        with pytest.raises(ValueError, match=r"200,000 x 200,000 .* 320.0 GB.*n_neighbors"):
            call(clouds)


@pytest.mark.filterwarnings("error")
def test_work_that_would_take_days_is_announced():
    points = np.random.default_rng(0).random((200_000, 2))
    with pytest.raises(UserWarning, match=r"200,000 points.*method='auto'"):
        emd_dc(points, points, method="reference")
    with pytest.raises(UserWarning, match=r"1,000,000,000,000 splits.*stop_after"):
        wasserstein_test(points[:50], points[50:100], n_resamples=10**12)
    assert wasserstein_test([0, 1, 2], [5, 6, 7], n_resamples=10**12).n_resamples == 20
