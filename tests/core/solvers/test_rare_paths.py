"""Paths that only large problems take, forced on problems that POT can check."""

import numpy as np
import pytest
from forcing import table_up_to
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import KINDS, assert_potentials_prove, clouds, costs_of, exactly, solved

from dchungarian import solve
from dchungarian._core.problem import size as small
from dchungarian._core.solvers.hungarian import conquest
from dchungarian._core.solvers.simplex import pivots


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
def solve_with_checked_patches(checks, seed, kind, p):
    rng, take_up = np.random.default_rng(seed), pivots.take_up_patches
    a, b = (cloud[rng.permutation(len(cloud))] for cloud in clouds(kind, 200, 200, 2))
    a, b = a[: rng.integers(20, 200)], b[: rng.integers(20, 200)]
    spread = rng.choice([0, 1, 20])
    u, v = (rng.integers(1, 3, len(x)) * rng.lognormal(0, spread, len(x)) for x in (a, b))

    def checked(basis, *job):
        take_up(basis, *job)
        checks.append(1)
        assert basis.size[basis.root] == basis.root + 1
        assert basis.flow[basis.first_b : basis.root].any(axis=1).all()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(small, "TABLE", table_up_to(6))
        patch.setattr(pivots, "take_up_patches", checked)
        patch.setattr(pivots, "_DEEP", 0.5)
        patch.setattr(pivots, "_PATCH", rng.choice([0.4, 1.0]))
        patch.setattr(pivots, "_CUTS", rng.choice([0, 0.1, 5]))
        transport = solved(a, b, p=p, a_weights=u, b_weights=v)
    assert_potentials_prove(transport, costs_of(a, b, p, "euclidean"))


def test_patches_keep_the_basis_strongly_feasible():
    solve_with_checked_patches(checks := [])
    assert checks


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
