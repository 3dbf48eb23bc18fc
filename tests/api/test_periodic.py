"""Axes that wrap round, against a dense wrapped matrix."""

import pickle

import numpy as np
import ot
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import dchungarian as dc
from dchungarian import Periodic

NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}


def dense(a, b, periods, metric="euclidean"):
    gaps = np.abs(a[:, None] - b)
    for axis, period in enumerate(periods):
        if period:
            gaps[..., axis] = np.minimum(gaps[..., axis] % period, -gaps[..., axis] % period)
    return np.linalg.norm(gaps, NORMS[metric], axis=2)


def clouds(kind, n, m, columns, rng):
    a, b = rng.random((n, columns)), rng.random((m, columns))
    if kind == "seam":  # All mass must cross it, from several periods away.
        return 3.2 + 0.25 * a, -0.45 + 0.25 * b
    if kind == "opposite":  # Many pairs are exactly half a period apart.
        return np.floor(a * 16) / 64, np.floor(b * 16) / 64 + 0.5
    return a, b**2


@pytest.mark.parametrize("kind", ["spread", "seam", "opposite"])
@pytest.mark.parametrize("periods", [[1], [1, 1], [1, None, 0.5], [1] * 10], ids=len)
@pytest.mark.parametrize(
    ("metric", "p"),
    [("euclidean", 1), ("euclidean", 2), ("euclidean", 3.3), ("cityblock", 1), ("chebyshev", 2)],
)
@pytest.mark.parametrize(("n", "m"), [(9, 14), (450, 450), (500, 340)])
def test_the_optimum(kind, periods, metric, p, n, m):
    rng = np.random.default_rng(n)
    a, b = clouds(kind, n, m, len(periods), rng)
    weights, ground = np.ones(n) if n == m else rng.random(n), Periodic(periods, metric=metric)
    costs = dense(a, b, periods, metric) ** p
    best = (
        ot.emd2(weights / weights.sum(), [], costs / costs.mean(), numItermax=10**7) * costs.mean()
    )
    found = dc.solve(a, b, a_weights=weights, p=p, metric=ground)
    assert found.cost == pytest.approx(best, rel=1e-9)
    assert dc.emd_dc(a, b, a_weights=weights, p=p, metric=ground) == pytest.approx(found.distance)
    assert pickle.loads(pickle.dumps(found)).certify()
    assert found.stats["route"] == "circle" or len(periods) > 1 or n < 10


@pytest.mark.parametrize("p", [1, 2])
def test_large_clouds_are_proved(p):
    a, b = np.random.default_rng(0).normal([[[0.3, 0]], [[0.7, 0.1]]], 0.1, (2, 3000, 2))
    found = dc.solve(a, b, p=p, metric=Periodic(1))
    u, v = found.potentials
    assert (u[:, None] + v - dense(a, b, [1, 1]) ** p).max() < 1e-10
    assert u.mean() + v.mean() == pytest.approx(found.cost, rel=1e-9)


def test_no_digit_is_lost_at_the_seam():
    assert dc.emd_dc([12 - 2.0**-48], [-12 + 2.0**-49], metric=Periodic(24)) == 3 * 2.0**-49
    assert dc.emd_dc([-1e-200], [1e-200], metric=Periodic(24), p=2) == 2e-200
    assert dc.emd_dc([0, 36], [24, 12], metric=Periodic(24)) == 0


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("size", [20, 500])
def test_part_of_the_mass(columns, size):
    a, b = clouds("spread", size, size + 9, columns, np.random.default_rng(0))
    costs, ground = dense(a, b, [1] * columns), Periodic(1)
    best = ot.partial.partial_wasserstein2(ot.unif(size), ot.unif(size + 9), costs, 0.7)
    assert dc.solve(a, b, mass=0.7, metric=ground).cost == pytest.approx(best, rel=1e-9)
    for reach in np.inf, 0.03:
        rows, cols = dc.match(a, b, metric=ground, max_distance=reach)
        capped = np.minimum(costs, reach)
        total = costs[rows, cols].sum() + (size - rows.size) * min(reach, 9)
        assert total == pytest.approx(capped[linear_sum_assignment(capped)].sum())


def test_the_reference_method():
    a, b = np.random.default_rng(0).random((2, 150, 2))
    found = (dc.emd_dc(a, b, metric=Periodic(1), method=way) for way in ("reference", "auto"))
    assert next(found) == pytest.approx(next(found))


@pytest.mark.parametrize("preprocess", [None, FunctionTransformer()])
@pytest.mark.parametrize("metric", NORMS)
def test_nearest_clouds_by_column_name(metric, preprocess):
    rng = np.random.default_rng(0)
    X = [rng.normal([rng.uniform(-9, 33), 0], 1, (12, 2)) for _ in range(40)]
    whole = np.array([[ot.emd2([], [], dense(a, b, [24, None], metric)) for b in X] for a in X[:9]])
    frames = [pd.DataFrame(x, columns=["hour", "size"]) for x in X]
    ground = Periodic({"hour": 24}, metric=metric)
    model = clone(dc.DCHungarianWasserstein(metric=ground, n_neighbors=3, preprocess=preprocess))
    model = pickle.loads(pickle.dumps(model.fit(frames)))
    queries = [frame[["size", "hour"]] for frame in frames[:9]]
    np.testing.assert_allclose(model.kneighbors(queries)[0], np.sort(whole)[:, :3], atol=1e-12)
    np.testing.assert_allclose(dc.pairwise_wasserstein(queries, frames, metric=ground), whole)
    np.testing.assert_allclose(
        dc.paired_wasserstein(queries, frames[:9][::-1], metric=ground), whole[:, 8::-1].diagonal()
    )


def test_histograms_and_the_test():
    assert dc.emd_dc(np.eye(24)[23], np.eye(24)[1], support="grid", metric=Periodic(24)) == 2
    x, y = np.random.default_rng(0).normal(size=(2, 300, 2))
    same = dc.wasserstein_test(
        x, np.add(y, [24, 0]), metric=Periodic([24, None]), n_resamples=19, rng=0
    )
    assert tuple(same) == pytest.approx(tuple(dc.wasserstein_test(x, y, n_resamples=19, rng=0)))
    moved = dc.wasserstein_test(
        x, np.add(y, [24, 1]), metric=Periodic(24), explain=True, n_resamples=19
    )
    assert list(moved.by_column) == [1, 0]


def test_it_is_a_value():
    assert Periodic([24, None]) == Periodic(np.array([24.0, None])) != Periodic(24)
    assert len({Periodic({"a": 1}), Periodic({"a": 1.0}), Periodic(1, metric="cityblock")}) == 2
    assert Periodic({"hour": 24})({"hour": 23, "x": 0}, {"x": 4, "hour": 2}) == 5


@pytest.mark.parametrize(
    ("period", "message"),
    [
        *((bad, "positive and finite") for bad in (0, -1, np.inf, np.nan, [1, 0])),
        *((bad, "must be a number") for bad in (None, "24", True)),
        ([1, 2, 3], "3 periods, but a has 2 columns"),
        ({"hour": 24}, "period for .'hour'."),
    ],
)
def test_bad_periods(period, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dc.emd_dc([[0, 1]], [[1, 2]], metric=Periodic(period))
