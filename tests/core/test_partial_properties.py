"""Seeded property tests of `match`, `mass=` and the swap's partial transport."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from forcing import dense_limit
from hypothesis import given
from hypothesis import strategies as st
from oracles import costs_of, exactly, rational_cost
from partial_oracles import assert_matches, linprog_cost, linprog_tv, solved_partly
from strategies import awkward_clouds, hard_powers, metrics, seeds, weight_pairs

import dchungarian.pot as ot
from dchungarian import emd_dc, pairwise_wasserstein
from dchungarian._core.solvers.hungarian import rectangular

shares = st.sampled_from([1e-9, 0.25, 0.5, 0.8, 1 - 1e-12]) | st.floats(0.01, 0.99)
sizes = st.integers(1, 9) | st.integers(1, 120)
# Coarsening keeps a node and a dummy on each side.
limits = st.sampled_from([4, 8, 640])


@given(st.data(), sizes, sizes, hard_powers, metrics, limits, st.sampled_from([0, 80, 3000]))
def test_awkward_matchings(data, n, m, p, metric, limit, patience):
    a, b = data.draw(awkward_clouds(n, m))
    quantile = data.draw(st.sampled_from([None, None, 0, 0.01, 0.1, 0.5, 1]))
    reach = None if quantile is None else np.quantile(costs_of(a, b, 1, metric), quantile)
    with dense_limit(limit), mock.patch.object(rectangular, "_PATIENCE", patience):
        assert_matches(a, b, p=p, metric=metric, max_distance=reach)


@given(st.data(), st.integers(1, 8), st.integers(1, 8), hard_powers, metrics, limits, shares)
def test_awkward_shares_in_exact_arithmetic(data, n, m, p, metric, limit, mass):
    """Masses may move by their rounding, so the plan's own sums count where it uses them up."""
    a, b = data.draw(awkward_clouds(n, m))
    u, v = data.draw(weight_pairs(n, m))
    with dense_limit(limit):
        transport = solved_partly(a, b, mass, p=p, metric=metric, a_weights=u, b_weights=v)
    plan, sides = np.vectorize(Fraction)(transport.plan.toarray()), []
    for sums, own in (plan.sum(1), u / u.sum()), (plan.sum(0), v / v.sum()):
        pairs = zip(sums, map(Fraction, own), strict=True)
        sides.append([used if used > most * (1 - 1e-12) else most for used, most in pairs])
    masses = [[*own, sum(other) - plan.sum()] for own, other in (sides, sides[::-1])]
    costs = np.pad(costs_of(a, b, p, metric), (0, 1))
    costs[-1, -1] = costs.max() or 1.0
    assert transport.cost == exactly(rational_cost(costs, *masses) * float(sum(masses[0])))


@given(st.data(), sizes, sizes, hard_powers, metrics, limits, shares)
def test_awkward_shares_are_certified(data, n, m, p, metric, limit, mass):
    a, b = data.draw(awkward_clouds(n, m))
    u, v = data.draw(weight_pairs(n, m))
    options = {"p": p, "metric": metric, "mass": mass}
    with dense_limit(limit):
        transport = solved_partly(a, b, a_weights=u, b_weights=v, **options)
        members = np.column_stack([a, u]), np.column_stack([b, v])
        among_many = pairwise_wasserstein(members, weighted=True, **options)[0, 1]
    assert transport.cost == exactly((transport.plan.toarray() * costs_of(a, b, p, metric)).sum())
    assert among_many == exactly(transport.distance)


@given(st.data(), sizes, sizes, hard_powers, shares, shares)
def test_a_unit_of_more_mass_costs_more(data, n, m, p, first, second):
    a, b = data.draw(awkward_clouds(n, m))
    rates = [emd_dc(a, b, p=p, mass=mass) ** p / mass for mass in sorted([first, second, 1])]
    assert (np.array(rates[:-1]) <= np.array(rates[1:]) * (1 + 1e-9)).all()


@given(seeds, st.integers(1, 25), st.integers(1, 25), limits, st.sampled_from([2, 5, 1000]))
def test_matrices_against_linprog(seed, n, m, limit, values):
    rng = np.random.default_rng(seed)
    M = rng.integers(0, values, (n, m)) / values + rng.choice([-0.4, 0, 1])
    M[rng.random((n, m)) < rng.choice([0, 0.5])] = np.inf
    M[0, 0] = 0.3
    a, b = (rng.integers(0, 4, size) / (4 * size) for size in (n, m))
    a[0], b[0] = 1 / (4 * n), 1 / (4 * m)
    price, fines = rng.uniform(-0.5, 3), rng.choice([0.25, 0.5, 2, 40], 2)
    with dense_limit(limit):
        plan = ot.partial.partial_wasserstein_lagrange(a, b, M, price)
        moved = max(plan.sum(), min(a[0], b[0]))
        value = ot.partial.partial_wasserstein2(a, b, M, moved)
        fined = ot.solve(M, a, b, unbalanced=fines, unbalanced_type="TV").value
    found = plan[plan > 0] @ (M[plan > 0] - price), value, fined
    wanted = (
        linprog_cost(M, a, b, price=price),
        linprog_cost(M, a, b, moved=moved),
        linprog_tv(M, a, b, fines),
    )
    assert found == pytest.approx(wanted, rel=1e-9, abs=1e-14)


def test_the_order_of_rows_changes_no_rounding_of_the_weights():
    """The heavy points stay put, so one bit of their shares is 1e-4 of the mass that moves."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a, b = rng.random((9, 2)), rng.random((90, 2))
        u, v = rng.random(9) * 1e-12, rng.random(90) * 1e-12
        b[:4], u[:4], v[:4] = a[:4], [2, 2, 4, 4], [0.6, 0.6, 1.2, 1.2]
        first, second = (
            emd_dc(a, b[rows], p=1.3, a_weights=u, b_weights=v[rows], mass=1 - 1e-12)
            for rows in (np.arange(90), rng.permutation(90))
        )
        assert first == exactly(second)


def test_rounding_in_a_light_points_potential_spoils_no_proof():
    """The light b stays, and its potential comes down from a cost that dwarfs the optimum's."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        centres, widths = rng.normal(size=(3, 9)) * [[10], [0.1], [0.001]], [[0.1], [1e-7], [1e-11]]
        a, b = (
            np.tile(centres, (k, 1)) + np.tile(widths, (k, 1)) * rng.integers(0, 3, (3 * k, 9))
            for k in (4, 1)
        )
        b[0] = a[0]
        solved_partly(a, b, 0.5, p=8, a_weights=rng.random(12), b_weights=[1, 2e-18, 1])
