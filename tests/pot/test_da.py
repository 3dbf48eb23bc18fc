import pickle

import numpy as np
import ot as pot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import dchungarian.pot as ot
from dchungarian._core.runtime import free_memory as memory


def rising(points):
    masses = np.sqrt(np.arange(len(points)))  # The first point has none.
    return masses / masses.sum()


class Doubled(ot.da.EMDTransport):
    def fit(self, Xs, ys=None, Xt=None, yt=None):
        return super().fit(Xs, ys, 2 * Xt, yt)


@pytest.mark.filterwarnings("ignore:invalid value encountered in divide")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metric": "euclidean", "norm": "max", "log": True},
        {"norm": "median", "log": True},
        {"distribution_estimation": rising},
        {"norm": "log"},
        {"metric": "cosine"},
    ],
)
def test_side_by_side(rng, clouds, events, options):
    x, y = clouds
    ys, yt, new = rng.integers(1, 4, 23), rng.integers(1, 4, 31), rng.normal(size=(50, 2))
    ours, theirs = (module.da.EMDTransport(**options).fit(x, ys, y) for module in (ot, pot))
    for use in (
        lambda mapping: mapping.transform(Xs=x),
        lambda mapping: mapping.transform(Xs=new),
        lambda mapping: mapping.inverse_transform(Xt=y),
        lambda mapping: mapping.inverse_transform(Xt=new),
        lambda mapping: mapping.transform_labels(ys),
        lambda mapping: mapping.inverse_transform_labels(yt),
    ):
        assert_allclose(use(ours), use(theirs), atol=1e-10)
    assert "ours" in events()
    assert ours.log_.keys() == theirs.log_.keys()
    for name, value in theirs.log_.items():
        assert ours.log_[name] == pytest.approx(value, abs=1e-9)
    assert ours.norm_cost_ == pytest.approx(theirs.norm_cost_)
    for name in ("coupling_", "cost_", "mu_s", "mu_t", "xs_", "xt_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-10)
    assert_array_equal(ours.sparse_coupling_.toarray(), ours.coupling_)


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("options", [{}, {"norm": "loglog"}, {"limit_max": np.inf}])
def test_labels_keep_the_classes_apart(rng, events, options):
    (x, y), ys = rng.normal(size=(2, 24, 2)), np.arange(24) % 3
    yt = np.where(np.arange(24) < 5, -1, rng.permutation(ys))
    ours = ot.da.EMDTransport(**options).fit(x, ys, y, yt)
    assert events() - {"dense"} == {"ours"}
    theirs = pot.da.BaseTransport.fit(pot.da.EMDTransport(**options), x, ys, y, yt)
    assert type(ours.cost_) is np.ndarray
    assert_allclose(ours.cost_, theirs.cost_, atol=1e-12)
    assert_array_equal(ours.coupling_.nonzero(), linear_sum_assignment(theirs.cost_))


def test_classes_of_unequal_mass_mix_no_more_than_they_must(clouds):
    ys, yt = np.arange(23) % 2, np.arange(31) % 3 == 0
    mapping = ot.da.EMDTransport(limit_max=np.inf).fit(clouds[0], ys, clouds[1], yt)
    assert mapping.coupling_[ys[:, None] != yt].sum() == pytest.approx(11 / 23 - 11 / 31)


def test_no_matrix_unless_one_is_read(rng, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e6)
    x = rng.integers(200, size=(3000, 3)).astype(np.uint8)
    mapping = ot.da.EMDTransport(norm="max").fit(Xs=x, Xt=rng.permutation(x + 5))
    mapping = pickle.loads(pickle.dumps(mapping))
    assert_allclose(mapping.transform(Xs=x), x + 5)
    assert_allclose(mapping.transform(Xs=x[:9] + 1), x[:9] + 6)
    assert_allclose(mapping.inverse_transform(Xt=x[:9] + 4), x[:9] - 1.0, atol=1e-12)
    with pytest.raises(MemoryError, match="sparse_coupling_"):
        _ = mapping.coupling_


def test_an_edited_coupling_is_used_until_the_next_fit(clouds):
    x, y = clouds
    mapping = ot.da.EMDTransport()
    expected = mapping.fit_transform(Xs=x, Xt=y)
    mapping.coupling_[:] = 1
    assert_allclose(mapping.transform(Xs=x), np.tile(y.mean(axis=0), (23, 1)))
    assert_array_equal(mapping.fit_transform(Xs=x, Xt=y), expected)


def test_subclass_clone_and_pickle(clouds):
    x, y = clouds
    mapping = clone(Doubled(norm="max")).fit(Xs=x, Xt=y)
    assert b"dchungarian.pot._" not in pickle.dumps(vars(mapping))
    assert isinstance(mapping, pot.da.EMDTransport)
    assert isinstance(mapping, ot.da.BaseTransport)
    assert_allclose(mapping.transform(Xs=x), pot.da.EMDTransport().fit_transform(Xs=x, Xt=2 * y))


def test_float32_stays_float32(clouds):
    x, y = (cloud.astype(np.float32) for cloud in clouds)
    mapping = ot.da.EMDTransport(norm="median").fit(Xs=x, Xt=y)
    barycenter = ot.lp.free_support_barycenter([x, y], [[], []], x[:5])
    for array in (mapping.transform(Xs=y), mapping.coupling_, mapping.cost_, barycenter):
        assert array.dtype == np.float32


def test_misuse(clouds):
    x, y = clouds
    mapping = ot.da.EMDTransport()
    assert not hasattr(mapping, "coupling_")
    with pytest.raises(NotFittedError):
        mapping.transform(Xs=x)
    with pytest.raises(ValueError, match="both clouds"):
        mapping.fit(x, y)
    with pytest.raises(ValueError, match="max of the cost is 0"):
        ot.da.EMDTransport(norm="max").fit(Xs=0 * x, Xt=0 * y)
    mapping.fit(Xs=x, Xt=y)
    with pytest.raises(ValueError, match="pass Xt="):
        mapping.inverse_transform(y)
    with pytest.raises(ValueError, match=r"shape \(k, 2\)"):
        mapping.transform(Xs=x.T)
    with pytest.raises(ValueError, match=r"Xs contains NaN .* row 0"):
        mapping.transform(Xs=x * np.nan)
    with pytest.raises(ValueError, match="23 fitted points"):
        mapping.transform_labels(np.zeros(4))


@pytest.mark.parametrize("weighted", [False, True])
def test_barycenter_side_by_side(rng, clouds, weights, events, weighted):
    start = rng.normal(size=(11, 2))
    masses, options = [w / 3 for w in weights], {}
    if weighted:
        masses = weights
        options = {"b": 3 * rng.dirichlet(np.ones(11)), "weights": [0.3, 0.7], "numItermax": 2}
    (ours, our_log), (theirs, their_log) = (
        module.lp.free_support_barycenter(clouds, masses, start, log=True, **options)
        for module in (ot, pot)
    )
    assert events() == {"ours"}
    assert_allclose(ours, theirs, atol=1e-10)
    key = "displacement_square_norms"
    assert_allclose(our_log[key], their_log[key], atol=1e-10)


def test_barycenter_misuse(clouds):
    with pytest.raises(ValueError, match="one entry for each"):
        ot.lp.free_support_barycenter(clouds, [[]], np.eye(2))
    with pytest.raises(ValueError, match=r"b\[1\] is 0"):
        ot.lp.free_support_barycenter(clouds, [[], []], np.eye(2), b=np.array([1.0, 0.0]))
