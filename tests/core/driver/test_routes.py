"""Each kind of problem takes the route that the table gives it, and says so."""

from importlib import import_module
from importlib.util import find_spec

import numpy as np
import ot as pot
import pytest
from oracles import assert_potentials_prove, clouds, costs_of, exactly, pot_plan, solved
from scipy.optimize import linear_sum_assignment as by_scipy
from stored_costs import solve_matrix

import dchungarian as dc
import dchungarian.pot as ot
from dchungarian import (
    emd_dc,
    linear_sum_assignment,
    solve,
)
from dchungarian._core.driver import routes
from dchungarian._core.driver import solve as driver

N = 400
A, B = clouds("like", N, N, 2)
GRID = np.indices((20, 20)).reshape(2, -1).T


@pytest.fixture
def taken(monkeypatch):
    """The names of the routes that have given a solution."""
    names, first_route = [], driver._by_first_route

    def noting(*job):
        names.append((solution := first_route(*job)).route)
        return solution

    monkeypatch.setattr(driver, "_by_first_route", noting)
    return names


@pytest.mark.parametrize(
    ("route", "method", "a", "b", "options"),
    [
        ("line", "line", A[:, 0], B[:30, 0], {}),
        ("general line", "line", A[:, :1] * [3, 4], B[:, :1] * [3, 4], {"p": 2}),
        ("small hungarian", "hungarian", A[:30], B[:30], {}),
        ("small hungarian", "hungarian", A[:30, 0], B[:30, 0], {"method": "hungarian"}),
        ("small simplex", "simplex", A[:30], B[:29], {}),
        ("small simplex", "simplex", A[:30], B[:30], {"method": "simplex"}),
        ("small partial", "simplex", A[:30], B[:30], {"mass": 0.5}),
        ("grid", "simplex", GRID, GRID + 3, {"metric": "cityblock"}),
        ("hungarian", "hungarian", A, B, {}),
        ("hungarian", "hungarian", A, B, {"metric": "canberra"}),
        ("simplex", "simplex", A, B[1:], {}),
        ("simplex", "simplex", A, B, {"metric": "chebyshev"}),
        ("simplex", "simplex", np.tile(A[:50], (8, 1)), B, {}),
        ("partial", "simplex", A, B, {"mass": 0.5}),
        ("reference", "reference", A[:30], B[:30], {"method": "reference"}),
    ],
)
def test_stats_name_the_route(route, method, a, b, options):
    transport = solve(a, b, **options)
    assert (transport.stats["route"], transport.stats["method"]) == (route, method)
    assert transport.certify()
    assert transport.distance == emd_dc(a, b, **options)


def test_a_route_that_declines_is_not_named():
    """The cost is far under the rounding of the potentials, which only refinement can mend."""
    weights = np.random.default_rng(0).random(28)
    transport = solved(np.r_[1e-60, 0, weights], np.r_[0, 1e-60, weights], support=A[:30], p=2)
    assert transport.stats["route"] == "simplex"


def test_every_interface_goes_through_the_table(taken):
    """Each public function or class that solves must have a call here."""
    costs, many = costs_of(A, B), clouds("like", 4000, 1, 2)[0]
    mean = {"n_points": N, "max_iter": 1}

    def patched():
        with dc.patch_pot():
            pot.emd2([], [], costs[1:])

    calls = [
        ("hungarian", lambda: dc.emd_dc(A, B)),
        ("hungarian", lambda: dc.solve(A, B)),
        ("hungarian", lambda: dc.pairwise_wasserstein([A], [B])),
        ("hungarian", lambda: dc.paired_wasserstein([A], [B])),
        ("hungarian", lambda: dc.DCHungarianWasserstein()(A, B)),
        ("hungarian", lambda: dc.wasserstein_test(A, B, n_resamples=1, rng=0)),
        ("hungarian", lambda: dc.wasserstein_barycenter([A], init=B, max_iter=1)),
        ("hungarian", lambda: dc.WassersteinEmbedding(reference=B).fit_transform([A])),
        ("hungarian", lambda: dc.WassersteinKMeans(1, **mean).fit([A, B])),
        ("hungarian", lambda: dc.linear_sum_assignment(costs + 9)),
        ("hungarian", lambda: ot.solve_sample(A, B)),
        ("small hungarian", lambda: dc.match(A[:30], B[:20])),
        ("nearby pairs", lambda: dc.match(many, B)),
        ("sieve", lambda: dc.match(many, B + 5)),
        ("simplex", patched),
        ("simplex", lambda: ot.emd2([], [], costs[1:])),
        ("easy assignment", lambda: solve_matrix(np.eye(700), None, None)),
        ("partial", lambda: ot.partial.partial_wasserstein2([], [], costs, m=0.5)),
        ("partial", lambda: ot.solve_sample(A, B, unbalanced=0.1, unbalanced_type="TV")),
    ]
    if find_spec("torch"):
        torch, module = import_module("torch"), import_module("dchungarian.torch")
        calls.append(("hungarian", lambda: module.wasserstein_loss(*map(torch.tensor, (A, B)))))
    results = {"Certificate", "DriftTestResult", "Transport", "WassersteinTestResult"}
    called = {name for _, call in calls for name in call.__code__.co_names}
    assert set(dc.__all__) - called - results == {"Periodic", "drift_test", "unpatch_pot"}
    for route, call in calls:
        taken.clear()
        call()
        assert route in taken


@pytest.mark.parametrize("far", [0.5, 1e5])
@pytest.mark.parametrize("seed", range(3))
def test_a_tracker_s_matrix_needs_no_coarser_level(seed, far, taken):
    rng = np.random.default_rng(seed)
    before, born = rng.uniform(0, 30, (2, 900, 2))
    after = np.where(rng.random((900, 1)) < 0.1, born, rng.normal(before, 0.15))
    costs = np.where((lengths := costs_of(before, after)) < 0.5, lengths, far)
    assert ot.emd2([], [], costs) == exactly(costs[by_scipy(costs)].mean())
    assert set(taken) == {"easy assignment"}
    for part in costs, costs[50:], costs[:, 50:]:
        taken.clear()
        found, wanted = (part[assign(part)] for assign in (linear_sum_assignment, by_scipy))
        assert np.minimum(found, 1).sum() == exactly(np.minimum(wanted, 1).sum())
        assert set(taken) - {"cheap pairs", "lower cap"} == {"nearby pairs"}


def test_each_name_stands_for_one_route():
    every = [route for table in (*routes.ROUTES.values(), routes.PARTIAL_ROUTES) for route in table]
    assert len({route.name for route in every}) == len(
        {(route.steps, route.solver) for route in every}
    )


def awkward(kind):
    a, b = clouds("like", N, N + 1, 2)
    grid = np.indices((20, 20)).reshape(2, -1).T
    return {
        "ties": (grid, grid[1:] + 0.5),
        "few duplicates": (np.r_[a[:-40], a[:40]], np.r_[b[:-40], b[:40]]),
        "few shared": (a, np.r_[a[:10], b[10:]]),
        "near copy": (b[1:] + 1e-7 * a, b),
        "tight b": (a, 0.5 + 1e-4 * b),
        "tight a": (0.5 + 1e-4 * a, b),
        "near line": (a * [1, 1e-6], b * [1, 1e-6]),
        "outlier": (a, np.r_[b[1:], [[30, 30]]]),
    }[kind]


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(
    "kind",
    [
        "ties",
        "few duplicates",
        "few shared",
        "near copy",
        "tight b",
        "tight a",
        "near line",
        "outlier",
    ],
)
def test_sizes_that_differ_by_one(kind, p):
    a, b = awkward(kind)
    transport = solved(a, b, p=p)
    assert transport.cost == exactly(pot_plan(a, b, p)[1])
    assert_potentials_prove(transport, costs_of(a, b, p))
