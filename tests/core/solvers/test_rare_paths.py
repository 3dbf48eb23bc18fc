"""Paths that only large problems take, forced on problems that POT can check."""

import numpy as np
import pytest
from forcing import any_halves
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import KINDS, assert_potentials_prove, clouds, costs_of, exactly, solved

from dchungarian import solve
from dchungarian._core.solvers import dense
from dchungarian._core.solvers.hungarian import conquest
from dchungarian._core.solvers.simplex import halves, lists, pivots, rounds


def spy(monkeypatch, module, name):
    calls, kernel = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *job: calls.append(1) or kernel(*job))
    return calls


def by_pot(a, b, p, weights=None):
    import ot

    weights = [] if weights is None else weights / weights.sum()
    return ot.emd2(weights, [], costs_of(a, b, p, "euclidean"), numItermax=10**9)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("kind", ["like", "unlike", "clusters", "lattice"])
@pytest.mark.parametrize(("patch", "cuts"), [(0.05, 5), (2.0, 0.003)])
def test_pivots_on_patches(monkeypatch, kind, p, patch, cuts):
    for name, value in ("_DEEP", 2.0), ("_PATCH", patch), ("_CUTS", cuts):
        monkeypatch.setattr(pivots, name, value)
    batches = spy(monkeypatch, pivots, "pivot_in_batch")
    (a, b), weights = clouds(kind, 900, 700, 2), np.random.default_rng(0).random(900)
    if kind == "lattice":
        a, b = np.indices((30, 30)).reshape(2, -1).T, np.indices((28, 25)).reshape(2, -1).T + 0.5
    transport = solve(a, b, p=p, a_weights=weights)
    assert batches
    assert transport.cost == exactly(by_pot(a, b, p, weights))
    assert transport.certify()


@settings(max_examples=settings().max_examples // 4)
@given(seed=st.integers(0, 2**32 - 1), kind=st.sampled_from(KINDS), p=st.sampled_from([1, 2]))
def test_patches_keep_the_basis_strongly_feasible(seed, kind, p):
    rng, take_up = np.random.default_rng(seed), pivots.take_up_patches
    a, b = (cloud[rng.permutation(len(cloud))] for cloud in clouds(kind, 200, 200, 2))
    a, b = a[: rng.integers(20, 200)], b[: rng.integers(20, 200)]
    spread = rng.choice([0, 1, 20])
    u, v = (rng.integers(1, 3, len(x)) * rng.lognormal(0, spread, len(x)) for x in (a, b))

    def checked(basis, *job):
        take_up(basis, *job)
        assert basis.size[basis.root] == basis.root + 1
        assert basis.flow[basis.first_b : basis.root].any(axis=1).all()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dense, "DENSE_POINTS", 6)
        patch.setattr(pivots, "take_up_patches", checked)
        patch.setattr(pivots, "_DEEP", 0.5)
        patch.setattr(pivots, "_PATCH", rng.choice([0.4, 1.0]))
        patch.setattr(pivots, "_CUTS", rng.choice([0, 0.1, 5]))
        with any_halves(rng.random() < 0.5):
            transport = solved(a, b, p=p, a_weights=u, b_weights=v)
    assert_potentials_prove(transport, costs_of(a, b, p, "euclidean"))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("kind", ["like", "unlike", "clusters"])
def test_global_updates(monkeypatch, kind, p):
    for name in "_ROOT_WORK", "_LEAST_BUDGET", "_BUDGET":
        monkeypatch.setattr(conquest, name, 0)
    updates = spy(monkeypatch, conquest, "tighten")
    a, b = clouds(kind, 1000, 1000, 2)
    transport = solve(a, b, p=p, method="hungarian")
    assert updates
    assert transport.cost == exactly(by_pot(a, b, p))
    assert transport.certify()


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("kind", ["like", "unlike", "apart", "clusters"])
@pytest.mark.parametrize("deep", [2.0, 700.0])
def test_halves_give_the_optimum_on_any_threads(monkeypatch, kind, p, deep):
    monkeypatch.setattr(pivots, "_DEEP", deep)
    joins = spy(monkeypatch, rounds, "joined")
    (a, b), weights = clouds(kind, 900, 700, 2), np.random.default_rng(0).random(900)
    with any_halves(True):
        one, two = (solved(a, b, p=p, a_weights=weights, n_jobs=jobs) for jobs in (1, 2))
    assert joins
    assert one.cost == exactly(by_pot(a, b, p, weights))
    assert (one.plan != two.plan).nnz == 0
    assert all(map(np.array_equal, one.potentials, two.potentials))


@pytest.mark.parametrize("angle", [0.0, 0.5, 2.2])
def test_the_cut_between_halves_runs_along_the_transport(monkeypatch, angle):
    monkeypatch.setattr(halves, "_FEWEST", 5000)
    joins = spy(monkeypatch, rounds, "joined")
    a, b = np.split(np.random.default_rng(0).normal(size=(5500, 2)), [3000])
    solved(a, b + 4 * np.array([np.cos(angle), np.sin(angle)]))
    assert joins


def test_no_halves_where_many_arcs_would_cross(monkeypatch):
    monkeypatch.setattr(halves, "_FEWEST", 0)
    joins = spy(monkeypatch, rounds, "joined")
    assert solved(*clouds("like", 900, 700, 6)).stats["pivots"] > 0
    assert not joins


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("kind", ["like", "unlike", "clusters"])
def test_only_doubtful_nodes_can_have_a_violated_arc(monkeypatch, kind, p):
    doubtful, spared = lists.Side.doubtful, []

    def checked(side, candidates, potential):
        rows, prices = doubtful(side, candidates, potential), side.sign * potential
        others = prices[side.other_nodes]
        unlisted = side.network.cost.matrix()[:, : others.size] + others
        nodes, places = np.nonzero(candidates.cost[side.nodes] < np.inf)
        targets = candidates.target[side.nodes][nodes, places] - side.other_nodes.start
        unlisted[nodes, targets] = np.inf
        slack = np.delete(unlisted.min(axis=1) - prices[side.nodes], rows)
        assert (slack >= -1e-13 * np.abs(prices).max()).all()
        spared.append(slack.size)
        return rows

    monkeypatch.setattr(lists.Side, "doubtful", checked)
    monkeypatch.setattr(lists, "_DOUBTFUL", 1.0)
    solved(*clouds(kind, 1500, 1100, 2), p=p)
    assert any(spared)
