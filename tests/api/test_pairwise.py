import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import clouds, digits, ragged
from scipy import sparse

from dchungarian import emd_dc, pairwise_wasserstein
from dchungarian._api import pairwise


def one_by_one(X, Y, **options):
    return np.array([[emd_dc(x, y, **options) for y in Y] for x in X])


def assert_exact(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=0)


@pytest.mark.parametrize("p", [1, 2, 2.5])
@pytest.mark.parametrize(
    ("metric", "d"),
    [("euclidean", 1), ("euclidean", 2), ("euclidean", 40), ("cityblock", 3), ("haversine", 2)],
)
def test_ragged_collections(metric, d, p):
    X = [
        *ragged(7, d),
        *clouds("like", 9, 9, d),
        *clouds("lattice", 12, 20, min(d, 3))[: 2 * (d <= 3)],
        *clouds("like", 400, 400, d),
    ]
    Y = ragged(3, d, seed=1)
    assert_exact(
        pairwise_wasserstein(X, Y, p=p, metric=metric), one_by_one(X, Y, p=p, metric=metric)
    )
    matrix = pairwise_wasserstein(X, p=p, metric=metric)
    assert_exact(matrix, one_by_one(X, X, p=p, metric=metric))
    assert np.array_equal(matrix, matrix.T)
    assert np.array_equal(matrix, pairwise_wasserstein(X, list(X), p=p, metric=metric))


def test_every_form_of_collection():
    stack = np.random.default_rng(0).random((5, 8, 2))
    boxed = np.empty(5, object)
    boxed[:] = list(stack)
    frames = [pd.DataFrame(cloud, columns=["x", "y"]) for cloud in stack]
    frames[2] = pl.DataFrame({"y": stack[2, :, 1], "x": stack[2, :, 0]})
    wanted = pairwise_wasserstein(list(stack))
    series = pd.Series(boxed, index=[9, 3, 1, 0, 4])
    for form in (
        stack,
        stack.tolist(),
        tuple(stack),
        iter(stack),
        boxed,
        series,
        series.to_frame(),
        frames,
    ):
        assert np.array_equal(pairwise_wasserstein(form), wanted)
    flat = stack.reshape(5, 16)
    for form in flat, pd.DataFrame(flat), pl.DataFrame(flat), list(flat):
        assert np.array_equal(pairwise_wasserstein(form, dim=2), wanted)
    assert_exact(pairwise_wasserstein(flat), one_by_one(flat, flat))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_histograms_and_weighted_clouds(form, p):
    images, _, grid = digits(15)
    wanted = one_by_one(images, images, support=grid, p=p)
    assert_exact(pairwise_wasserstein(form(images), support=grid, p=p), wanted)
    padded = np.array([np.column_stack([grid, image]) for image in images])
    assert_exact(pairwise_wasserstein(padded, weighted=True, p=p), wanted)
    assert_exact(
        pairwise_wasserstein(padded.reshape(15, -1), padded[:2], weighted=True, dim=3, p=p),
        wanted[:, :2],
    )


@pytest.mark.parametrize("p", [1, 2, 16])
@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_hard_pairs_get_what_emd_dc_gives(scale, d, p):
    rng = np.random.default_rng(0)
    points, weights = np.vstack([rng.random((11, d)), np.full(d, 1e8)]) * scale, rng.random(12)
    moved = np.vstack([rng.random((11, d)) * scale, points[-1]])
    pairs = [
        (points, weights),
        (points, weights * 0.3),
        (moved, weights * 7),
        (points, np.ones(12)),
        (moved, np.ones(12)),
    ]
    pairs += [(np.tile(moved, (3, 1)), np.ones(36)), (points, 10.0 ** rng.uniform(-200, 0, 12))]
    wanted = [[emd_dc(a, b, a_weights=u, b_weights=v, p=p) for b, v in pairs] for a, u in pairs]
    assert_exact(
        pairwise_wasserstein([np.column_stack(pair) for pair in pairs], weighted=True, p=p), wanted
    )


def test_padding_may_hold_anything():
    X = {"near": [[0, 0, 1], [np.nan, -999, 0]], "far": [[0, 0.5, 2], [-999, -999, 0]]}
    assert_exact(pairwise_wasserstein(X.values(), weighted=True, metric="haversine")[0, 1], 0.5)


def test_tables_of_histograms_are_aligned_by_name():
    table = pd.DataFrame([[1, 2, 0], [0, 1, 5]], columns=list("xyz"))
    assert not pairwise_wasserstein(table, table[list("zxy")], support=[0, 1, 2]).diagonal().any()


def test_one_triangle_is_solved_and_counted(monkeypatch, capsys):
    solved, distances = [], pairwise.distances

    def counting(*arguments):
        solved.append(len(arguments[2]))
        return distances(*arguments)

    monkeypatch.setattr(pairwise, "distances", counting)
    pairwise_wasserstein(ragged(150, 2), progress=True)
    assert len(solved) > 1
    assert sum(solved) == 150 * 149 // 2
    assert "11175/11175" in capsys.readouterr().err


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_same_bits_on_local_backends(backend):
    X = ragged(120, 2)
    with joblib.parallel_config(backend=backend):
        found = pairwise_wasserstein(X, n_jobs=2)
    assert np.array_equal(found, pairwise_wasserstein(X))


@pytest.mark.parametrize(
    ("X", "options", "error", "message"),
    [
        (
            [np.ones((3, 2)), [[0, 1], [np.nan, 1]]],
            {},
            ValueError,
            "cloud 1 of X contains NaN.*row 1",
        ),
        ([np.ones((3, 2)), np.ones((0, 2))], {}, ValueError, "cloud 1 of X is empty"),
        ([np.ones((3, 2)), np.ones((3, 3))], {}, ValueError, "same dimension.*cloud 1 of X has 3"),
        ([np.ones((3, 2))], {"Y": [np.ones((3, 4))]}, ValueError, "cloud 0 of Y has 4"),
        ([[[0, 1]], [[0, -1]]], {"weighted": True}, ValueError, "cloud 1 of X has the negative"),
        ([[1, 1], [0, 0]], {"support": [0, 1]}, ValueError, "cloud 1 of X is all zero"),
        (
            [[[0, 1]], [[40, 1]]],
            {"metric": "haversine"},
            ValueError,
            "cloud 1 of X has the impossible latitude",
        ),
        (np.ones((2, 6)), {"weighted": True}, ValueError, "pass dim"),
        (np.ones((2, 2)), {"weighted": True, "support": [0, 1]}, ValueError, "omit weighted"),
        (sparse.eye_array(5), {}, TypeError, "sparse.*support"),
        (np.ones(5), {}, ValueError, "list of clouds"),
        ([], {}, ValueError, "X is empty"),
        ([np.ones((3, 2))], {"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_errors_come_before_any_solving(X, options, error, message, monkeypatch):
    monkeypatch.delattr(pairwise, "distances")
    with pytest.raises(error, match=message):
        pairwise_wasserstein(X, **options)


def test_warns_of_what_looks_like_one_cloud():
    with pytest.warns(UserWarning, match="looks like one cloud") as caught:
        pairwise_wasserstein(np.ones((9, 3)))
    assert caught[0].filename == __file__
