"""Clouds that differ, at sizes where cells are cut along the plan and have rods or bends.

No other solver is fast enough here, so each result must prove itself against all pairs, in NumPy.
The quick profile draws one example of each kind, and the long profile fifty.
"""

from unittest import mock

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from oracles import costs_of, exactly, solved
from scipy.ndimage import gaussian_filter
from scipy.stats import qmc, special_ortho_group

from dchungarian._core.solvers.simplex import pivots

KINDS = "apart", "drift", "even", "collapsed", "near-line", "globe", "like", "lands", "categories"


def differing(kind, n, m, d, rng):
    if kind == "globe":
        regions = rng.uniform([-1.2, -3], [1.2, 3], (rng.integers(2, 200), 2))
        return [rng.normal(rng.choice(regions, size), 0.04) for size in (n, m)]
    if kind == "lands":
        scale, centre = 10 ** rng.uniform(-4, -0.5), rng.uniform([-1.2, -3.2], [1.2, 3.2])
        a, b = rng.normal(size=(n, 2)), rng.normal(rng.uniform(-3, 3, 2), 0.7, (m, 2))
        return [(centre + scale * cloud).clip([-1.57, -6], [1.57, 6]) for cloud in (a, b)]
    a, b = rng.normal(size=(n, d)), rng.normal(size=(m, d))
    if kind == "categories":
        levels = np.eye(rng.integers(2, 9)) * 10 ** rng.uniform(-1, 1)
        return [np.c_[rng.choice(levels, len(cloud)), cloud[:, 1:]] for cloud in (a, b)]
    match kind:
        case "apart":
            b[:, 0] += rng.uniform(3, 100)
        case "drift":
            b += rng.uniform(0.1, 1)
        case "even":
            b = 5 * qmc.Halton(d, rng=rng).random(m) - 2.5
        case "collapsed":
            b *= 10 ** rng.uniform(-5, -2)
        case "near-line":
            widths = np.r_[1, 10 ** rng.uniform(-8, -2, d - 1)]
            a, b = a * widths, b * widths
    turn = special_ortho_group.rvs(d, random_state=rng)
    return [cloud @ turn for cloud in ((a, b) if rng.random() < 0.5 else (b, a))]


def assert_proved_by_all_pairs(transport, a, b, p, metric):
    """Lower each v until no pair is violated. The plan must cost what that dual is worth."""
    (u, v), plan = transport.potentials, transport.plan.tocsc()
    cost = gap = 0.0
    for start in range(0, len(b), 256):
        block = slice(start, start + 256)
        costs, flows = costs_of(a, b[block], p, metric), plan[:, block].tocoo()
        reduced = costs - u[:, None] - v[block]
        reduced -= reduced.min(axis=0)
        cost += flows.data @ costs[flows.coords]
        gap += flows.data @ reduced[flows.coords]
    assert transport.cost == exactly(cost)
    assert gap <= 1e-9 * cost


FEW = settings(max_examples=max(settings().max_examples // 400, 1), phases=[Phase.generate])


@pytest.mark.parametrize("kind", KINDS)
@FEW
@given(seed=st.integers(0, 2**32 - 1))
def test_clouds_that_differ(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n, d = rng.integers(4096, 5000), rng.choice([2, 2, 3, 4])
    m = rng.choice([n, n, n + 1, rng.integers(2048, n)])
    a, b = differing(kind, n, m, d, rng)
    metric = "haversine" if kind in ("globe", "lands") else "euclidean"
    spread = rng.choice([0, 0, 0.5, 2])
    u, v = (rng.lognormal(0, spread, len(cloud)) for cloud in (a, b))
    options = {"metric": metric, "a_weights": u, "b_weights": v, "n_jobs": rng.choice([1, 2])}
    for p in 1, 2:
        with mock.patch.object(pivots, "_DEEP", rng.choice([pivots._DEEP, 30.0])):
            transport = solved(a, b, p=p, **options)
        assert_proved_by_all_pairs(transport, a, b, p, metric)


@FEW
@given(seed=st.integers(0, 2**32 - 1))
def test_images(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(64, 72, 2) if rng.random() < 0.7 else rng.integers(16, 19, 3)
    u, v = (gaussian_filter(rng.normal(size=shape), rng.uniform(0, 8)).ravel() for _ in range(2))
    u, v = (np.round(50 * (grey - grey.min()) / np.ptp(grey)) for grey in (u, v))
    pixels = np.indices(shape).reshape(len(shape), -1).T.astype(float)
    for p in 1, 2:
        transport = solved(pixels, pixels, p=p, a_weights=u, b_weights=v)
        assert_proved_by_all_pairs(transport, pixels, pixels, p, "euclidean")
