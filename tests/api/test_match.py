"""`match` against SciPy's assignment."""

import numpy as np
import pandas as pd
import pytest
from oracles import KINDS, clouds, costs_of, exactly
from partial_oracles import METRICS, assert_matches
from scipy.optimize import linear_sum_assignment

from dchungarian import match
from dchungarian._core.solvers.hungarian import rectangular


@pytest.fixture(params=["patient", "simplex"])
def patience(request, monkeypatch):
    """Run once with searches from zero that hardly ever give up, and once without any."""
    monkeypatch.setattr(rectangular, "_PATIENCE", 3000 if request.param == "patient" else 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "sizes", [(40, 55), (55, 40), (40, 40), (1, 30), (330, 420), (700, 25), (6, 900)]
)
def test_kinds_and_sizes(patience, kind, sizes):
    a, b = clouds(kind, *sizes, 2)
    for p in 1, 2:
        for reach in None, *np.quantile(costs_of(a, b), [0.002, 0.05, 0.5]):
            assert_matches(a, b, p=p, max_distance=reach)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("p", [1, 1.5, 3])
def test_metrics(path, patience, metric, p):
    for reach in None, 0.1:
        assert_matches(*clouds("unlike", 9, 300, 2), p=p, metric=metric, max_distance=reach)
        assert_matches(*clouds("unlike", 50, 70, 2), p=p, metric=metric, max_distance=reach)


@pytest.mark.parametrize("d", [1, 3, 12])
def test_dimensions(path, patience, d):
    a, b = clouds("like", 80, 60, d)
    for reach in None, np.quantile(costs_of(a, b), 0.02):
        assert_matches(a, b, p=2, max_distance=reach)


def test_gives_scipys_own_pairs(path):
    a, b = clouds("unlike", 70, 50, 2)
    for found, wanted in zip(match(a, b), linear_sum_assignment(costs_of(a, b)), strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)


@pytest.mark.parametrize("empty", [[], np.empty((0, 2)), pd.DataFrame({"x": [], "y": []})])
def test_an_empty_side_has_no_pairs(empty):
    for a, b in (empty, [[0, 0]]), ([[0, 0]], empty), (empty, empty):
        rows, cols = match(a, b, max_distance=1)
        assert rows.shape == cols.shape == (0,)
        assert rows.dtype == cols.dtype == np.intp


@pytest.mark.parametrize("reach", [0, 1e-200, 1e-9, 1])
@pytest.mark.parametrize("p", [1, 2, 64])
def test_a_limit_that_no_pair_meets(path, patience, p, reach):
    rows, cols = match(*clouds("apart", 30, 40, 2), p=p, max_distance=reach)
    assert rows.size == cols.size == 0


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_pair_at_just_the_limit_is_made(path, patience, p):
    a = np.arange(20)[:, None] * [100, 0]
    b = np.vstack([np.add(a, [3, 4]), [[-50, 0]]])
    assert match(a, b, p=p, max_distance=5)[1].tolist() == list(range(20))
    assert not match(a, b, p=p, max_distance=np.nextafter(5, 0))[1].size


@pytest.mark.parametrize("p", [1, 64])
def test_a_limit_of_zero_pairs_all_coincident_points(path, patience, p):
    a, b = np.split(np.random.default_rng(0).integers(0, 30, 130), [60])
    rows, cols = match(a, b, p=p, max_distance=0)
    np.testing.assert_array_equal(a[rows], b[cols])
    assert rows.size == np.minimum(*(np.bincount(side, minlength=30) for side in (a, b))).sum()


@pytest.mark.parametrize("reach", [1e3, 1e300, np.inf])
def test_a_long_limit_is_none(path, reach):
    a, b = clouds("unlike", 30, 40, 2)
    np.testing.assert_array_equal(match(a, b, p=2, max_distance=reach), match(a, b, p=2))


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
@pytest.mark.parametrize("reach", [np.inf, 0.1])
def test_any_scale(path, patience, scale, reach):
    a, b = clouds("like", 30, 40, 2)
    np.testing.assert_array_equal(
        match(a * scale, b * scale, p=2, max_distance=reach * scale),
        match(a, b, p=2, max_distance=reach),
    )


@pytest.mark.parametrize(("p", "far"), [(2, 1e12), (2, 1e200), (64, 1e9)])
@pytest.mark.parametrize("reach", [None, 0.1])
def test_a_far_point_changes_nothing(path, patience, p, far, reach):
    a, b = clouds("like", 12, 90, 2)
    totals = []
    for others in b, np.vstack([b, [far, 0]]):
        rows, cols = match(a, others, p=p, max_distance=reach)
        totals.append(costs_of(a, b, p)[rows, cols].sum() + (12 - rows.size) * (reach or 0) ** p)
    assert totals[1] == exactly(totals[0])


def test_columns_are_aligned_and_rows_are_positions():
    a = pd.DataFrame({"x": [0, 9], "y": [5, 0]}, index=[7, 3])
    b = pd.DataFrame({"y": [0, 40, 5], "x": [9, 40, 0]})
    assert [side.tolist() for side in match(a, b)] == [[0, 1], [2, 0]]


def test_threads_and_progress_change_nothing(capsys):
    a, b = clouds("like", 3000, 4000, 2)
    np.testing.assert_array_equal(match(a, b, n_jobs=2, progress=True), match(a, b))
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("reach", "error"),
    [(-1, ValueError), (np.nan, ValueError), ("1", TypeError), (True, TypeError)],
)
def test_bad_limits(reach, error):
    with pytest.raises(error, match="max_distance must be"):
        match([[0, 0]], [], max_distance=reach)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine", "canberra"])
@pytest.mark.parametrize(
    ("n", "m", "columns"), [(9, 7, 2), (500, 500, 2), (400, 650, 1), (600, 500, 9)]
)
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("neighbours", [1, 4, 40])
def test_most_pairs(metric, n, m, columns, p, neighbours):
    from scipy.optimize import linear_sum_assignment as by_scipy
    from scipy.spatial.distance import cdist

    rng = np.random.default_rng(n)
    a, b = (
        rng.random((n, columns + (metric == "cosine"))),
        rng.random((m, columns + (metric == "cosine"))) ** 1.3,
    )
    lengths = cdist(a, b, metric)
    reach = np.quantile(lengths, min(neighbours / n, 0.9)) * (1 + 1e-7)
    costs = np.where(lengths <= reach, (lengths / reach) ** p, 1000)
    best = costs[by_scipy(costs)]
    found = costs[match(a, b, metric=metric, p=p, max_distance=reach, most_pairs=True)]
    assert found.size == (best < 1000).sum()
    assert found.sum() == pytest.approx(best[best < 1000].sum(), rel=1e-9)


@pytest.mark.parametrize("p", [1, 2, 3.5])
def test_most_pairs_at_exactly_the_distance(p):
    a = np.arange(500.0)[:, None] * [1, 1]
    rows, cols = match(a, a + 1, p=p, max_distance=2**0.5, most_pairs=True)
    assert rows.tolist() == cols.tolist() == list(range(500))
