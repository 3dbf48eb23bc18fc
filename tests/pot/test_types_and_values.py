"""Where code that was written for POT relies on a type, a label, or an exact value."""

import numpy as np
import ot as pot
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

import dchungarian.pot as ot
from dchungarian import patch_pot
from dchungarian._core.pricing.matrix.sparse import SparseEntries
from dchungarian.pot import _exact


def calls_of(module, a, b, costs, m):
    return (
        module.emd(a, b, costs),
        module.emd2(a, b, costs),
        module.solve(costs, a, b).plan,
        module.partial.partial_wasserstein(a, b, costs, m),
        module.partial.partial_wasserstein2(a, b, costs, m),
    )


@given(seed=st.integers(0, 2**32 - 1))
def test_whole_counts_give_the_types_and_the_very_values_of_pot(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 60, 2) + 320 * (rng.random() < 0.1)
    dtype, other = rng.choice([np.float64, np.float32], 2)
    a = rng.integers(1, rng.choice([2, 50]), n)
    b, mass = rng.multinomial(a.sum(), np.ones(m) / m), int(rng.integers(1, a.sum()))
    costs = rng.permutation(n * m).reshape(n, m) % 97
    job = a.astype(dtype), b.astype(dtype), costs.astype(other), mass
    with patch_pot():
        patched = calls_of(pot, *job)
    for call, (theirs, *ours) in enumerate(
        zip(calls_of(pot, *job), calls_of(ot, *job), patched, strict=True)
    ):
        for result in ours:
            assert (type(result), np.result_type(result)) == (
                type(theirs),
                np.result_type(theirs),
            ), call
            assert np.array_equal(result, np.rint(result))
            assert np.sum(result * costs if np.ndim(result) else result) == np.sum(
                theirs * costs if np.ndim(theirs) else theirs
            )


@pytest.mark.parametrize("n", [49, 700])
@pytest.mark.parametrize("weight", [1.0, 0.1, 1 / 49, None])
def test_equal_masses_come_back_as_given(weight, n, either_form):
    x, y = np.random.default_rng(0).random((2, n, 2))
    masses = np.full(n, weight) if weight else []
    for plan in ot.emd(masses, masses, ot.dist(x, y)), ot.solve_sample(x, y, masses, masses).plan:
        assert np.count_nonzero(plan == (weight or 1 / n)) == np.count_nonzero(plan) == n


@pytest.mark.parametrize("form", ["dia", "csr", "csc", "bsr", "coo"])
@pytest.mark.parametrize("n", [6, 200])
def test_stored_zeros_are_allowed_pairs(form, n):
    bands = sparse.diags_array(
        [np.ones(n - 1), np.full(n, 2.0), np.ones(n - 1)], offsets=[-1, 0, 1]
    )
    matrix = bands.asformat(form)
    matrix.data[matrix.data == 2] = 0
    assert ot.emd2([], [], matrix) == 0


def test_sparse_matrices_take_the_form_and_the_side_that_suit_them(rng):
    places = np.repeat(np.arange(900), 9), (900 * rng.random(8100) ** 4).astype(int)
    hubs = sparse.coo_array((rng.random(8100), places), (900, 900)) + sparse.eye_array(900)
    assert SparseEntries.of(hubs).is_faster_by_rows()
    assert not SparseEntries.of(hubs.T).is_faster_by_rows()
    assert SparseEntries.of(hubs).suits_hungarian()
    ends = (900 * rng.random((2, 8100)) ** 6).astype(int)
    both = sparse.coo_array((rng.random(8100), tuple(ends)), (900, 900)) + sparse.eye_array(900)
    assert not SparseEntries.of(both).suits_hungarian()
    masses = pot.unif(900)
    full = sparse.random_array((900, 900), density=0.3, rng=0)
    for matrix in hubs, hubs.T, hubs + hubs.T, both, full:
        wanted = pot.emd2(masses, masses, matrix.tocoo(), numItermax=10**9)
        assert ot.emd2(masses, masses, matrix) == pytest.approx(wanted, rel=1e-9)
        assert sparse.issparse(ot.emd(masses, masses, matrix))


def test_labels_are_aligned_everywhere():
    source = pd.DataFrame({"x": [0.0, 1], "y": [10.0, 20]}, index=["u", "v"])
    turned = source[["y", "x"]]
    mapping = ot.da.EMDTransport().fit(Xs=source, Xt=turned)
    np.testing.assert_array_equal(mapping.inverse_transform(Xt=turned), source)
    np.testing.assert_array_equal(mapping.transform(Xs=turned), source)
    middle = ot.lp.free_support_barycenter([source, turned], [[], []], source)
    np.testing.assert_array_equal(middle, source)
    weights = pd.Series([0.25, 0.75], index=["u", "v"])
    assert ot.solve_sample(source, turned, weights, weights[::-1]).value == 0
    assert ot.emd2_lazy(source, turned, weights[::-1], weights, return_matrix=False) == 0
    costs = pd.DataFrame(1 - np.eye(2), source.index, source.index)
    assert ot.emd2(weights, weights[::-1], costs) == 0
    with pytest.warns(UserWarning, match="by position.*'y' stands in two"):
        ot.dist(source, turned.rename(columns={"x": "z"}))


def test_latitude_is_found_by_its_name():
    places = pd.DataFrame({"lon": [0.0, 0.1], "lat": [1.2, 1.2]})
    wanted = ot.dist(places[["lat", "lon"]].to_numpy(), metric="haversine")
    np.testing.assert_array_equal(ot.dist(places, metric="haversine"), wanted)
    mapping = ot.da.EMDTransport(metric="haversine").fit(Xs=places, Xt=places)
    np.testing.assert_array_equal(mapping.cost_, wanted)
    np.testing.assert_array_equal(mapping.transform(Xs=places), places)


def test_fit_changes_no_parameter():
    points, mapping = np.array([[0.0], [0.01]]), ot.da.EMDTransport()
    before = mapping.get_params()
    for _ in range(2):
        mapped = mapping.fit(points, [0, 1], points, [1, 0]).transform(points)
        np.testing.assert_array_equal(mapped, points[::-1])
    assert mapping.get_params() == before


@pytest.mark.parametrize(
    "metric", ["cityblock", "euclidean", "sqeuclidean", "cosine", "correlation", "canberra"]
)
def test_weights_of_columns_count(metric, rng, either_form):
    x, y, w = rng.random((5, 3)), rng.random((4, 3)), np.array([1.0, 5, 0.5])
    np.testing.assert_allclose(ot.dist(x, y, metric, w=w), cdist(x, y, metric, w=w), rtol=1e-9)


@pytest.mark.parametrize(
    "options", [{"metric": "cityblock"}, {"metric": "minkowski", "p": 1}, {"backend": "scipy"}]
)
def test_weights_of_columns_are_aligned_by_name(options):
    source, w = pd.DataFrame({"x": [0.0, 1], "y": [10.0, 20]}), pd.Series({"y": 0.0, "x": 3.0})
    for clouds in (source, source[["y", "x"]]), (source.to_numpy(), source):
        np.testing.assert_array_equal(ot.dist(*clouds, w=w, **options), [[0, 3], [3, 0]])


def test_weights_that_cannot_count_are_not_ignored_silently():
    with pytest.warns(UserWarning, match="w has no effect"):
        ot.dist(np.eye(2), metric="haversine", w=np.ones(2))
    with pytest.raises(ValueError, match="each of the 2 columns"):
        ot.dist(np.eye(2), w=np.ones(3))


@pytest.mark.filterwarnings("ignore:.*torch.jit")
@pytest.mark.parametrize("m", [0.5, None])
def test_partial_losses_are_ordinary_tensors(m, rng):
    torch = pytest.importorskip("torch")
    costs, masses = torch.tensor(rng.random((4, 4)), requires_grad=True), torch.full((4,), 0.25)
    outcomes = []
    for module in ot, pot:
        loss = module.partial.partial_wasserstein2(masses, masses, costs, m)
        loss += 1
        with torch.autograd.forward_ad.dual_level():
            dual = torch.autograd.forward_ad.make_dual(costs.detach(), costs.detach() ** 2)
            value = module.partial.partial_wasserstein2(masses, masses, dual, m)
            tangent = torch.autograd.forward_ad.unpack_dual(value).tangent
        outcomes.append((loss, torch.autograd.grad(loss, costs), tangent))
    torch.testing.assert_close(*outcomes)


def test_what_pot_takes_is_not_refused(rng):
    for size in 256, 250:
        x, y = rng.random((2, size, 2)).astype(np.float16)
        mapped = ot.da.EMDTransport().fit_transform(Xs=x, Xt=y)
        np.testing.assert_allclose(np.sort(mapped, axis=0), np.sort(y, axis=0), atol=1e-3)
    tenths, costs = np.full(10, 0.1, np.float16), rng.random((10, 10))
    whole = ot.partial.partial_wasserstein2(tenths, tenths, costs, m=1)
    assert whole == pytest.approx(pot.emd2([], [], costs), rel=1e-3)
    letters, dates = np.array([["a"], ["b"]]), np.array([["2020-01-01"], ["2020-01-04"]], "M8[D]")
    for points in letters, dates:
        found = ot.dist(points, metric=lambda u, v: float(u[0] != v[0]))
        np.testing.assert_array_equal(found, 1 - np.eye(2))
    job = pot.unif(10), pot.unif(10), 20 * costs
    plans = (module.partial.partial_wasserstein(*job, reg_m=2) for module in (ot, pot))
    np.testing.assert_allclose(*plans, atol=1e-15)


@pytest.mark.parametrize("dtype", [str, object, "M8[Y]", complex])
def test_a_function_can_measure_points_that_are_no_real_numbers(dtype):
    x, y = np.array([[["2020"], ["2021"]], [["2021"], ["2022"]]]).astype(dtype)

    def differ(u, v):
        return float(u[0] != v[0])

    np.testing.assert_array_equal(ot.dist(x, y, differ), [[1, 1], [0, 1]])
    assert ot.solve_sample(x, y, metric=differ).value == 0.5


@pytest.mark.filterwarnings("ignore:scipy.optimize")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_unbalanced_values_are_numpy_scalars(dtype):
    costs = np.array([[1, 9], [9, 9]], dtype)
    ours, theirs = (x.solve(costs, unbalanced=2, unbalanced_type="TV") for x in (ot, pot))
    assert type(ours.value) is type(theirs.value)
    assert type(ours.value_linear) is type(theirs.value_linear)
    assert (ours.value.item(), ours.value_linear.item()) == (2.5, 0.5)


def test_by_default_all_of_the_lighter_side_moves():
    costs = np.array([[1.0, 4, 2], [3, 1, 5]])
    assert ot.partial.partial_wasserstein2(np.ones(2), np.ones(3), costs) == 2


def test_a_plan_that_cannot_fit_is_refused_before_solving(monkeypatch):
    monkeypatch.setattr(_exact, "checked_masses", None)
    costs = ot.dist(np.zeros((1_000_000, 1)))
    calls = (
        lambda: ot.emd([], [], costs),
        lambda: ot.emd2([], [], costs, return_matrix=True),
        lambda: ot.partial.partial_wasserstein([], [], costs, 0.5),
        lambda: ot.partial.partial_wasserstein2([], [], costs, 0.5, log=True),
    )
    for call in calls:
        with pytest.raises(MemoryError, match="sparse=True"):
            call()
