"""`paired_wasserstein` against `emd_dc`, pair by pair."""

import joblib
import numpy as np
import pandas as pd
import pytest

from dchungarian import emd_dc, paired_wasserstein

X, Y = np.random.default_rng(0).random((2, 12, 9, 2))


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "haversine", "canberra"])
@pytest.mark.parametrize("options", [{}, {"p": 2.5}, {"mass": 0.6}])
@pytest.mark.parametrize("form", [np.asarray, list, np.ndarray.tolist, np.float32])
def test_each_pair(form, options, metric, path):
    x, y = form(X), form(Y[:, 2:])
    wanted = [emd_dc(a, b, metric=metric, **options) for a, b in zip(x, y, strict=True)]
    np.testing.assert_allclose(paired_wasserstein(x, y, metric=metric, **options), wanted, 1e-12)


def test_lines_shared_points_histograms_and_large_clouds():
    rng = np.random.default_rng(1)
    large = [rng.normal(size=(size, 3)) for size in (700, 5, 400, 650, 4, 400)]
    cases = (
        (X[..., :1], Y[..., :1], {}),
        (X, np.concatenate([Y[:, :3], X[:, ::-2]], axis=1), {}),
        (X, Y, {"support": "grid"}),
        (large[:3], large[3:], {}),
    )
    for x, y, options in cases:
        wanted = [emd_dc(a, b, **options) for a, b in zip(x, y, strict=True)]
        np.testing.assert_allclose(paired_wasserstein(x, y, **options), wanted, 1e-12)
    assert not paired_wasserstein(X, X[:, ::-1]).any()


def test_keys_are_aligned():
    first, second = (
        {key: stack[key] for key in keys} for stack, keys in ((X, (3, 1)), (Y, (1, 3)))
    )
    wanted = paired_wasserstein(X[[3, 1]], Y[[3, 1]])
    np.testing.assert_allclose(paired_wasserstein(first, second), wanted, 1e-12)
    table = pd.DataFrame(Y[[1, 3]].reshape(-1, 2)).assign(key=np.repeat([1, 3], 9))
    np.testing.assert_allclose(paired_wasserstein(first, table.groupby("key")), wanted, 1e-12)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_same_bits_on_workers(backend):
    x, y = np.random.default_rng(2).random((2, 900, 12, 3))
    with joblib.parallel_config(backend, n_jobs=2):
        shared = paired_wasserstein(x, y)
    np.testing.assert_array_equal(shared, paired_wasserstein(x, y))


def test_errors_name_the_cloud():
    spoiled = Y.copy()
    spoiled[7, 2, 1] = np.nan
    with pytest.raises(ValueError, match=r"cloud 7 of Y contains NaN.*row 2"):
        paired_wasserstein(X, spoiled)
    with pytest.raises(ValueError, match="same number of clouds, not 12 and 11"):
        paired_wasserstein(X, Y[1:])
    with pytest.raises(ValueError, match="same dimension"):
        paired_wasserstein(X, np.dstack([Y, Y]))
