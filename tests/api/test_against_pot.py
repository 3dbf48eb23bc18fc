"""Cross-validation of every method against POT."""

import numpy as np
import pytest
from oracles import KINDS, assert_potentials_prove, clouds, costs_of, exactly, pot_plan, solved

POWERS = 1, 1.5, 2, 3


def check(a, b, method="auto", unique=False, **problem):
    transport = solved(a, b, method=method, **problem)
    plan, cost = pot_plan(a, b, **problem)
    assert transport.cost == exactly(cost)
    assert transport.distance == exactly(cost ** (1 / problem.get("p", 1)))
    costs = costs_of(a, b, problem.get("p", 1), problem.get("metric", "euclidean"))
    assert (transport.plan.toarray() * costs).sum() == exactly(cost)
    assert_potentials_prove(transport, costs)
    if unique:
        np.testing.assert_allclose(transport.plan.toarray(), plan, rtol=0, atol=1e-12)
    return transport


@pytest.mark.parametrize("p", POWERS)
@pytest.mark.parametrize("d", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["auto", "hungarian", "simplex", "reference"])
def test_equal_clouds(method, kind, d, p):
    unique = kind in ("like", "unlike") and (d, p) != (1, 1)
    for n in 1, 2, 7, 60, *([] if method == "reference" else [401]):
        transport = check(*clouds(kind, n, n, d, seed=n), method, unique, p=p)
        assert sorted(transport.assignment) == list(range(n))


@pytest.mark.parametrize(
    ("kind", "n", "d", "p"),
    [
        ("like", 3000, 2, 2),
        ("unlike", 2049, 2, 1),
        ("apart", 1500, 2, 1),
        ("clusters", 2000, 2, 2),
        ("lattice", 2000, 2, 1),
        ("duplicates", 2000, 3, 1.5),
        ("like", 1537, 5, 3),
    ],
)
def test_thousands_of_points(kind, n, d, p):
    a, b = clouds(kind, n, n, d)
    plan, cost = pot_plan(a, b, p)
    for method in "hungarian", "simplex", "reference":
        size = 700 if method == "reference" else n
        transport = solved(a[:size], b[:size], p=p, method=method)
        assert transport.cost == exactly(cost if size == n else pot_plan(a[:size], b[:size], p)[1])
        if kind == "like" and size == n:
            assert np.array_equal(transport.assignment, plan.argmax(axis=1))


@pytest.mark.parametrize("p", [1, 1.7, 2])
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_weights_and_sizes(metric, kind, d, p):
    rng = np.random.default_rng(1)
    unique = metric == "euclidean" and kind in ("like", "unlike") and (d, p) != (1, 1)
    for n, m in (3, 1), (20, 31), (450, 280):
        a, b = clouds(kind, n, m, d, seed=m)
        assert check(a, b, p=p, metric=metric).assignment is None
        check(
            a,
            b,
            "auto",
            unique,
            p=p,
            metric=metric,
            a_weights=rng.random(n),
            b_weights=rng.random(m),
        )
        check(a, b, p=p, metric=metric, a_weights=np.r_[1, rng.integers(0, 4, n - 1)])


@pytest.mark.parametrize("p", [1, 2, 2.3])
@pytest.mark.parametrize("spread", [1e-3, 0.2, 1.0])
@pytest.mark.parametrize("method", ["hungarian", "simplex", "reference"])
@pytest.mark.parametrize("metric", ["cityblock", "haversine"])
def test_other_metrics(metric, method, spread, p, path):
    rng = np.random.default_rng(2)
    a, b = rng.uniform(-1, 1, (2, 150, 2)) * spread * [np.pi / 2, np.pi] + (1 - spread) * 0.7
    check(a, b, method, p=p, metric=metric)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("d", [7, 10, 33, 100, 768])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_many_dimensions(metric, d, p):
    a, b = clouds("unlike", 400, 400, d)
    check(a, b, p=p, metric=metric)
    check(a, b[:250], p=p, metric=metric, a_weights=np.random.default_rng(3).random(400))
