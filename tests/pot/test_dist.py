import copy
import pickle

import numpy as np
import ot as pot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import eye_array
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

import dchungarian.pot as ot
from dchungarian._core.runtime import free_memory as memory

pytestmark = pytest.mark.usefixtures("either_form")


def divide_in_place(M):
    M /= M.max()
    return M


def root_in_place(M):
    M **= 0.5
    M *= 3
    return M


LAZY_OPERATIONS = {
    "over_max": lambda M: M / M.max(),
    "over_np_max": lambda M: M / np.max(M),
    "over_mean": lambda M: M / M.mean(),
    "over_sum": lambda M: M / np.sum(M),
    "over_median": lambda M: M / np.median(M),
    "over_min": lambda M: M / M.min(),
    "divide_in_place": divide_in_place,
    "root_in_place": root_in_place,
    "left_factor": lambda M: 2.5 * M,
    "numpy_factor": lambda M: np.float64(0.1) * M * np.array(7),
    "power": lambda M: M**1.5,
    "square": lambda M: M**2,
    "self_product": lambda M: M * M,
    "sqrt": np.sqrt,
    "root_and_back": lambda M: np.sqrt(M ** (1 / 49)) ** 49,
    "transpose": lambda M: M.T,
    "np_transpose": lambda M: np.transpose(M / 2),
    "transpose_then_scale": lambda M: divide_in_place(M.T).T,
    "copy": lambda M: M.copy(),
    "deepcopy": copy.deepcopy,
    "pickle": lambda M: pickle.loads(pickle.dumps((M / 3).T)),
    "astype": lambda M: M.astype(np.float64),
    "normalization": lambda M: ot.utils.cost_normalization(M, "max"),
}


@pytest.mark.parametrize("name", LAZY_OPERATIONS)
def test_usual_next_steps_keep_the_geometry(clouds, events, name):
    expected = LAZY_OPERATIONS[name](pot.dist(*clouds))
    events()
    M = LAZY_OPERATIONS[name](ot.dist(*clouds))
    assert (M.shape, M.dtype, M.ndim, len(M)) == (expected.shape, expected.dtype, 2, len(expected))
    assert ot.emd2([], [], M) == pytest.approx(pot.emd2([], [], expected), rel=1e-9)
    assert events() == {"ours"}
    assert_allclose(M, expected, rtol=1e-9)


READS = {
    "entry": lambda M: M[3, -1],
    "row": lambda M: M[2],
    "block": lambda M: M[1:5, ::2],
    "pairs": lambda M: M[[0, 4, 4], [1, 2, 3]],
    "grid": lambda M: M[np.ix_([0, 4], [1, 2, 3])],
    "mask": lambda M: M[M > 2],
    "new_axis": lambda M: M.T[None, :, 3],
    "product": lambda M: np.ones(M.shape) * M,
    "sparse": lambda M: (M * eye_array(*M.shape)).toarray(),
    "matmul": lambda M: M @ M.T,
    "shift": lambda M: 1 - M,
    "negative": lambda M: -2 * M,
    "inverse": lambda M: 1 / M,
    "exp": lambda M: np.exp(-M / 2),
    "axis_max": lambda M: M.max(axis=1),
    "axis_sum": lambda M: np.sum(M, 0, keepdims=True),
    "argmin": lambda M: M.argmin(),
    "stack": lambda M: np.stack([M, M]),
    "einsum": lambda M: np.einsum("ij,ij", M, M),
    "norm": np.linalg.norm,
    "rows": lambda M: np.array(list(M)),
    "list": lambda M: np.array(M.tolist()),
    "float32": lambda M: np.asarray(M, dtype=np.float32),
}


@pytest.mark.parametrize("name", READS)
def test_reads_behave_as_the_dense_array(clouds, events, name):
    M = ot.dist(*clouds)
    result, expected = READS[name](M), READS[name](cdist(*clouds, "sqeuclidean"))
    assert (np.shape(result), result.dtype) == (np.shape(expected), expected.dtype)
    assert_allclose(result, expected, rtol=1e-12)
    events()
    ot.emd2([], [], M)
    assert events() == {"ours"}


def add_in_place(M):
    M += np.arange(M.shape[1]) * np.arange(M.shape[0])[:, None]


EDITS = {
    "assign": lambda M: M.__setitem__((slice(None), 0), np.arange(23)),
    "row_view": lambda M: M[0].fill(9),
    "transpose": lambda M: M.T.__setitem__(0, 50),
    "asarray": lambda M: np.asarray(M)[:5].fill(0),
    "fill_diagonal": lambda M: np.fill_diagonal(M, 0),
    "out": lambda M: np.minimum(M, 1, out=M),
    "sort": lambda M: M.sort(),
    "add": add_in_place,
}


@pytest.mark.parametrize("name", EDITS)
def test_edits_reach_the_solver(clouds, events, name):
    M, expected = ot.dist(*clouds), pot.dist(*clouds)
    EDITS[name](M)
    EDITS[name](expected)
    M /= 2
    events()
    for cost in (M, M.copy(), 1 * M, pickle.loads(pickle.dumps(M))):
        assert ot.emd2([], [], cost) == pytest.approx(pot.emd2([], [], expected / 2), rel=1e-9)
    assert events() == {"ours"}


@pytest.mark.parametrize("dtype", [np.int64, np.float16])
def test_a_coarse_cast_is_an_edit(clouds, dtype):
    M, expected = (np.float64(2) * module.dist(*clouds).astype(dtype) for module in (ot, pot))
    assert ot.emd2([], [], M) == pytest.approx(pot.emd2([], [], expected), rel=1e-9)


def test_views_share_entries_and_copies_do_not(clouds):
    M = ot.dist(*clouds)
    view, apart, first = M.T, M.copy(), M[0, 1]
    M *= 2
    row = M[0]
    M *= 2
    assert (view[1, 0], row[1], apart[0, 1]) == (4 * first, 4 * first, first)
    assert ot.emd2([], [], view) == pytest.approx(4 * ot.emd2([], [], apart))


@pytest.mark.usefixtures("lazy")
def test_pickles_hold_public_names_and_plain_values(clouds):
    M = np.sqrt(ot.dist(*clouds)) / 2
    cls, (x, y, metric, steps, fortran) = M.__reduce_ex__(5)
    assert cls.__module__ == "dchungarian.pot"
    assert (type(x), type(y), metric, fortran) == (np.ndarray, np.ndarray, "sqeuclidean", False)
    assert steps == (("sqrt", None), ("divide", 2))


def test_the_points_are_copied(clouds):
    x, y = clouds
    M, expected = ot.dist(x, y), pot.dist(x, y)
    x += 10
    assert ot.emd2([], [], M) == pytest.approx(pot.emd2([], [], expected))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metric": "euclidean"},
        {"metric": "cityblock"},
        {"metric": "minkowski", "p": 1},
        {"metric": "minkowski"},
        {"metric": "euclidean", "backend": "scipy"},
    ],
)
def test_metrics_and_dtypes_are_those_of_pot(clouds, events, options, dtype):
    x, y = (cloud.astype(dtype) for cloud in clouds)
    M, expected = ot.dist(x, y, **options), pot.dist(x, y, **options)
    assert M.dtype == divide_in_place(M.copy()).dtype == expected.dtype
    assert (M * np.float64(2)).dtype == np.float64
    assert ot.emd2([], [], M) == pytest.approx(pot.emd2([], [], expected), rel=1e-6)
    assert events() == {"ours"}
    assert_allclose(M, expected, atol=200 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "cosine"},
        {"metric": "minkowski", "p": 3},
        {"metric": "minkowski", "w": np.array([1.0, 2.0])},
        {"metric": lambda u, v: abs(u[0] - v[1])},
    ],
)
def test_other_metrics_are_passed_on(clouds, options):
    M = ot.dist(*clouds, **options)
    assert type(M) is np.ndarray
    assert_array_equal(M, pot.dist(*clouds, **options))


@pytest.mark.parametrize("dim", [1, 3, 40])
@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_reductions_far_from_the_origin(rng, metric, dim):
    x, y = rng.normal(size=(600, dim)) + 1e8, rng.normal(size=(701, dim)) + 1e8
    y[5] = x[7] + 1e-4
    M, expected = ot.dist(x, y, metric), cdist(x, y, metric)
    for reduce in (np.max, np.min, np.mean):
        assert reduce(M) == pytest.approx(reduce(expected), rel=1e-12, abs=0)
    assert_allclose(M, expected, rtol=1e-12)


@pytest.mark.parametrize("levels", [2, 1000])
def test_median_with_and_without_ties(rng, levels):
    x, y = rng.integers(levels, size=(2, 300, 2))
    assert np.median(ot.dist(x, y)) == np.median(cdist(x, y, "sqeuclidean"))


def test_haversine(rng):
    x, y = rng.uniform([-1.5, -3.1], [1.5, 3.1], size=(2, 300, 2))
    M, expected = ot.dist(x, y, "haversine"), haversine_distances(x, y)
    assert M.max() == pytest.approx(expected.max(), rel=1e-12)
    assert ot.emd2([], [], M / 2) == pytest.approx(pot.emd2([], [], expected / 2), rel=1e-9)
    assert_allclose(M, expected, rtol=1e-12)


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, bool])
def test_integer_points_count_as_float64(rng, dtype):
    x, y = rng.integers(256, size=(2, 9, 3)).astype(dtype)
    assert_array_equal(ot.dist(x, y), cdist(x.astype(float), y.astype(float), "sqeuclidean"))


def test_other_libraries_take_it_as_an_array(clouds):
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from scipy.optimize import linear_sum_assignment

    expected = cdist(*clouds, "sqeuclidean")
    assert isinstance(ot.dist(*clouds), np.ndarray)
    assert_array_equal(Figure().subplots().imshow(ot.dist(*clouds)).get_array(), expected)
    assert_array_equal(linear_sum_assignment(ot.dist(*clouds)), linear_sum_assignment(expected))
    assert DataFrame(ot.dist(*clouds)).equals(DataFrame(expected))
    assert pot.emd2([], [], ot.dist(*clouds)) == pot.emd2([], [], expected)


def test_a_dense_form_too_large_for_memory_is_an_error(rng):
    x = rng.random((1_000_000, 1))
    M = ot.dist(x, metric="euclidean")
    for use in (np.asarray, np.exp, lambda M: M + 1, lambda M: ot.sinkhorn([], [], M, 1)):
        with pytest.raises(MemoryError, match=r"1,000,000 x 1,000,000 cost .* 8,000\.0 GB"):
            use(M)
    for call in (lambda: ot.dist(x, x, "cosine"), lambda: ot.solve_sample(x, x, reg=1)):
        with pytest.raises(MemoryError, match="goes to POT"):
            call()
    assert_allclose(M[:3, :4], cdist(x[:3], x[:4]))
    with pytest.raises(ValueError, match="read-only"):
        M[0][1] = 5


def test_a_container_limit_counts(tmp_path, monkeypatch):
    for name, text in {"limit": "9000", "usage": "5000", "memory.stat": "x 1\ncache 300"}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", [(tmp_path, "limit", "usage", "cache")])
    assert memory.available_bytes() == 4300


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (np.zeros(3), ValueError, r"shape \(n, d\)"),
        (np.zeros((3, 5)), ValueError, "same number of dimensions"),
        (np.zeros((3, 2), complex), TypeError, "complex"),
        (np.zeros((4, 3, 2)), ValueError, "batch of clouds"),
        (np.array([[1, "a"]], object), TypeError, "text"),
        ([], ValueError, "empty"),
        (np.ma.masked_equal([[0, 0], [0, 1]], 1), ValueError, "masked .* row 1"),
    ],
)
def test_bad_points(x, error, message):
    with pytest.raises(error, match=message):
        ot.dist(x, np.zeros((3, 2)))


@pytest.mark.parametrize("far", [0, 1e7])
def test_tight_clusters_in_many_columns_keep_their_digits(far, rng):
    centres = far + 1e3 * rng.normal(size=(4, 20))
    x, y = (rng.normal(rng.choice(centres, n), 1e-4) for n in (90, 110))
    assert_allclose(np.asarray(ot.dist(x, y)), cdist(x, y, "sqeuclidean"), rtol=1e-11)
    own = np.asarray(ot.dist(x))
    assert_array_equal(own, own.T)
    assert not own.diagonal().any()


@pytest.mark.parametrize(("n", "levels"), [(1100, None), (1101, None), (1100, 3)])
def test_the_median_of_many_entries(n, levels, rng):
    x, y = rng.normal(size=(2, n, 2)) if levels is None else rng.integers(levels, size=(2, n, 2))
    assert np.median(ot.dist(x, y)) == np.median(cdist(x, y, "sqeuclidean"))


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_clouds_whose_squares_are_out_of_range(scale, clouds):
    x, y = clouds
    found = ot.emd2([], [], ot.dist(x * scale, y * scale, "euclidean"))
    assert found / scale == pytest.approx(pot.emd2([], [], cdist(x, y)), rel=1e-12)
