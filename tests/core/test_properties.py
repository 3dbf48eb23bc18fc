"""Seeded property tests. HYPOTHESIS_PROFILE=long draws 20,000 fresh examples for each."""

import numpy as np
from forcing import dense_limit, smallest_task
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    KINDS,
    assert_optimal_for_its_marginals,
    assignment_cost,
    clouds,
    costs_of,
    exactly,
    rational_cost,
    solved,
)
from scipy.stats import special_ortho_group
from strategies import awkward_clouds, hard_powers, limits, metrics, seeds, weight_pairs

from dchungarian import emd_dc

powers = st.sampled_from([1, 1.5, 2, 3])


@st.composite
def pairs(draw):
    n = draw(st.integers(1, 400))
    m = draw(st.just(n) | st.integers(1, 400))
    return clouds(draw(st.sampled_from(KINDS)), n, m, draw(st.integers(1, 3)), draw(seeds))


@given(pairs(), powers, metrics)
def test_symmetry(pair, p, metric):
    assert emd_dc(*pair, p=p, metric=metric) == exactly(emd_dc(*pair[::-1], p=p, metric=metric))


@given(pairs(), powers, seeds)
def test_triangle_inequality(pair, p, seed):
    a, b = pair
    rng = np.random.default_rng(seed)
    between = rng.choice(np.concatenate(pair), rng.integers(1, 300))
    assert emd_dc(a, b, p=p) <= (emd_dc(a, between, p=p) + emd_dc(between, b, p=p)) * (1 + 1e-12)


@given(pairs(), powers, seeds)
def test_row_order_and_rigid_motion(pair, p, seed):
    rng = np.random.default_rng(seed)
    d = pair[0].shape[1]
    turn, shift = (
        special_ortho_group.rvs(d, random_state=rng) if d > 1 else -np.eye(1),
        rng.normal(size=d),
    )
    # A matrix product could round one point differently in two clouds, and so move them apart.
    moved = ((rng.permutation(cloud)[:, :, None] * turn).sum(axis=1) + shift for cloud in pair)
    assert emd_dc(*moved, p=p) == exactly(emd_dc(*pair, p=p))


@given(st.sampled_from(KINDS), st.integers(1, 80), st.integers(1, 3), powers, seeds)
def test_shift_of_the_quadtree(kind, n, d, p, seed):
    a, b = clouds(kind, n, n, d, seed)
    assert solved(a, b, p=p, method="reference", random_state=seed).cost == exactly(
        assignment_cost(a, b, p)
    )


def test_recomputed_potentials_do_not_bring_back_their_rounding(path):
    """A path in the basis that climbs far and comes back leaves noise like a violation."""
    for seed in 118, 210, 519, 904, 1048, 1276:
        rng = np.random.default_rng(seed)
        centres, widths = rng.normal(size=(3, 2)), 10.0 ** rng.integers(-4, 0, (3, 1))
        group = rng.integers(0, 3, 140)
        a, b = np.split(centres[group] + widths[group] * rng.integers(0, 3, (140, 2)), [100])
        solved(a, b, p=8, a_weights=rng.random(100))


@given(
    st.data(),
    st.integers(1, 120),
    hard_powers,
    metrics,
    limits,
    st.sampled_from(["auto", "hungarian", "simplex", "reference"]),
    st.sampled_from([4, 16, 4096]),
)
def test_awkward_matchings(data, n, p, metric, limit, method, task):
    a, b = data.draw(awkward_clouds(n, n))
    with dense_limit(limit), smallest_task(task):
        transport = solved(a, b, p=p, metric=metric, method=method)
    assert transport.cost == exactly(assignment_cost(a, b, p, metric))


@given(st.data(), st.integers(1, 9), st.integers(1, 9), hard_powers, metrics, limits)
def test_awkward_masses_in_exact_arithmetic(data, n, m, p, metric, limit):
    a, b = data.draw(awkward_clouds(n, m))
    u, v = data.draw(weight_pairs(n, m))
    with dense_limit(limit):
        transport = solved(a, b, p=p, metric=metric, a_weights=u, b_weights=v)
    costs = costs_of(a, b, p, metric)
    if (u % 1 == 0).all() and (v % 1 == 0).all():
        assert transport.cost == exactly(rational_cost(costs, u, v))
    else:
        assert_optimal_for_its_marginals(transport, costs)


@given(st.data(), st.integers(1, 150), st.integers(1, 150), hard_powers, metrics, limits)
def test_awkward_masses_are_certified(data, n, m, p, metric, limit):
    a, b = data.draw(awkward_clouds(n, m))
    u, v = data.draw(weight_pairs(n, m))
    with dense_limit(limit):
        transport = solved(a, b, p=p, metric=metric, a_weights=u, b_weights=v)
    assert transport.cost == exactly((transport.plan.toarray() * costs_of(a, b, p, metric)).sum())


@given(st.data(), st.integers(2, 12) | st.integers(2, 150), hard_powers, metrics, limits)
def test_only_light_points_move(data, n, p, metric, limit):
    """The cost is then far under the rounding of the heavy points' potentials."""
    a, b = data.draw(awkward_clouds(n, n))
    rng, heavy = np.random.default_rng(data.draw(seeds)), data.draw(st.integers(1, n - 1))
    u, v = 10.0 ** -(data.draw(st.integers(15, 220)) + rng.uniform(0, 20, (2, n)))
    b[:heavy], u[:heavy] = a[:heavy], rng.random(heavy)
    v[:heavy] = u[:heavy]
    with dense_limit(limit):
        transport = solved(a, b, p=p, metric=metric, a_weights=u, b_weights=v)
    if n <= 12:
        assert_optimal_for_its_marginals(transport, costs_of(a, b, p, metric))
