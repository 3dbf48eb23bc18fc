"""`match` on the line, against SciPy on the whole matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import exactly
from scipy.optimize import linear_sum_assignment

from dchungarian import match
from dchungarian._core.driver import direct


def sample(kind, size, rng):
    """Duplicates and rounding make ties, which must be broken towards the cheaper partners."""
    return (
        rng.normal(rng.normal(), rng.lognormal(), size),
        rng.integers(0, rng.choice([4, 20]), size).astype(float),
        rng.integers(0, 6, size) * 0.1 + rng.integers(0, 2, size) * 7,
        rng.standard_cauchy(size),
    )[kind]


def assert_optimal(a, b, p, reach, unit=1.0):
    rows, columns = match(a, b, p=p, max_distance=reach)
    assert np.unique(rows).size == np.unique(columns).size == rows.size
    with np.errstate(over="ignore"):
        price = 1e300 if reach is None else (reach / unit) ** p
        costs = np.minimum((np.abs(a[:, None] - b) / unit) ** p, price)
    total = costs[rows, columns].sum() + price * (min(costs.shape) - rows.size)
    assert total == exactly(costs[linear_sum_assignment(costs)].sum())


@settings(max_examples=max(settings().max_examples, 300))
@given(seed=st.integers(0, 2**32 - 1))
def test_small_samples(seed):
    rng = np.random.default_rng(seed)
    for kind in range(4):
        a, b = (sample(kind, size, rng) for size in rng.integers(1, rng.choice([5, 12, 60]), 2))
        assert_optimal(a, b, rng.choice([1, 1.5, 2, 3, 8]), rng.choice([None, 0.1, 0.5, 1, 2, 5]))


def test_duplicates_that_are_out_of_reach():
    a, b = np.array([0.2, 7, 7.2, 7.4]), np.array([0.5, 0.5, 0.5, 7])
    np.testing.assert_array_equal(match(a, b, max_distance=0.1), [[1], [3]])


@pytest.mark.parametrize("reach", [None, 1e-4, 0.05])
@pytest.mark.parametrize("p", [1, 2, 1.7])
def test_propensity_scores(p, reach, monkeypatch):
    calls, kernel = [], direct.match_sorted
    monkeypatch.setattr(direct, "match_sorted", lambda *job: calls.append(1) or kernel(*job))
    rng = np.random.default_rng(0)
    assert_optimal(rng.beta(4, 3, 250), rng.beta(2, 5, 750), p, reach)
    assert calls


@pytest.mark.parametrize("reach", [None, 3e-9])
@pytest.mark.parametrize("p", [2, 64])
def test_costs_that_would_underflow(p, reach):
    rng = np.random.default_rng(1)
    a, b = (np.repeat([0, 1, 5], size) + 1e-8 * rng.normal(size=3 * size) for size in (20, 30))
    assert_optimal(a, b, p, reach, unit=1e-8)
