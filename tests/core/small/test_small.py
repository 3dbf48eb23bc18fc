"""The compiled path for small problems, through each of its front ends."""

import numpy as np
import pytest
from oracles import (
    KINDS,
    assert_potentials_prove,
    assignment_cost,
    clouds,
    costs_of,
    exactly,
    pot_plan,
    solved,
)
from partial_oracles import assert_matches, solved_partly
from scipy.stats import wasserstein_distance

import dchungarian.pot as ot
from dchungarian import emd_dc, linear_sum_assignment, match, pairwise_wasserstein
from dchungarian._core.costs.many_axes import ManyAxesCost
from dchungarian._core.driver import solve as driver


def weights_of(kind, size, rng):
    return {
        "equal": None,
        "tenths": np.full(size, 0.1),
        "counts": rng.integers(0, 5, size) + np.eye(size)[0],
        "random": rng.random(size),
        "wild": rng.lognormal(0, 3, size),
    }[kind]


@pytest.mark.parametrize("kind", ["equal", "tenths", "counts", "random", "wild"])
@pytest.mark.parametrize(("d", "p"), [(1, 1), (1, 2.5), (2, 1), (3, 2)])
def test_all_front_ends_agree_with_no_route(kind, d, p, monkeypatch):
    rng, (a, b) = np.random.default_rng(0), clouds("unlike", 30, 23, d)
    u, v = weights_of(kind, 30, rng), weights_of(kind, 23, rng)
    transport = solved(a, b, p=p, a_weights=u, b_weights=v)
    assert transport.stats["route"] == ("line" if d == 1 else "small simplex")
    assert transport.cost == exactly(pot_plan(a, b, p, "euclidean", u, v)[1])
    assert_potentials_prove(transport, costs_of(a, b, p))

    monkeypatch.delattr(driver, "_by_first_route")
    assert emd_dc(a, b, p=p, a_weights=u, b_weights=v) == transport.distance
    assert emd_dc(a.tolist(), b, p=p, a_weights=u, b_weights=v) == transport.distance
    u, v = (np.ones(len(x)) if w is None else w for x, w in ((a, u), (b, v)))
    matrix = pairwise_wasserstein([np.c_[a, u]], [np.c_[b, v]], p=p, weighted=True)
    assert matrix.item() == exactly(transport.distance)
    assert ot.emd2(u / u.sum(), v / v.sum(), costs_of(a, b, p)) == exactly(transport.cost)


def test_rounded_masses_stay_near_their_weights_on_a_long_line():
    rng = np.random.default_rng(0)
    (a, b), u, v = (
        rng.normal(size=(2, 200_000)),
        np.r_[0.2, np.full(199_999, 0.1)],
        rng.random(200_000),
    )
    transport = solved(a, b, a_weights=u, b_weights=v)
    assert transport.stats["route"] == "line"
    assert transport.certify().marginal_error < 1e-14
    assert transport.distance == pytest.approx(wasserstein_distance(a, b, u, v), rel=1e-8)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
@pytest.mark.parametrize("d", [1, 2])
def test_bad_values_in_plain_arrays_are_refused(bad, d):
    a, b = clouds("like", 5, 5, d)
    weights = np.array([1, 0, 1, bad, 1])
    with pytest.raises(ValueError, match=r"b_weights.*row 3"):
        emd_dc(a, b, b_weights=weights)
    a[1] = bad * np.inf
    with pytest.raises(ValueError, match=r"a contains.*row 1"):
        emd_dc(a, b, a_weights=np.array([1, 0, 1, 1, 1]))


@pytest.mark.parametrize("p", [1, 2, 7.5])
@pytest.mark.parametrize("kind", [*KINDS, "far", "outlier"])
def test_many_columns_are_solved_on_bounds(kind, p, monkeypatch):
    a, b = clouds(kind if kind in KINDS and kind != "lattice" else "like", 90, 90, 400)
    if kind == "lattice":
        a, b = a.round(), b.round()
    if kind == "far":
        a, b = a + 1e7, b + 1e7
    if kind == "outlier":
        a[0], b[0] = a[0] + 1e3, b[0] + 1e3
    bounds, lower_matrix = [], ManyAxesCost.lower_matrix
    monkeypatch.setattr(
        ManyAxesCost, "lower_matrix", lambda cost: bounds.append(1) or lower_matrix(cost)
    )
    transport = solved(a, b, p=p)
    assert bounds or p > 2
    assert transport.cost == exactly(assignment_cost(a, b, p))
    assert_potentials_prove(transport, costs_of(a, b, p))
    assert solved(a, b[:70], p=p).cost == exactly(pot_plan(a, b[:70], p)[1])
    solved_partly(a, b, 0.8, p=p)
    for reach in None, np.quantile(costs_of(a, b), 0.02):
        assert_matches(a, b[:70], p=p, max_distance=reach)


@pytest.mark.parametrize(("n", "d"), [(320, 2), (301, 3)])
def test_a_matching_with_very_many_optima_goes_to_the_simplex_method(n, d):
    a, b = np.random.default_rng(n).normal(size=(2, n, d))
    b += 0.8
    costs, wanted = costs_of(a, b, 1, "cityblock"), assignment_cost(a, b, 1, "cityblock")
    transport = solved(a, b, metric="cityblock")
    assert transport.stats["route"] == "small hungarian, then simplex"
    assert transport.cost == exactly(wanted)
    assert sorted(transport.assignment) == list(range(n))
    assert_potentials_prove(transport, costs)
    assert emd_dc(a, b, metric="cityblock") == exactly(wanted)
    assert costs[match(a, b, metric="cityblock")].mean() == exactly(wanted)
    assert costs[linear_sum_assignment(costs)].mean() == exactly(wanted)
    assert costs[linear_sum_assignment(-costs, maximize=True)].mean() == exactly(wanted)
    _, columns = linear_sum_assignment(np.stack([costs, costs[::-1]]))
    assert costs[::-1][range(n), columns[1]].mean() == exactly(wanted)
    plan = ot.emd(np.ones(n), np.ones(n), costs)
    assert costs[plan == 1].sum() / n == exactly(wanted)
