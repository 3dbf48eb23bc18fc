"""Seeded property tests on stored matrices. HYPOTHESIS_PROFILE=long draws 20,000 for each."""

from fractions import Fraction

import numpy as np
import pytest
from forcing import dense_limit
from hypothesis import given
from hypothesis import strategies as st
from oracles import rational_cost
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from stored_costs import solve_matrix

seeds = st.integers(0, 2**32 - 1)
limits = st.sampled_from([2, 8, 640])
LAYOUTS = np.asarray, np.asfortranarray, lambda costs: costs[::-1].repeat(2, 1)[::-1, ::2]


@st.composite
def matrices(draw, most):
    """Noise, ties or geometry, of either sign, and float32 numbers in float64."""
    n, rng = draw(st.integers(1, most)), np.random.default_rng(draw(seeds))
    m, d = draw(st.just(n) | st.integers(1, most)), draw(st.sampled_from([1, 2, 30]))
    x, y = rng.normal(size=(n, d)), rng.normal(draw(st.sampled_from([0, 3])), 1, (m, d))
    kinds = [rng.normal(size=(n, m)), rng.integers(0, 3, (n, m)), cdist(x, y), x @ y.T]
    costs = kinds[draw(st.integers(0, 3))] * draw(st.sampled_from([1, 1, -1]))
    if draw(st.booleans()):
        costs = costs[rng.integers(0, n, n)][:, rng.integers(0, m, m)]
    return costs.astype(np.float32).astype(float)


@st.composite
def whole_weights(draw, count):
    rng = np.random.default_rng(draw(seeds))
    weights = rng.integers(draw(st.integers(0, 1)), draw(st.sampled_from([2, 2, 5, 1000])), count)
    weights[0] = max(weights[0], 1)
    return weights


@st.composite
def forms(draw, costs):
    """The same numbers, stored in one of the ways that take their own path."""
    if (form := draw(st.integers(0, len(LAYOUTS)))) < len(LAYOUTS):
        with np.errstate(over="ignore"):
            single = costs.astype(np.float32)
        return LAYOUTS[form](single if draw(st.booleans()) and (single == costs).all() else costs)
    kept = np.nonzero(costs < np.inf)
    return sparse.coo_array((costs[kept], kept), shape=costs.shape)


def by_linprog(costs, a, b):
    """Return the optimum, or None if there is no plan. Whole masses keep its tolerances away."""
    (n, m), (rows, columns) = costs.shape, np.nonzero(costs < np.inf)
    if not rows.size:
        return None
    ends = np.concatenate([rows, n + columns]), np.tile(np.arange(rows.size), 2)
    sums = sparse.coo_array((np.ones(2 * rows.size), ends), shape=(n + m, rows.size))
    masses = np.concatenate([a * b.sum(), b * a.sum()])
    result = linprog(1e4 * costs[rows, columns], A_eq=sums, b_eq=masses)
    assert result.status in (0, 2)
    return None if result.status else result.fun / 1e4 / a.sum() / b.sum()


@given(st.data(), matrices(70), st.sampled_from([0, 0, 0.3, 0.8]), limits)
def test_against_linprog(data, costs, forbidden, limit):
    a, b = (data.draw(whole_weights(size)) for size in costs.shape)
    costs[np.random.default_rng(data.draw(seeds)).random(costs.shape) < forbidden] = np.inf
    stored, expected = data.draw(forms(costs)), by_linprog(costs, a, b)
    with dense_limit(limit):
        if expected is None:
            with pytest.raises(ValueError, match="no feasible plan"):
                solve_matrix(stored, a, b)
            return
        cost, rows, columns, shares, u, v, _ = solve_matrix(stored, a, b)
    size = np.abs(costs[costs < np.inf]).max()
    assert cost == pytest.approx(expected, rel=1e-10, abs=1e-13 * size)
    for ends, weights in (rows, a), (columns, b):
        moved = np.bincount(ends, shares, weights.size)
        np.testing.assert_allclose(moved, weights / weights.sum(), 1e-11)
    rounding = 1e-11 * (size + np.abs(u).max() + np.abs(v).max())
    assert (u[:, None] + v <= costs + rounding).all()
    assert u @ a / a.sum() + v @ b / b.sum() == pytest.approx(cost, abs=rounding)


@given(st.data(), matrices(12), st.integers(0, 60), st.integers(-200, 200), limits)
def test_entries_of_many_sizes_in_exact_arithmetic(data, costs, span, scale, limit):
    """These are beyond `linprog`, whose tolerances are absolute."""
    a, b = (data.draw(whole_weights(size)) for size in costs.shape)
    rng, shape = np.random.default_rng(data.draw(seeds)), costs.shape
    shape = data.draw(st.sampled_from([shape, shape[1:], (shape[0], 1)]))
    powers = rng.integers(-span, span + 1, shape) * (rng.random(shape) < rng.random())
    costs = (np.abs(costs) if data.draw(st.booleans()) else costs) * 10.0 ** (scale + powers)
    with dense_limit(limit):
        cost, rows, columns, shares, *_ = solve_matrix(data.draw(forms(costs)), a, b)
    expected = rational_cost(costs, *(list(map(Fraction, side.tolist())) for side in (a, b)))
    assert abs(cost - expected) <= 1e-9 * (shares @ np.abs(costs[rows, columns]))
