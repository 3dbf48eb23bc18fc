"""Metrics give the same in every interface, also those that estimate scales from the points."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assignment_cost, exactly, solved
from scipy.spatial import distance

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein
from dchungarian._core.geometry import measured


def uphill(x, y):
    return 1 + max(y[0] - x[0], 0)


METRICS = [
    *("braycurtis", "canberra", "chebyshev", "cityblock", "correlation", "cosine", "dice"),
    *("euclidean", "hamming", "haversine", "jaccard", "jensenshannon", "mahalanobis", "minkowski"),
    *("rogerstanimoto", "russellrao", "seuclidean", "sokalsneath", "yule"),
    distance.seuclidean,
    uphill,
]


def or_nan(a, b, options):
    try:
        return emd_dc(a, b, **options)
    except ValueError:
        return np.nan


@pytest.mark.parametrize("metric", METRICS)
@settings(max_examples=settings().max_examples // 10)
@given(st.integers(0, 999), st.sampled_from(["points", "support", "grid"]), st.sampled_from([1, 2]))
def test_pairwise_equals_emd_dc(metric, seed, form, p):
    rng, options = np.random.default_rng(seed), {"metric": metric, "p": p}
    if form == "points":
        clouds = [rng.random((size, 2)) for size in rng.integers(2, 6, 3)]
    else:
        options["support"] = rng.random((6, 2)) if form == "support" else form
        shapes = [6] * 3 if form == "support" else rng.integers(2, 4, (3, 2))
        clouds = [rng.integers(0, 3, shape) for shape in shapes]
    wanted = np.array([[or_nan(a, b, options) for b in clouds] for a in clouds])
    if np.isnan(wanted[~np.eye(3, dtype=bool)]).any():
        with pytest.raises(ValueError, match=r"metric=|all zero"):
            pairwise_wasserstein(clouds, **options)
    if np.isnan(wanted).any():
        return
    fitted = pickle.loads(pickle.dumps(DCHungarianWasserstein(**options).fit(clouds)))
    for found in pairwise_wasserstein(clouds, **options), fitted.transform(clouds):
        np.testing.assert_allclose(found, wanted, 1e-9, 1e-12)


def test_a_cloud_need_not_be_at_zero_from_itself():
    for other in None, [[[0.5, 0.2]]]:
        assert pairwise_wasserstein([[[0.5, 0.2]]], other, metric="dice")[0, 0] == exactly(41 / 70)


def test_padding_does_not_change_the_scales():
    a, b = [[0, 1], [2, 3], [9, 0]], [[5, 1], [6, 1]]
    wanted = exactly(emd_dc([0, 2], [5, 6], a_weights=[1, 3], metric="seuclidean"))
    estimator = DCHungarianWasserstein(metric="seuclidean", weighted=True)
    assert estimator(a, b) == wanted
    assert estimator.fit_transform([a, b])[0, 1] == wanted


@pytest.mark.parametrize("name", ["seuclidean", "mahalanobis"])
def test_a_function_has_the_scales_of_its_name(name, monkeypatch):
    monkeypatch.setattr(measured, "_BLOCK", 1)
    masses, support = ([1, 1, 0, 0], [0, 1, 1, 0]), np.array([[0, 0], [1, 0], [0, 1], [9, 3]])
    costs = distance.cdist(support, support, name)
    wanted = exactly(min(costs[0, 2], costs[0, 1] + costs[1, 2]) / 2)
    for metric in name, f"test_{name}", getattr(distance, name):
        for unit in 1, 1e200, 1e-200:
            assert emd_dc(*masses, support=support * unit, metric=metric) == wanted


@pytest.mark.parametrize("seed", [0, 1, 19])
def test_mahalanobis_ignores_a_redundant_column(seed):
    rng = np.random.default_rng(seed)
    shares, one_hot = rng.dirichlet([2, 3, 4], 40), np.eye(3)[rng.integers(3, size=40)]
    constant = np.c_[shares[:, :2], np.full(40, 0.1)]
    for z in shares, shares + 1000, shares * [1e-9, 1, 1e9], one_hot, constant:
        wanted = assignment_cost(z[:20, :2], z[20:, :2], 1, "mahalanobis")
        assert solved(z[:20], z[20:], metric="mahalanobis").distance == exactly(wanted)


@pytest.mark.parametrize("seed", range(4))
def test_mahalanobis_ignores_a_column_that_is_redundant_in_float32(seed):
    counts = np.random.default_rng(seed).gamma(3, size=(60, 4)).astype(np.float32)
    shares, with_total = counts / counts.sum(1, keepdims=True), np.c_[counts, counts.sum(1)]
    for z in shares, shares.astype(float), 100 * shares, with_total:
        wanted = assignment_cost(z[:30, :-1], z[30:, :-1], 1, "mahalanobis")
        assert emd_dc(z[:30], z[30:], metric="mahalanobis") == pytest.approx(wanted, rel=1e-5)


def test_mahalanobis_keeps_a_small_difference_between_large_counts():
    rng = np.random.default_rng(0)
    z = np.c_[rng.integers(2**23, 2**24 - 2, 40), rng.integers(2, size=40)]
    wanted, z = assignment_cost(z[:20], z[20:], 1, "mahalanobis"), z @ [[1, 1], [0, 1]]
    assert emd_dc(z[:20], z[20:], metric="mahalanobis") == pytest.approx(wanted, rel=1e-6)


def test_mahalanobis_keeps_a_narrow_direction():
    z = np.random.default_rng(0).integers(-99, 99, (40, 2)).astype(float)
    wanted, z = assignment_cost(z[:20], z[20:], 1, "mahalanobis"), z @ [[1, 1], [0, 2.0**-26]]
    assert emd_dc(z[:20], z[20:], metric="mahalanobis") == pytest.approx(wanted, rel=1e-6)


def test_a_constant_column_is_named():
    frame = pd.DataFrame({"x": [0, 1, 5], "year": 2020})
    with pytest.raises(ValueError, match="column 'year' has the same value"):
        pairwise_wasserstein([frame, frame[["year", "x"]][:2]], metric="seuclidean")
    with pytest.raises(ValueError, match="column 1 has the same value"):
        emd_dc(frame.to_numpy(), [[3, 2020]], metric="seuclidean")


def test_a_constant_column_is_found_though_its_mean_rounds():
    points = np.column_stack([np.arange(6.0), np.full(6, 0.1)])
    assert points[:, 1].var() > 0
    with pytest.raises(ValueError, match="column 1 has the same value"):
        emd_dc(points[:3], points[3:], metric="seuclidean")


@pytest.mark.parametrize(
    ("names", "degrees"),
    [
        (["ra", "dec"], 0.342),
        (["RAJ2000", "DEJ2000"], 0.342),
        (["az", "alt"], 0.342),
        (["lon_dec", "lat_dec"], 0.342),
        (["u_dec", "v_dec"], 1),
    ],
)
def test_angles_on_the_sky(names, degrees):
    a, b = (pd.DataFrame(np.radians([[first, 70]]), columns=names) for first in (10, 11))
    assert np.degrees(emd_dc(a, b, metric="haversine")) == pytest.approx(degrees, abs=1e-4)
