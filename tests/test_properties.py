"""Seeded property tests. HYPOTHESIS_PROFILE=long draws 20,000 fresh examples for each."""

from contextlib import nullcontext
from unittest import mock

import numpy as np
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

from dchungarian import emd_dc
from dchungarian._core.solvers import dense
from dchungarian._core.solvers.hungarian import conquest
from dchungarian._core.solvers.simplex import halves

seeds = st.integers(0, 2**32 - 1)
powers = st.sampled_from([1, 1.5, 2, 3])
metrics = st.sampled_from(["euclidean", "cityblock", "chebyshev"])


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


@st.composite
def awkward_clouds(draw, n, m):
    """Ties, clusters, shared points and many scales."""
    rng, d = np.random.default_rng(draw(seeds)), draw(st.sampled_from([1, 2, 2, 2, 3, 9, 33]))
    groups = draw(st.integers(1, 4))
    centres = rng.normal(size=(groups, d)) * 10.0 ** rng.integers(
        -3, draw(st.integers(-2, 9)), (groups, 1)
    )
    widths = 10.0 ** rng.integers(draw(st.integers(-12, 0)), 1, (groups, 1))
    offsets = rng.integers(0, 3, (n + m, d)) if draw(st.booleans()) else rng.normal(size=(n + m, d))
    balanced = np.r_[np.arange(n), np.arange(m)] % groups
    group = balanced if draw(st.booleans()) else rng.integers(0, groups, n + m)
    a, b = np.split(centres[group] + widths[group] * offsets, [n])
    shared = draw(st.just(min(n, m)) | st.integers(0, min(n, m)))
    b[:shared] = a[:shared]
    return a, b


@st.composite
def awkward_weights(draw, count):
    rng = np.random.default_rng(draw(seeds))
    weights = draw(
        st.sampled_from(
            [
                np.ones(count),
                rng.integers(1, 5, count).astype(float),
                rng.random(count),
                10.0 ** rng.uniform(-30, 0, count),
                np.where(rng.random(count) < 0.3, 10.0 ** rng.uniform(-25, -8, count), 1.0),
            ]
        )
    )
    if draw(st.booleans()):
        weights[1:][rng.random(count - 1) < 0.3] = 0.0
    return weights


@st.composite
def weight_pairs(draw, n, m):
    """Independent weights, or ones that agree in their first rows or in all that they share."""
    u, v = draw(awkward_weights(n)), draw(awkward_weights(m))
    shared = draw(st.sampled_from([0, 0, min(n, m) // 2, min(n, m) - 1, min(n, m)]))
    v[:shared] = u[:shared]
    if shared and draw(st.booleans()):
        light = 10.0 ** -draw(st.integers(5, 30))
        u[shared:] *= light
        v[shared:] *= light
    return u, v * draw(st.sampled_from([1, 1, 0.3]))


def test_recomputed_potentials_do_not_bring_back_their_rounding(path):
    """A path in the basis that climbs far and comes back leaves noise like a violation."""
    for seed in 118, 210, 519, 904, 1048, 1276:
        rng = np.random.default_rng(seed)
        centres, widths = rng.normal(size=(3, 2)), 10.0 ** rng.integers(-4, 0, (3, 1))
        group = rng.integers(0, 3, 140)
        a, b = np.split(centres[group] + widths[group] * rng.integers(0, 3, (140, 2)), [100])
        solved(a, b, p=8, a_weights=rng.random(100))


def dense_limit(points):
    return mock.patch.object(dense, "DENSE_POINTS", points)


def smallest_task(points):
    """Let cells of this size be solved apart, and a root of twice as many be halved."""
    return mock.patch.multiple(
        conquest, _SMALLEST_CELL=points // 4, _SMALLEST_TASK=points, _FEWEST_TO_HALVE=1
    )


def any_halves(is_wanted):
    """Let the simplex method begin in halves, however small and however many arcs cross."""
    if not is_wanted:
        return nullcontext()
    return mock.patch.multiple(halves, _FEWEST=0, _STEP=1, _MOST_ACROSS=1, _LEAST_SHARE=1e-9)


hard_powers = st.sampled_from([1, 1, 1.3, 2, 2, 3, 8])
limits = st.sampled_from([2, 8, 640])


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
    with dense_limit(limit), any_halves(data.draw(st.booleans())):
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
    with dense_limit(limit), any_halves(data.draw(st.booleans())):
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
    with dense_limit(limit), any_halves(data.draw(st.booleans())):
        transport = solved(a, b, p=p, metric=metric, a_weights=u, b_weights=v)
    if n <= 12:
        assert_optimal_for_its_marginals(transport, costs_of(a, b, p, metric))
