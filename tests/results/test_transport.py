"""The result, and that its certificate can fail."""

import dataclasses
import pickle
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import assert_potentials_prove, clouds, costs_of
from scipy import sparse
from scipy.spatial.distance import cdist

from dchungarian import Transport, solve
from dchungarian._results import transport as transport_module


def hard_pair(kind, d):
    a, b = clouds("like", 400, 400, d)
    match kind:
        case "tiny" | "huge":
            factor = 1e-150 if kind == "tiny" else 1e150
            return a * factor, b * factor
        case "moved":
            return a + 1e8, b + 1e8
        case "outlier":
            a[-1] = b[-1] = 1e8
        case "groups":
            a[200:] += 1e6
            b[200:] += 1e6
    return a, b


@pytest.fixture(
    scope="module",
    params=[
        (kind, d)
        for kind in ("plain", "tiny", "huge", "moved", "outlier", "groups")
        for d in (2, 12)
    ],
    ids=str,
)
def pair(request):
    return hard_pair(*request.param)


@pytest.fixture(scope="module")
def transport(pair):
    result = solve(*pair, p=2)
    assert result.certify()
    return result


def with_partners(transport, pair, partners):
    """The same potentials with another matching, whose cost is reported honestly."""
    n = len(partners)
    plan = sparse.csr_array((np.full(n, 1 / n), (np.arange(n), partners)), shape=(n, n))
    cost = ((pair[0] - pair[1][partners]) ** 2).sum(axis=1).mean()
    scaled = {**transport._scaled, "cost": np.ldexp(cost, 2 * transport._scaled["exponent"])}
    return dataclasses.replace(
        transport, plan=plan, assignment=partners, cost=cost, distance=cost**0.5, _scaled=scaled
    )


def test_rejects_a_swap_of_two_partners(transport, pair):
    partners = transport.assignment.copy()
    assert with_partners(transport, pair, partners).certify()
    partners[[0, 1]] = partners[[1, 0]]
    certificate = with_partners(transport, pair, partners).certify()
    assert not certificate
    assert certificate.marginal_error < 1e-15
    assert 1e-6 < certificate.duality_gap < np.inf


def test_rejects_a_wrong_plan_whose_potentials_are_tight(transport, pair):
    partners = transport.assignment.copy()
    partners[[0, 1]] = partners[[1, 0]]
    v = transport.potentials[1]
    u = ((pair[0] - pair[1][partners]) ** 2).sum(axis=1) - v[partners]
    certificate = dataclasses.replace(
        with_partners(transport, pair, partners), potentials=(u, v)
    ).certify()
    assert certificate.infeasibility > 1e-6
    assert not certificate


@pytest.mark.parametrize("factor", [1 + 1e-9, 0, -1, np.nan])
def test_rejects_wrong_marginals(transport, factor):
    plan = transport.plan.copy()
    plan.data[3] *= factor
    certificate = dataclasses.replace(transport, plan=plan).certify()
    assert certificate.marginal_error > 1e-10
    assert not certificate


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("change", [1e-5, -1e-5, np.nan])
def test_rejects_spoilt_potentials(transport, side, change):
    potentials = [values.copy() for values in transport.potentials]
    potentials[side][5] += change * transport.cost
    assert not dataclasses.replace(transport, potentials=tuple(potentials)).certify()


def test_accepts_other_optimal_potentials(transport):
    u, v = transport.potentials
    assert dataclasses.replace(
        transport, potentials=(u + transport.cost, v - transport.cost)
    ).certify()


@pytest.mark.parametrize("member", ["distance", "cost", "assignment"])
def test_rejects_members_that_disagree_with_the_plan(transport, member):
    value = getattr(transport, member)
    wrong = value[::-1] if member == "assignment" else value * (1 + 1e-8)
    assert not dataclasses.replace(transport, **{member: wrong}).certify()


@pytest.mark.parametrize("p", [1, 1.5, 2])
@pytest.mark.parametrize(
    ("metric", "d"), [("euclidean", 2), ("euclidean", 12), ("cityblock", 3), ("haversine", 2)]
)
def test_infeasibility_is_over_all_pairs(metric, d, p):
    a, b = clouds("like", 500, 450, d)
    transport = solve(a, b, p=p, metric=metric, a_weights=np.arange(500) % 3)
    u, v = transport.potentials
    u = u + np.random.default_rng(0).normal(0, transport.cost, 500)
    worst = ((u[:, None] + v - costs_of(a, b, p, metric)) / (transport.cost + np.abs(v))).max()
    assert dataclasses.replace(
        transport, potentials=(u, v)
    ).certify().infeasibility == pytest.approx(worst, rel=1e-8)


def test_attributes_cannot_be_reassigned(transport):
    with pytest.raises(dataclasses.FrozenInstanceError):
        transport.distance = 0.0
    with pytest.raises(TypeError):
        transport.stats["method"] = "other"


def test_arrays_go_to_pytorch_with_no_warning(transport):
    for found in transport, pickle.loads(pickle.dumps(transport)):
        for array in found.plan.data, found.plan.indices, found.assignment, *found.potentials:
            assert array.flags.writeable  # PyTorch warns of other arrays, but once a process.


@pytest.mark.parametrize(
    "array_of", [lambda t: t.assignment, lambda t: t.plan.data, lambda t: t.potentials[0]]
)
def test_an_array_changed_in_place_is_not_certified(array_of):
    transport = solve(*clouds("like", 20, 20, 2))
    array_of(transport)[0] += 1
    assert not transport.certify()


@pytest.mark.parametrize(
    "options", [{"method": "reference"}, {"a_weights": np.arange(50), "metric": "haversine"}]
)
def test_pickles_whole_with_no_private_names(options):
    transport = solve(*clouds("like", 50, 50, 2), **options)
    data = pickle.dumps(transport)
    assert b"dchungarian._" not in data
    assert b"scipy" not in data
    copy = pickle.loads(data)
    assert repr(copy) == repr(transport)
    assert (copy.plan != transport.plan).nnz == 0
    np.testing.assert_equal(dict(copy.stats), dict(transport.stats))
    assert copy.certify()


def test_refuses_a_later_format(transport):
    with pytest.raises(ValueError, match="upgrade dchungarian"):
        object.__new__(Transport).__setstate__({**transport.__getstate__(), "format": 99})


def test_plot_draws_every_edge():
    a, b = clouds("like", 5, 8, 2)
    transport, ax = solve(a, b), Figure().subplots()
    assert transport.plot(ax) is ax
    rows, columns = transport.plan.tocoo().coords
    assert np.array_equal(ax.collections[0].get_segments(), np.stack([a[rows], b[columns]], axis=1))


def test_plot_names_what_it_lacks(monkeypatch):
    with pytest.raises(ValueError, match="2 dimensions"):
        solve(*clouds("like", 5, 8, 3)).plot()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"dchungarian\[plot\]"):
        solve(*clouds("like", 5, 8, 2)).plot()


@pytest.mark.parametrize("read", ["potentials", "certify", "pickle", "replace"])
def test_idle_points_get_their_potentials_when_these_are_read(read, monkeypatch):
    rng, calls, completed = np.random.default_rng(0), [], transport_module.completed
    monkeypatch.setattr(transport_module, "completed", lambda *a: calls.append(1) or completed(*a))
    support, masses = rng.random((400, 3)), rng.random((2, 400)) * (rng.random((2, 400)) < 0.1)
    costs, transport = cdist(support, support), solve(*masses, support=support)
    assert (transport.plan.toarray() * costs).sum() == pytest.approx(transport.cost, rel=1e-12)
    support[:], masses[:] = 0, 1
    assert not calls
    if read == "certify":
        assert transport.certify()
    elif read != "potentials":
        copier = (
            dataclasses.replace if read == "replace" else lambda t: pickle.loads(pickle.dumps(t))
        )
        transport = copier(transport)
    assert_potentials_prove(transport, costs)
    assert transport.certify()
    assert transport.potentials[0].flags.writeable
    assert len(calls) == 1
