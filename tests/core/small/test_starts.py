"""No start, however poor, changes the small core's optimum or its accuracy."""

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    KINDS,
    assert_potentials_prove,
    clouds,
    costs_of,
    exactly,
    pot_plan,
    rational_cost,
    solved,
)
from strategies import awkward_clouds, hard_powers, seeds

from dchungarian import emd_dc, linear_sum_assignment, pairwise_wasserstein, solve
from dchungarian._core.arithmetic.limbs import to_floats
from dchungarian._core.geometry.ground import padded
from dchungarian._core.small.solve import NO_START, Costs, solve_small
from dchungarian._core.small.weighted import paired_masses
from dchungarian._core.solvers.sinkhorn import rough_potentials

STARTS = "none", "zero", "optimal", "reversed", "shuffled", "noise", "one far", "shifted", "invalid"


def padded_matrix(costs):
    values = np.full((len(costs), padded(costs.shape[1])), np.inf)
    values[:, : costs.shape[1]] = costs
    return values


def by_core(costs, a, b, start, may_match=True):
    """`costs` has a row for each b."""
    return solve_small(Costs(padded_matrix(costs)), *paired_masses(a, b)[:2], start, may_match)


def start_of(kind, costs, a, b, rng):
    best, size = by_core(costs, a, b, NO_START).potential.a, costs.max()
    far = size * 10.0 ** rng.integers(-3, 30)
    return {
        "none": NO_START,
        "zero": 0 * best,
        "optimal": best,
        "reversed": -best,
        "shuffled": rng.permutation(best),
        "noise": rng.normal(0, far, a.size),
        "one far": best + far * (np.arange(a.size) == 0),
        "shifted": best + far,
        "invalid": np.where(rng.random(a.size) < 0.3, rng.choice([np.nan, np.inf, -1e308]), best),
    }[kind]


def assert_proves(found, costs, a, b):
    plan, (of_a, of_b) = found.plan, found.potential
    flows = to_floats(plan.flow) / to_floats(plan.flow).sum()
    np.testing.assert_allclose(np.bincount(plan.a, flows, a.size), a / a.sum(), 1e-12)
    np.testing.assert_allclose(np.bincount(plan.b, flows, b.size), b / b.sum(), 1e-12)
    slack = costs + of_a - of_b[:, None]
    assert (slack >= -1e-12 * (np.abs(of_a) + np.abs(of_b)[:, None] + found.cost)).all()
    assert flows @ np.abs(slack[plan.b, plan.a]) <= 1e-9 * found.cost


@given(st.data(), st.integers(1, 9), st.integers(1, 9), hard_powers, st.sampled_from(STARTS), seeds)
def test_against_exact_arithmetic(data, n, m, p, kind, seed):
    rng, m = np.random.default_rng(seed), data.draw(st.sampled_from([n, m]))
    costs = costs_of(*data.draw(awkward_clouds(m, n)), p) * 2.0 ** rng.integers(-300, 300)
    a, b = (rng.integers(1, data.draw(st.sampled_from([2, 5, 1000])), k) * 1.0 for k in (n, m))
    found = by_core(costs, a, b, start_of(kind, costs, a, b, rng), data.draw(st.booleans()))
    # A start may never cost the verdict, which is no only if the problem needs refinement.
    assert found.is_trusted or not by_core(costs, a, b, np.full(n, np.nan), False).is_trusted
    if found.is_trusted:
        assert found.cost == exactly(rational_cost(costs, b, a))
        assert_proves(found, costs, a, b)


@given(
    st.sampled_from([*KINDS, "integers"]),
    st.integers(1, 150),
    st.integers(1, 150),
    st.sampled_from(STARTS),
    st.sampled_from([0, 0, 1, 4]),
    seeds,
)
def test_against_pot(cloud, n, m, kind, spread, seed):
    rng, m = np.random.default_rng(seed), n if seed % 3 == 0 else m
    costs = rng.integers(0, 5, (m, n)) * 1.0
    if cloud != "integers":
        costs = costs_of(*clouds(cloud, m, n, 1 + seed % 4, seed), 1 + seed % 2)
    a, b = rng.lognormal(0, spread, n), rng.lognormal(0, spread, m)
    scale = 2.0 ** rng.integers(-600, 600)
    found = by_core(costs * scale, a, b, start_of(kind, costs * scale, a, b, rng))
    assert found.is_trusted
    wanted = ot.emd2(b / b.sum(), a / a.sum(), costs)
    assert found.cost / scale == pytest.approx(wanted, rel=1e-9, abs=1e-15 * costs.max())
    assert_proves(found, costs * scale, a, b)


def test_a_start_is_used_and_sinkhorn_s_is_a_good_one():
    costs, a, b = costs_of(*clouds("unlike", 230, 200, 2), 2), np.ones(200), np.ones(230)
    own = by_core(costs, a, b, NO_START)
    perfect, cold = (by_core(costs, a, b, x) for x in (own.potential.a, np.full(200, np.nan)))
    assert max(perfect.pivots, own.pivots) < cold.pivots / 3


@pytest.mark.parametrize("size", [0.0, 1e-320, 1.0, 2.0**900])
@pytest.mark.parametrize("spread", [0, 60])
def test_sinkhorn_s_potentials_are_always_finite(size, spread):
    rng = np.random.default_rng(0)
    costs = size * rng.random((30, 21)) ** (1 + 3 * spread)
    masses = paired_masses(*(10 ** rng.uniform(-spread, 0, k) for k in (21, 30)))[:2]
    assert np.isfinite(rough_potentials(padded_matrix(costs), *masses, np.inf)).all()


@pytest.mark.parametrize(("n", "m", "d"), [(64, 3000, 11), (900, 700, 2), (800, 800, 3)])
def test_middle_sizes_are_small(n, m, d, usual_sizes):
    a, b = clouds("unlike", n, m, d)
    transport, wanted = solved(a, b, p=2), pot_plan(a, b, 2)[1]
    assert transport.stats["route"] == ("small hungarian" if n == m else "small simplex")
    assert transport.cost == exactly(wanted)
    assert_potentials_prove(transport, costs_of(a, b, 2))
    assert emd_dc(a, b, p=2) == transport.distance == emd_dc(a, b, p=2, n_jobs=2)
    assert pairwise_wasserstein([b], [a], p=2).item() ** 2 == exactly(wanted)
    assert solved_share(a, b).stats["route"] == "small partial"


def solved_share(a, b):
    transport = solve(a, b, p=2, mass=0.7)
    assert transport.certify()
    return transport


@pytest.mark.parametrize(
    ("route", "a", "b", "metric"),
    [
        ("grid", np.argwhere(np.ones((25, 25))), np.argwhere(np.ones((25, 24))), "cityblock"),
        ("projection", *(x * [3, 4] for x in clouds("like", 600, 500, 1)), "euclidean"),
        ("simplex", *clouds("duplicates", 600, 500, 2), "euclidean"),
    ],
)
def test_middle_sizes_keep_their_shortcuts(route, a, b, metric, usual_sizes):
    transport = solved(a, b, metric=metric)
    assert transport.stats["route"] == route
    assert transport.cost == exactly(pot_plan(a, b, 1, metric)[1])
    assert emd_dc(a, b, metric=metric) == transport.distance


def test_far_groups_that_balance_are_matched_precisely(usual_sizes):
    """Sinkhorn's potentials differ between the groups by far more than the plan costs."""
    a, b = clouds("unlike", 120, 120, 2)
    far = np.repeat([[0, 0], [1e7, 0], [0, 3e6]], 40, axis=0)
    costs = costs_of(a + far, b + far, 2)
    parts = (costs[at : at + 40, at : at + 40] for at in (0, 40, 80))
    wanted = sum(ot.emd2([], [], part.copy()) for part in parts) / 3
    assert solved(a + far, b + far, p=2).stats["route"] == "small hungarian"
    assert emd_dc(a + far, b + far, p=2) ** 2 == exactly(wanted)
    assert costs[linear_sum_assignment(costs)].mean() == exactly(wanted)
