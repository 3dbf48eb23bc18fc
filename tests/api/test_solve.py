"""The forms of input, the choice of method, and the options."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import clouds, exactly, solved
from scipy.stats import wasserstein_distance

from dchungarian import emd_dc, solve


@pytest.mark.parametrize("m", [30, 500, 700])
def test_emd_dc_is_the_distance_of_solve(m):
    a, b = clouds("like", min(m, 500), m, 2)
    distance = emd_dc(a, b, p=1.5)
    assert type(distance) is float
    assert distance == solve(a, b, p=1.5).distance


def test_samples_on_the_line_as_in_scipy():
    rng = np.random.default_rng(0)
    x, y, u, v = rng.normal(size=5000), rng.random(3001), rng.random(5000), rng.random(3001)
    assert solved(x, y, a_weights=u, b_weights=v).distance == exactly(
        wasserstein_distance(x, y, u, v)
    )
    assert emd_dc(pd.Series(x), pl.Series(y)) == exactly(wasserstein_distance(x, y))


def test_flattened_clouds():
    a, b = clouds("like", 20, 31, 3)
    assert emd_dc(a.ravel(), b.ravel(), dim=3) == emd_dc(a, b)


def test_histograms_on_a_support():
    rng = np.random.default_rng(0)
    sites, (u, v) = rng.random((40, 2)), rng.integers(0, 3, (2, 40))
    transport = solved(u, v, support=sites, p=2)
    assert transport.plan.shape == (40, 40)
    assert transport.distance == exactly(
        emd_dc(sites.repeat(u, axis=0), sites.repeat(v, axis=0), p=2)
    )


@pytest.mark.parametrize("first", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("second", [pd.DataFrame, pl.DataFrame])
def test_frames_are_aligned_by_name(first, second):
    a, b = clouds("apart", 20, 20, 2)
    frame = first({"x": a[:, 0], "y": a[:, 1]})
    assert emd_dc(frame, second({"y": b[:, 1], "x": b[:, 0]})) == emd_dc(a, b)
    assert emd_dc(frame, second({"v": b[:, 1], "u": b[:, 0]})) == emd_dc(a, b[:, ::-1])


@pytest.mark.parametrize("method", ["auto", "simplex", "reference"])
@pytest.mark.parametrize("d", [1, 2])
def test_the_callers_data_is_left_alone(method, d, path):
    arrays = [
        *clouds("duplicates", 50, 50, d),
        np.arange(50.0) if method != "reference" else np.ones(50),
    ]
    copies = [array.copy() for array in arrays]
    transport = solve(*arrays[:2], a_weights=arrays[2], method=method)
    for array, copy in zip(arrays, copies, strict=True):
        assert np.array_equal(array, copy)
        array[:] = 0
    assert transport.certify()


@pytest.mark.parametrize(
    ("kind", "m", "d", "options", "method"),
    [
        ("like", 600, 2, {}, "hungarian"),
        ("like", 600, 20, {}, "hungarian"),
        ("like", 600, 2, {"a_weights": np.full(600, 0.3)}, "hungarian"),
        ("like", 600, 2, {"metric": "cityblock", "p": 2}, "hungarian"),
        ("like", 600, 2, {"metric": "cityblock"}, "simplex"),
        ("like", 601, 2, {}, "simplex"),
        ("like", 600, 2, {"a_weights": np.arange(600)}, "simplex"),
        ("duplicates", 600, 2, {}, "simplex"),
        ("like", 600, 1, {}, "line"),
    ],
)
def test_what_auto_picks(kind, m, d, options, method):
    assert solve(*clouds(kind, 600, m, d), **options).stats["method"] == method


@pytest.mark.parametrize("method", ["auto", "simplex", "reference"])
def test_progress_bar(method, capsys):
    a, b = clouds("like", 400, 400, 2)
    quiet = emd_dc(a, b, method=method)
    assert capsys.readouterr().err == ""
    assert emd_dc(a, b, method=method, progress=True) == quiet
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    "seed", [None, 3, np.int64(3), np.random.default_rng(3), np.random.RandomState(3)]
)
def test_kinds_of_seed(seed):
    a, b = clouds("like", 60, 60, 2)
    assert emd_dc(a, b, method="reference", random_state=seed) == exactly(emd_dc(a, b))
