"""Equal masses and sizes that differ by one: a matching, and a tree of paths from a spare point."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from oracles import (
    assert_potentials_prove,
    clouds,
    costs_of,
    exactly,
    pot_plan,
    rational_cost,
    solved,
)

from dchungarian import emd_dc, solve
from dchungarian._core.costs.many_axes import point_cost
from dchungarian._core.driver import one_more
from dchungarian._core.driver import solve as driver
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.problem.network import Problem
from dchungarian._core.runtime.run import Decided, Run, Threshold
from dchungarian._core.solvers import dense
from dchungarian._core.solvers.hungarian import rounds, spare_tree
from dchungarian._core.solvers.hungarian.spare_tree import SpareTree

N = 400


@pytest.fixture
def trees(monkeypatch):
    """The trees that have been grown."""
    grown, grow = [], SpareTree.grow
    monkeypatch.setattr(SpareTree, "grow", lambda tree: grown.append(tree) or grow(tree))
    return grown


def assert_optimal(a, b, p=1, metric="euclidean"):
    transport = solved(a, b, p=p, metric=metric)
    assert transport.cost == exactly(pot_plan(a, b, p, metric)[1])
    assert_potentials_prove(transport, costs_of(a, b, p, metric))
    return transport


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("shape", [(N, N + 1), (N + 2, N + 1)])
@pytest.mark.parametrize("kind", ["like", "unlike", "apart", "clusters"])
def test_either_side_may_be_the_larger(trees, kind, shape, p):
    transport = assert_optimal(*clouds(kind, *shape, 2), p)
    assert len(trees) == 1
    assert transport.stats["pivots"] == 0


@pytest.mark.parametrize(
    ("d", "p", "metric"),
    [
        (3, 1.5, "euclidean"),
        (9, 1, "euclidean"),
        (40, 2, "euclidean"),
        (2, 1, "haversine"),
        (5, 1, "cosine"),
        (2, 2, "cityblock"),
        (3, 3, "chebyshev"),
    ],
)
def test_metrics_and_dimensions(trees, d, p, metric):
    assert_optimal(*clouds("like", N, N + 1, d), p, metric)
    assert trees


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
@pytest.mark.parametrize("rounds_of_b", [0, 10**9])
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
def test_awkward_clouds_whichever_side_prices(trees, monkeypatch, kind, rounds_of_b, p):
    monkeypatch.setattr(spare_tree, "_ROUNDS_OF_B_ALONE", rounds_of_b)
    assert_optimal(*awkward(kind), p)
    assert trees


def test_paths_that_fan_out_from_one_point_take_few_rounds(trees, monkeypatch):
    a, b = clouds("like", 1500, 1501, 2)
    monkeypatch.setattr(rounds, "_STALLED_ROUNDS", np.inf)
    monkeypatch.setattr(rounds, "_STALLED_FREED", np.inf)
    both = solved(b[1:] + 1e-7 * a, b)
    monkeypatch.setattr(spare_tree, "_ROUNDS_OF_B_ALONE", 10**9)
    alone = solved(b[1:] + 1e-7 * a, b)
    assert len(trees) == 2
    assert both.cost == exactly(alone.cost)
    assert 2 * both.stats["rounds"] < alone.stats["rounds"]


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(("scale", "shift"), [(1e-150, 0), (1e150, 0), (1, 1e9)])
def test_scales_and_offsets(trees, scale, shift, p):
    a, b = (cloud + shift for cloud in clouds("unlike", N + 1, N, 2))
    wanted = pot_plan(a, b, p)[1] ** (1 / p) * scale
    assert solved(a * scale, b * scale, p=p).distance == exactly(wanted)
    assert trees


@pytest.mark.parametrize("p", [1, 2, 16])
@pytest.mark.parametrize("seed", range(4))
def test_points_on_many_scales_in_exact_arithmetic(trees, monkeypatch, seed, p):
    monkeypatch.setattr(dense, "DENSE_POINTS", 6)
    rng = np.random.default_rng(seed)
    a, b = (rng.normal(size=(n, 2)) * 10.0 ** rng.integers(-6, 6, (n, 1)) for n in (11, 12))
    wanted = rational_cost(costs_of(a, b, p), [1] * 11, [1] * 12)
    assert solved(a, b, p=p).cost == exactly(wanted)
    assert trees


def test_potentials_far_larger_than_the_cost_are_refined(trees):
    """A tiny share of the mass crosses a gap, whose whole cost is in the potentials."""
    a, b = clouds("like", 8000, 8001, 2)
    a[::2] += 1e6
    b[::2] += 1e6
    transport = solved(a, b, p=2)
    assert trees
    assert transport.stats["refinements"] > 0
    assert transport.cost == exactly(solve(a, b, p=2, method="simplex").cost)


def test_a_tree_that_is_not_the_shortest_is_caught_and_the_simplex_method_takes_over(monkeypatch):
    monkeypatch.setattr(SpareTree, "_shorten", lambda *_: 0)
    assert assert_optimal(*clouds("like", N, N + 1, 2), 2).stats["pivots"] > 0


@pytest.mark.parametrize("spare", [0, 77, N])
def test_any_point_can_be_the_spare_one(trees, monkeypatch, spare):
    monkeypatch.setattr(one_more, "_central", lambda _: spare)
    assert_optimal(*clouds("unlike", N, N + 1, 2))
    assert trees


def test_the_result_is_no_assignment_and_its_method_can_be_asked_for(trees):
    a, b = clouds("like", N, N + 1, 2)
    transport = solve(a, b)
    again = solve(a, b, method=transport.stats["method"])
    assert len(trees) == 1
    assert transport.assignment is None
    assert transport.stats["searches"] > 0 == again.stats["searches"]
    assert again.cost == exactly(transport.cost)


def test_equal_weights_count_once_those_of_zero_are_gone(trees):
    a, b = clouds("like", N, N + 3, 2)
    transport = solved(a, b, a_weights=np.full(N, 0.3), b_weights=np.arange(N + 3) > 1)
    assert trees
    assert transport.cost == exactly(pot_plan(a, b[2:])[1])


def test_what_is_left_to_the_simplex_method(trees):
    a, b = clouds("like", N, N + 1, 2)
    for x, y, options in [
        (a[1:], b, {}),
        (a[:320], b[:321], {}),
        (b[1:], b, {}),
        (np.r_[a[:200], a[:200]], b, {}),
        (a, b, {"a_weights": a[:, 0]}),
        (a, b, {"mass": 0.9}),
        (a, b, {"metric": "cityblock"}),
        (a, b, {"metric": "canberra"}),
    ]:
        transport = solve(x, y, **options)
        assert transport.certify()
        assert transport.stats["searches"] == 0
    assert not trees


@pytest.mark.parametrize("shape", [(N, N + 1), (N + 1, N)])
@pytest.mark.parametrize("kind", ["like", "unlike", "apart", "clusters"])
def test_bounds_hold_the_optimum_and_decide_before_the_tree(trees, monkeypatch, kind, shape):
    problem = Problem(point_cost(ground_of("euclidean", 1), *clouds(kind, *shape, 2)))
    cost, bounds = driver.solve(problem, Run()).cost, []
    trees.clear()
    for factor in 0.5, 2:
        with Run() as run:
            run.threshold = Threshold(factor * cost)
            with pytest.raises(Decided) as verdict:
                driver.solve(problem, run)
        assert verdict.value.above == (factor < 1)
    assert not trees
    monkeypatch.setattr(Threshold, "compare", lambda _, *pair: bounds.append(pair))
    with Run() as run:
        run.threshold = Threshold(cost)
        driver.solve(problem, run)
    lower, upper = np.transpose(bounds)
    assert 0.5 * cost < lower.max() <= cost <= upper.min() < 2 * cost


def test_a_stop_is_seen_between_searches_of_the_tree(monkeypatch):
    stop, calls = threading.Event(), []
    monkeypatch.setattr(spare_tree, "shorten", lambda *_: calls.append(stop.set()))
    problem = Problem(point_cost(ground_of("euclidean", 1), *clouds("like", N, N + 1, 2)))
    with pytest.raises(CancelledError), Run(stop=stop) as run:
        driver.solve(problem, run)
    assert len(calls) == 1


def test_progress_bar(trees, capsys):
    a, b = clouds("like", N, N + 1, 2)
    assert emd_dc(a, b, progress=True) == emd_dc(a, b)
    assert "100%" in capsys.readouterr().err
    assert len(trees) == 2
