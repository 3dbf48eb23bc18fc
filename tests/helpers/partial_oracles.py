"""Slow, independent answers to problems in which some mass stays."""

from fractions import Fraction

import numpy as np
import pytest
from oracles import costs_of, exactly, rational_cost, shares_of
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import eye, hstack, kron, vstack

from dchungarian import emd_dc, match, solve

METRICS = "euclidean", "cityblock", "chebyshev", "haversine", "cosine", "canberra"


def _marginals(n, m):
    return vstack([kron(eye(n), np.ones((1, m))), kron(np.ones((1, n)), eye(m))])


def linprog_cost(costs, a, b, *, moved=None, price=0.0):
    """The least of cost less `price` for each unit that moves, of which there are `moved`."""
    allowed = np.isfinite(costs).ravel()
    total = {} if moved is None else {"A_eq": np.ones((1, allowed.sum())), "b_eq": [moved]}
    limits = _marginals(*costs.shape).tocsc()[:, allowed]
    scale = 1e6 / np.abs(costs.ravel()[allowed] - price).max()  # The tolerance is absolute.
    result = linprog(
        scale * (costs.ravel()[allowed] - price), limits, np.concatenate([a, b]), **total
    )
    assert result.status == 0
    return result.fun / scale


def rational_partial_cost(costs, a_weights, b_weights, mass):
    """The cost of a share of the mass, in exact arithmetic."""
    a, b = ([Fraction(w) for w in side] for side in (a_weights, b_weights))
    a, b = ([w / sum(side) for w in side] + [1 - Fraction(mass)] for side in (a, b))
    bordered = np.pad(costs, (0, 1))
    bordered[-1, -1] = costs.max() or 1.0
    return rational_cost(bordered, a, b) * (2 - mass)


def assignment_total(costs, price=None):
    """The least total cost of matching the smaller side, whose points may stay at `price`."""
    costs = costs if price is None else np.minimum(costs, price)
    return costs[linear_sum_assignment(costs)].sum()


def weights_of(options, n, m):
    return shares_of(options.get("a_weights"), n), shares_of(options.get("b_weights"), m)


def assert_matches(a, b, *, p=1, metric="euclidean", max_distance=None):
    """Check `match` against SciPy."""
    rows, cols = match(a, b, p=p, metric=metric, max_distance=max_distance)
    costs, price = costs_of(a, b, p, metric), None if max_distance is None else max_distance**p
    assert (np.diff(rows) > 0).all()
    assert np.unique(cols).size == cols.size == rows.size
    alone = min(costs.shape) - rows.size
    if price is None:
        assert not alone
    else:
        assert (costs[rows, cols] <= price * (1 + 1e-14)).all()
    assert costs[rows, cols].sum() + alone * (price or 0) == exactly(assignment_total(costs, price))


def solved_partly(a, b, mass, **options):
    """Solve for a share of the mass, and check what holds without another solver."""
    transport = solve(a, b, mass=mass, **options)
    assert transport.certify(), transport.certify()
    assert transport.plan.sum() == pytest.approx(mass, rel=1e-13, abs=0)
    assert transport.assignment is None
    assert emd_dc(a, b, mass=mass, **options) == transport.distance
    if "support" not in options:
        for axis, shares in zip((1, 0), weights_of(options, *transport.plan.shape), strict=True):
            assert (transport.plan.sum(axis) <= shares * (1 + 1e-12)).all()
    return transport


def linprog_tv(costs, a, b, fines):
    """The least of cost plus `fines` on each side's total variation. Infinite ones bind."""
    allowed, (n, m) = np.isfinite(costs).ravel(), costs.shape
    rates = np.repeat(fines, [n, m])
    slack = eye(n + m).tocsc()[:, np.isfinite(rates)]
    sums = hstack([_marginals(n, m).tocsc()[:, allowed], slack, -slack])
    prices = np.concatenate([costs.ravel()[allowed], *[rates[np.isfinite(rates)]] * 2])
    result = linprog(1e4 * prices, A_eq=sums, b_eq=np.concatenate([a, b]))
    assert result.status == 0
    return result.fun / 1e4
