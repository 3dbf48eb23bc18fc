"""For p = 1, mass that both clouds hold at one place is left out of the solve."""

import numpy as np
import pytest
from forcing import table_up_to
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_potentials_prove, costs_of, exactly, pot_plan, solved
from scipy.sparse import bmat
from scipy.sparse.csgraph import connected_components

from dchungarian import solve
from dchungarian._core.driver import multiscale
from dchungarian._core.problem import size as small

METRICS = "euclidean", "cityblock", "chebyshev", "haversine"


@pytest.fixture
def shapes(monkeypatch):
    """The shapes of the problems that reach the solvers."""
    seen, by_levels = [], multiscale._by_levels

    def noting(network, *rest):
        seen.append(network.cost.shape)
        return by_levels(network, *rest)

    monkeypatch.setattr(multiscale, "_by_levels", noting)
    return seen


def check(a, b, **options):
    transport = solved(a, b, **options)
    plan = transport.plan
    pieces = connected_components(bmat([[None, plan], [plan.T, None]]))[0]
    assert plan.nnz == sum(plan.shape) - pieces
    assert transport.cost == exactly(pot_plan(a, b, **options)[1])
    costs = costs_of(a, b, options.get("p", 1), options.get("metric", "euclidean"))
    assert_potentials_prove(transport, costs)
    return transport


@pytest.mark.parametrize("metric", METRICS)
def test_histograms_on_one_support_are_solved_on_their_difference(metric, shapes):
    rng = np.random.default_rng(0)
    points, (u, v) = rng.random((800, 2)), rng.random((2, 800))
    transport = check(points, points, a_weights=u, b_weights=v, metric=metric)
    u, v = u / u.sum(), v / v.sum()
    assert shapes == [((u > v).sum(), (u < v).sum())]
    np.testing.assert_allclose(transport.plan.diagonal(), np.minimum(u, v), rtol=1e-12)


@pytest.mark.parametrize("columns", [2, 3, 12])
@pytest.mark.parametrize("moved", [1, 2, 400])
def test_overlapping_samples_keep_an_assignment(moved, columns, shapes):
    points = np.random.default_rng(1).random((700 + moved, columns))
    transport = check(points[:700], points[moved:][::-1])
    assert shapes == [(moved, moved)]
    assert sorted(transport.assignment) == list(range(700))


def test_equal_measures_reach_no_solver(shapes):
    points = np.random.default_rng(2).random((500, 2))
    assert solved(points, np.tile(points, (2, 1))).cost == 0
    assert not shapes


@pytest.mark.parametrize("options", [{"p": 2}, {"p": 1.01}, {"metric": "cosine"}, {"mass": 0.9}])
def test_other_problems_are_left_whole(options, shapes):
    rng = np.random.default_rng(3)
    points = rng.random((400, 3))
    assert solve(points, points, a_weights=rng.random(400), **options).certify()
    assert min(shapes[0]) >= 400


@pytest.mark.parametrize("metric", METRICS[:3])
@pytest.mark.parametrize("count", [10**3, 10**9, 10**12])
def test_a_tiny_difference_is_proved(count, metric):
    points = np.indices((21, 21)).reshape(2, -1).T / 7
    u, v = np.full((2, len(points)), float(count))
    u[0] += 1
    v[-1] += 1
    transport = solved(points, points, a_weights=u, b_weights=v, metric=metric, method="simplex")
    assert transport.cost == exactly(costs_of(points[:1], points[-1:], 1, metric).item() / u.sum())


@settings(max_examples=settings().max_examples // 4)
@given(
    seed=st.integers(0, 2**32 - 1),
    sites=st.integers(300, 900),
    extra=st.sampled_from([0, 0, 57]),
    weights=st.sampled_from(["equal", "counts", "wild"]),
    metric=st.sampled_from(METRICS),
)
def test_draws_from_common_sites(seed, sites, extra, weights, metric):
    rng = np.random.default_rng(seed)
    points = rng.random((sites, 2))
    a, b = rng.choice(points, 330), rng.choice(points, 330 + extra)
    draw = {
        "equal": lambda _: None,
        "counts": lambda size: rng.integers(1, 4, size),
        "wild": lambda size: rng.lognormal(0, 4, size),
    }[weights]
    check(a, b, a_weights=draw(len(a)), b_weights=draw(len(b)), metric=metric)


@pytest.mark.parametrize("method", ["auto", "hungarian", "simplex"])
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("d", [1, 2])
def test_a_cloud_with_duplicates_is_proved_equal_to_itself(monkeypatch, d, p, method):
    monkeypatch.setattr(small, "TABLE", table_up_to(2))
    for seed in range(5):
        rng = np.random.default_rng(seed)
        a = np.r_[1e-7 * rng.normal(size=(15, d)), np.full((3, d), 3000.0)]
        assert solved(a, a, p=p, method=method).cost == 0
