"""Cosine, SciPy's other metrics and functions, through every native interface."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from oracles import assert_potentials_prove, assignment_cost, costs_of, exactly, pot_plan, solved
from scipy.spatial.distance import cdist

from dchungarian import (
    DCHungarianWasserstein,
    emd_dc,
    pairwise_wasserstein,
    solve,
    wasserstein_test,
)


def uphill(x, y):
    """Neither symmetric, nor zero from a point to itself, nor bound by the triangle inequality."""
    return 0.25 + max(y[0] - x[0], 0.0) ** 2 + abs(x[1] - y[1])


def maximum(x, y):
    return max(abs(x - y))


METRICS = pytest.mark.parametrize(
    "metric", ["cosine", "correlation", "canberra", "seuclidean", "mahalanobis", uphill]
)


def sample(*sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.normal(0.3 * at, 1, (size, 3)) for at, size in enumerate(sizes)]


def distance(a, b, p, metric):
    return pot_plan(a, b, p, metric)[1] ** (1 / p)


@METRICS
@pytest.mark.parametrize("p", [1, 2.5])
def test_one_pair(metric, p, path):
    a, b = sample(50, 50)
    assert emd_dc(a, b, p=p, metric=metric) == exactly(assignment_cost(a, b, p, metric) ** (1 / p))
    weights = np.random.default_rng(0).integers(0, 4, 50)
    transport = solved(a, b[:31], p=p, metric=metric, a_weights=weights)
    assert transport.cost == exactly(pot_plan(a, b[:31], p, metric, weights)[1])
    assert transport.distance == exactly(transport.cost ** (1 / p))
    assert_potentials_prove(transport, costs_of(a, b[:31], p, metric))
    assert f"p={p}," in repr(transport)
    assert pickle.loads(pickle.dumps(transport)).certify() == transport.certify()


@pytest.mark.parametrize("metric", ["hamming", "jaccard", "russellrao", "braycurtis", "minkowski"])
def test_rows_of_flags(metric):
    a, b = np.random.default_rng(0).random((2, 400, 12)) < 0.6
    assert solved(a, b, metric=metric).cost == exactly(assignment_cost(a, b, 1, metric))
    assert pairwise_wasserstein([a[:9]], metric=metric)[0, 0] == exactly(
        assignment_cost(a[:9], a[:9], 1, metric)
    )


@pytest.mark.parametrize("p", [1, 2, 64])
@pytest.mark.parametrize("size", [1e-200, 1.0, 1e200])
def test_a_function_at_any_scale(p, size, path):
    a, b = sample(30, 20)
    for far in 0.0, 1e9:
        x, y = (np.vstack([cloud, [[far, 0, 0]] * (len(cloud) // 10)]) * size for cloud in (a, b))
        expected = emd_dc(x, y, p=p, metric="chebyshev")
        assert solved(x, y, p=p, metric=maximum).distance == exactly(expected)


@pytest.mark.parametrize("p", [1, 64])
def test_cosine_sees_directions_alone(p, path):
    a, b = (np.rint(9 * cloud) + 0.5 for cloud in sample(40, 40))
    lengths = 10.0 ** np.random.default_rng(0).integers(-300, 300, (40, 1))
    expected = assignment_cost(a, b, p, "cosine") ** (1 / p)
    assert solved(a * lengths, b, p=p, metric="cosine").distance == exactly(expected)
    assert emd_dc(a[:1], b[:1], p=p, metric="cosine") == exactly(cdist(a, b, "cosine")[0, 0])
    assert emd_dc(a, 3 * a[::-1], p=p, metric="cosine") == 0
    assert emd_dc([[1, 0]], [[1, 1e-9]], p=p, metric="cosine") == exactly(5e-19)
    assert emd_dc([1, 2, -3, 4], [5], p=p, metric="cosine") == exactly(2 / 4 ** (1 / p))


def test_cosine_needs_no_matrix():
    a, b = sample(6000, 6000)
    emd_dc(a[:1500], b[:1500], metric="cosine")
    tracemalloc.start()
    emd_dc(a, b, metric="cosine")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(a) * len(b)


@METRICS
def test_collections(metric):
    clouds = sample(5, 9, 9, 7, 12, 6)
    expected = np.array([[distance(a, b, 2, metric) for b in clouds] for a in clouds])
    options = {"p": 2, "metric": metric}
    np.testing.assert_allclose(pairwise_wasserstein(clouds, **options), expected, 1e-9, 1e-14)
    fitted = pickle.loads(pickle.dumps(DCHungarianWasserstein(**options).fit(clouds[2:])))
    np.testing.assert_allclose(fitted.transform(clouds[:2]), expected[:2, 2:], 1e-9)
    found, names = fitted.kneighbors(clouds[:2], 2)
    np.testing.assert_array_equal(names, expected[:2, 2:].argsort()[:, :2])
    np.testing.assert_allclose(found, np.sort(expected[:2, 2:])[:, :2], 1e-9)
    assert fitted(*clouds[:2]) == exactly(expected[0, 1])


@pytest.mark.parametrize("metric", ["cosine", "correlation", maximum])
def test_a_symmetric_metric_gives_a_symmetric_matrix(metric):
    matrix = pairwise_wasserstein(sample(5, 9, 9, 7), metric=metric, n_jobs=2)
    np.testing.assert_array_equal(matrix, matrix.T)
    assert not matrix.diagonal().any()


@METRICS
def test_histograms(metric):
    (support,), counts = sample(12), np.random.default_rng(0).integers(0, 3, (2, 12))
    expected = exactly(pot_plan(support, support, 1, metric, *counts)[1])
    assert emd_dc(*counts, support=support, metric=metric) == expected
    assert pairwise_wasserstein(counts, support=support, metric=metric)[0, 1] == expected


@METRICS
def test_two_samples(metric):
    x, y = sample(4, 5)
    pooled = np.vstack([x, y])
    masks = (np.isin(range(9), first) for first in itertools.combinations(range(9), 4))
    null = np.array([distance(pooled[mask], pooled[~mask], 1, metric) for mask in masks])
    result = wasserstein_test(x, y, metric=metric, keep_null=True)
    np.testing.assert_allclose(result.null_distribution, null, 1e-9)
    assert result.statistic == exactly(null[0])
    assert result.pvalue == wasserstein_test(x, y, metric=metric).pvalue == (null >= null[0]).mean()


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("cosine", "a has mass on a zero vector, first in row 3"),
        ("correlation", r"gives nan .*\(row 3 of a and row 0 of b\)"),
    ],
)
def test_only_a_point_with_no_mass_may_have_no_distance(metric, message, path):
    a, b = sample(20, 15)
    a[3] = 0
    with pytest.raises(ValueError, match=message):
        emd_dc(a, b, metric=metric, a_weights=np.arange(20))
    transport = solved(a, b, metric=metric, a_weights=np.arange(20) != 3)
    assert transport.cost == exactly(distance(np.delete(a, 3, 0), b, 1, metric))


@pytest.mark.parametrize("value", [-1.0, np.inf, np.nan])
def test_a_function_must_give_distances(value):
    for call in emd_dc, wasserstein_test, lambda *x, metric: pairwise_wasserstein(x, metric=metric):
        with pytest.raises(ValueError, match=f"gives {value} between the points"):
            call(*sample(3, 4), metric=lambda x, y: value)


def test_a_function_sees_only_copies_of_points_with_mass():
    (support,), calls = sample(500), []
    before, masses = support.copy(), np.eye(500)

    def spoil(x, y):
        calls.append(cdist([x], [y])[0, 0])
        x[:] = 0
        return calls[-1]

    assert solve(masses[1], masses[2], support=support, metric=spoil).distance == calls[0]
    assert len(calls) == 1
    np.testing.assert_array_equal(support, before)


def test_refusals():
    a, b = sample(3, 3)
    with pytest.raises(ValueError, match="method='reference' needs a metric"):
        emd_dc(a, b, metric="canberra", method="reference")
    with pytest.raises(ValueError, match="singular"):
        emd_dc(a[:1], b[:2], metric="mahalanobis")
    with pytest.raises(MemoryError, match="a metric that needs no matrix"):
        emd_dc(*np.ones((2, 10**6, 2)), metric="canberra")
