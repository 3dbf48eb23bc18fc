"""`certify()` shares the solver's pricing, so here it meets a check that shares nothing."""

import dataclasses

import numpy as np
import pytest
from oracles import clouds, costs_of, shares_of

from dchungarian import solve

CASES = [
    ("like", 400, 2, "euclidean"),
    ("apart", 2100, 2, "euclidean"),
    ("clusters", 400, 3, "cityblock"),
    ("lattice", 400, 2, "chebyshev"),
    ("like", 400, 2, "haversine"),
    ("unlike", 400, 12, "euclidean"),
    ("like", 400, 5, "cosine"),
    ("like", 400, 3, "canberra"),
]


def is_optimal(transport, costs, masses):
    """Check feasibility on both sides, and strong duality, on the whole matrix."""
    plan, (u, v) = transport.plan.tocoo(), transport.potentials
    cost = plan.data @ costs[plan.coords]
    sums = plan.sum(axis=1), plan.sum(axis=0)
    return bool(
        np.allclose(np.concatenate(sums), np.concatenate(masses), rtol=1e-12, atol=0)
        and (u[:, None] + v - costs).max() <= 1e-9 * cost
        and abs(u @ masses[0] + v @ masses[1] - cost) <= 1e-9 * cost
    )


def spoiled(transport, costs, rng):
    """Yield the result with one fault each: a violated pair, a gap, and a dearer plan."""
    (u, v), step = transport.potentials, 1e-3 * transport.cost
    for row in rng.choice(len(u), 3):
        bump = step * (np.arange(len(u)) == row)
        yield dataclasses.replace(transport, potentials=(u + bump, v))
        yield dataclasses.replace(transport, potentials=(u - bump, v))
    plan = transport.plan.tolil()
    rows, columns = transport.plan.nonzero()
    i, j = rows[0], columns[0]
    other = (costs[i, columns] + costs[rows, j] - costs[rows, columns]).argmax()
    k, m = rows[other], columns[other]
    amount = min(plan[i, j], plan[k, m])
    for arc, sign in ((i, j), -1), ((k, m), -1), ((i, m), 1), ((k, j), 1):
        plan[arc] += sign * amount
    yield dataclasses.replace(transport, plan=plan.tocsr(), assignment=None)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(("kind", "n", "d", "metric"), CASES)
def test_the_same_verdict_as_all_pairs(kind, n, d, metric, p, is_weighted):
    rng = np.random.default_rng(0)
    a, b = clouds(kind, n, n - 50 * is_weighted, d)
    weights = 1 + rng.random(n) if is_weighted else None
    transport = solve(a, b, p=p, metric=metric, a_weights=weights)
    costs, masses = costs_of(a, b, p, metric), (shares_of(weights, n), shares_of(None, len(b)))
    assert transport.certify()
    assert is_optimal(transport, costs, masses)
    for wrong in spoiled(transport, costs, rng):
        certificate, (u, v) = wrong.certify(), wrong.potentials
        assert not certificate
        assert not is_optimal(wrong, costs, masses)
        worst = ((u[:, None] + v - costs) / (transport.cost + np.abs(v))).max()
        assert certificate.infeasibility == pytest.approx(max(worst, 0), rel=1e-5, abs=1e-10)
