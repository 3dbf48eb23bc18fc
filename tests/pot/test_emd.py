import inspect
import operator
import pickle
import tracemalloc

import numpy as np
import ot as pot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pot_results import assert_same
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

import dchungarian.pot as ot
from dchungarian._core.runtime import free_memory as memory

METRICS = ["sqeuclidean", "euclidean"]


@pytest.mark.parametrize(
    "name",
    [
        "dist",
        "emd",
        "emd2",
        "emd2_lazy",
        "solve",
        "solve_sample",
        "lp.free_support_barycenter",
        "da.EMDTransport",
        "da.EMDTransport.fit",
        "da.EMDTransport.transform",
        "da.EMDTransport.inverse_transform",
    ],
)
def test_signatures(name):
    ours, theirs = (
        [
            (parameter.name, parameter.default, parameter.kind)
            for parameter in inspect.signature(
                operator.attrgetter(name)(module)
            ).parameters.values()
            if parameter.name != "sparse"
        ]
        for module in (ot, pot)
    )
    assert ours == theirs


CALLS = {
    "emd": lambda ot, x, y, a, b, m: ot.emd(a, b, ot.dist(x, y, m)),
    "emd_log": lambda ot, x, y, a, b, m: ot.emd(a, b, ot.dist(x, y, m) / 7, log=True),
    "emd_lists": lambda ot, x, y, a, b, m: ot.emd(list(a), list(b), ot.dist(x, y, m)),
    "emd_empty": lambda ot, x, y, a, b, m: ot.emd([], [], ot.dist(x, y, m), log=True),
    "emd_one_empty": lambda ot, x, y, a, b, m: ot.emd([], b / 3, ot.dist(x, y, m), log=True),
    "emd_unchecked": lambda ot, x, y, a, b, m: ot.emd(
        a, 5 * b, ot.dist(x, y, m), log=True, check_marginals=False
    ),
    "emd2": lambda ot, x, y, a, b, m: ot.emd2(a, b, ot.dist(x, y, m)),
    "emd2_log": lambda ot, x, y, a, b, m: ot.emd2(a, b, ot.dist(x, y, m) ** 1.5, log=True),
    "emd2_matrix": lambda ot, x, y, a, b, m: ot.emd2(a, b, ot.dist(x, y, m), return_matrix=True),
    "emd2_columns": lambda ot, x, y, a, b, m: ot.emd2(a, np.c_[b, b[::-1]], ot.dist(x, y, m)),
    "emd2_one_column": lambda ot, x, y, a, b, m: ot.emd2(a, b[:, None], ot.dist(x, y, m), log=True),
    "lazy": lambda ot, x, y, a, b, m: ot.emd2_lazy(x, y, a, b, m),
    "lazy_value": lambda ot, x, y, a, b, m: ot.emd2_lazy(x, y, metric=m, return_matrix=False),
    "solve": lambda ot, x, y, a, b, m: ot.solve(ot.dist(x, y, m), a, b),
    "solve_uniform": lambda ot, x, y, a, b, m: ot.solve(ot.dist(x, y, m), reg=0),
    "marginals": lambda ot, x, y, a, b, m: ot.solve(ot.dist(x, y, m), a, b).marginals,
    "sample": lambda ot, x, y, a, b, m: ot.solve_sample(x, y, a, b, m),
    "sample_lazy": lambda ot, x, y, a, b, m: ot.solve_sample(x, y, a, b, m, lazy=True),
}


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("name", CALLS)
def test_side_by_side(clouds, weights, events, name, metric):
    for array in (*clouds, *weights):
        array.flags.writeable = False
    result = CALLS[name](ot, *clouds, *weights, metric)
    assert events() == {"ours"}
    assert_same(result, CALLS[name](pot, *map(np.copy, (*clouds, *weights)), metric))


@pytest.mark.parametrize("name", ["emd_log", "emd_empty", "emd2_matrix", "lazy", "solve", "sample"])
@pytest.mark.parametrize(("points", "masses"), [("f4", "f4"), ("f4", "f8"), ("f8", "f4")])
def test_result_dtypes(clouds, weights, name, points, masses):
    arguments = [x.astype(points) for x in clouds] + [w.astype(masses) for w in weights]
    assert_same(*(CALLS[name](module, *arguments, "sqeuclidean") for module in (ot, pot)), 1e-4)


def test_integer_counts_give_an_integer_plan_and_true_duals(rng, clouds):
    a, b = rng.multinomial(997, np.ones(23) / 23), rng.multinomial(997, np.ones(31) / 31)
    G, log = ot.emd(a, b, ot.dist(*clouds), log=True)
    assert G.dtype == a.dtype
    assert_array_equal(G, pot.emd(1.0 * a, 1.0 * b, pot.dist(*clouds)))
    assert a @ log["u"] + b @ log["v"] == pytest.approx(log["cost"], rel=1e-9)


@pytest.mark.parametrize("center_dual", [False, True])
def test_duals_with_zero_weights(clouds, weights, center_dual):
    a, b = (np.where(np.arange(len(w)) % 3, w, 0) for w in weights)
    b *= a.sum() / b.sum()
    M = 5 * ot.dist(*clouds)
    G, log = ot.emd(a, b, M, log=True, center_dual=center_dual)
    assert_allclose(G, pot.emd(a, b, np.array(M)), atol=1e-12)
    assert (log["u"][:, None] + log["v"] - M).max() < 1e-10
    assert_allclose([a @ log["u"], b @ log["v"]], log["cost"] / 2, rtol=1e-9)


def test_none_means_uniform_and_caps_are_idle(clouds):
    expected = pot.emd2([], [], pot.dist(*clouds))
    start = (np.zeros(23), np.zeros(31))
    M = ot.dist(*clouds)
    assert ot.emd2(None, None, M, numItermax=1, potentials_init=start) == pytest.approx(expected)
    assert ot.emd2(None, None, np.array(M)) == pytest.approx(expected)
    assert ot.solve(M, [], [], max_iter=1, n_threads=2).value == pytest.approx(expected)
    with pytest.warns(DeprecationWarning, match="numThreads"):
        assert ot.emd2([], [], M, numThreads=2) == pytest.approx(expected)


@pytest.mark.parametrize("form", [lambda M: M, np.array])
def test_sparse_plans_on_both_paths(clouds, weights, form):
    M, expected = form(ot.dist(*clouds)), coo_array(pot.emd(*weights, pot.dist(*clouds)))
    assert_same(ot.emd(*weights, M, sparse=True), expected)
    assert_same(ot.emd(*weights, M, log=True, sparse=True)[0], expected)
    assert_same(ot.emd2(*weights, M, return_matrix=True, sparse=True)[1]["G"], expected)


@pytest.mark.parametrize("debias", [True, "split"])
def test_debias(clouds, weights, events, debias):
    ours, theirs = (m.solve_sample(*clouds, *weights, debias=debias) for m in (ot, pot))
    assert events() == {"ours"}
    assert_same([ours.plan, ours.potentials], [theirs.plan, theirs.potentials])
    assert ours.value == pytest.approx(theirs.value, rel=1e-9)
    assert (ours.status, ours.log.keys()) == (theirs.status, theirs.log.keys())


def test_the_scaler_acts_on_both_clouds(clouds):
    scaled = ot.solve_sample(*clouds, scaler=lambda x: 3 * x)
    assert scaled.value == pytest.approx(9 * pot.solve_sample(*clouds).value)


def test_a_result_survives_pickling(clouds, weights):
    result = ot.solve_sample(*clouds, *weights)
    data = pickle.dumps(result)
    assert b"dchungarian.pot._" not in data
    assert_same(pickle.loads(data), result)


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e-150, 0), (1e150, 0), (1, 1e8)])
def test_scales_at_which_pot_is_wrong(rng, events, metric, factor, shift):
    x, y = rng.random((2, 40, 2)) * factor + shift
    dense = cdist(x, y, metric)
    M = ot.dist(x, y, metric)
    for cost, matrix in ((M, dense), ((M / M.max()) ** 2, (dense / dense.max()) ** 2)):
        value, log = ot.emd2([], [], cost, log=True)
        expected = matrix[linear_sum_assignment(matrix)].mean()
        assert_allclose([value, log["u"].mean() + log["v"].mean()], expected, rtol=1e-9)
    assert events() == {"ours"}


@pytest.mark.parametrize(("gap", "accepted"), [(1.4e-6, True), (1.6e-6, False)])
def test_the_tolerance_on_totals_is_that_of_pot(clouds, weights, gap, accepted):
    a, b = weights
    b[0] += gap
    if accepted:
        assert_same(ot.emd(a, b, ot.dist(*clouds)), pot.emd(a, b, pot.dist(*clouds)))
        return
    for module, error in ((pot, AssertionError), (ot, AssertionError), (ot, ValueError)):
        with pytest.raises(error, match="same sum"):
            module.emd(a, b, module.dist(*clouds))


@pytest.mark.parametrize("form", [lambda M: M, np.array])
@pytest.mark.parametrize(
    ("a", "message"),
    [
        ([1.5, -0.5], r"a\[1\] is negative"),
        ([np.nan, 1], r"a\[0\] is NaN"),
        ([0.0, 0.0], "all zero"),
    ],
)
def test_bad_weights(form, a, message):
    M, a = form(ot.dist(np.eye(2))), np.array(a)
    for call in (lambda: ot.emd(a, a, M), lambda: ot.emd2(a, a, M), lambda: ot.solve(M, a, a)):
        with pytest.raises(ValueError, match=message):
            call()


def test_weights_of_the_wrong_length(clouds):
    with pytest.raises(ot.MismatchError, match=r"b have shape \(23,\).* 31 points"):
        ot.emd(ot.unif(23), ot.unif(23), ot.dist(*clouds))


@pytest.mark.usefixtures("either_form")
def test_nan_is_an_error_that_names_the_place(clouds):
    x, y = clouds
    y[4, 1] = np.nan
    M = ot.dist(x, y)
    with pytest.raises(ValueError, match=r"Row 4 of the target points has a NaN|NaN.*column 4"):
        ot.emd2([], [], M)
    with pytest.raises(ValueError, match="NaN"):
        ot.emd2([], [], M / M.max())
    b = np.where(np.arange(31) == 4, 0, 1 / 30)  # With no mass the point is padding.
    expected = pot.emd2([], [], pot.dist(x, np.delete(y, 4, axis=0)))
    assert_allclose([ot.emd2([], b, M), ot.emd2([], b, M, log=True)[0]], expected, rtol=1e-12)


def test_a_dense_plan_too_large_for_memory_names_the_way_out(rng, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e6)
    x, y = rng.random((2, 2000, 1))
    with pytest.raises(MemoryError, match="sparse=True"):
        ot.emd([], [], ot.dist(x, y))
    result = ot.solve_sample(x, y)
    assert result.sparse_plan.nnz == 2000
    with pytest.raises(MemoryError, match="sparse_plan"):
        _ = result.plan


def test_sixty_thousand_points_in_linear_memory(rng, events):
    x = rng.random((60_000, 2))
    shift = np.array([1e-4, 0])  # A translation is optimal for the squared cost.
    ot.emd2([], [], ot.dist(x[:2000], x[:2000] + shift))
    tracemalloc.start()
    M = ot.dist(x, rng.permutation(x + shift))
    largest = M.max()
    M /= largest
    value = ot.emd2([], [], M)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx(1e-8 / largest, rel=1e-9, abs=0)
    assert events() == {"ours"}
    assert peak < 300e6
