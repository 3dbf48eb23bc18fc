"""Tables whose columns or clouds differ greatly in scale, against POT."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from dchungarian import emd_dc, solve, wasserstein_test
from dchungarian._core.geometry.categories import cell_order


def checked_route(a, b, p, metric="euclidean"):
    weights = np.ones(len(a)) if len(a) == len(b) else np.random.default_rng(1).random(len(a))
    costs, found = cdist(a, b, metric) ** p, solve(a, b, a_weights=weights, p=p, metric=metric)
    best = ot.emd2(weights / weights.sum(), [], costs / costs.mean(), numItermax=10**7)
    assert found.cost == pytest.approx(best * costs.mean(), rel=1e-9)
    assert found.certify()
    return found.stats["route"]


@pytest.mark.parametrize("m", [500, 430])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
@pytest.mark.parametrize("factor", [1e2, 1e5, 1e8, 1e13])
def test_one_direction_dominates(factor, metric, m):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(size=(k, 5)) for k in (500, m))
    a, b = (x + factor * (x[:, :1] + shift) * [1, -1.8, 0, 0, 0] for x, shift in ((a, 7), (b, 7.5)))
    route = checked_route(a, b, 1, metric)
    assert route == "projection" or factor < 1e8 or metric == "cityblock"


@pytest.mark.parametrize("m", [500, 430])
@pytest.mark.parametrize("width", [1e-30, 1e-6, 0.05, 1e9])
@pytest.mark.parametrize("shift", [0, 1e4])
def test_clouds_of_unlike_widths(width, shift, m):
    rng = np.random.default_rng(0)
    a, b = rng.standard_t(3, (500, 4)) + shift, rng.normal(size=(m, 4)) * width
    assert checked_route(a, b, 2) in ("hungarian", "simplex")


def test_a_test_between_unlike_widths():
    x, y = np.random.default_rng(0).normal(0, [[[1]], [[1e-3]]], (2, 400, 3))
    found = wasserstein_test(x, y, p=2, n_resamples=9, rng=0)
    assert tuple(found) == (emd_dc(x, y, p=2), 0.1)


@pytest.mark.parametrize("p", [1, 2])
def test_codes_for_missing_values(p):
    rng = np.random.default_rng(0)
    a, b = np.where(rng.random((2, 700, 10)) < 0.03, -9999, rng.normal(size=(2, 700, 10)))
    checked_route(a, b[9:], p)
    patterns = (a[cell_order(a, 10, lambda: None)] == -9999) @ 2 ** np.arange(10)
    assert np.count_nonzero(np.diff(patterns)) + 1 == np.unique(patterns).size


@pytest.mark.usefixtures("usual_sizes")
def test_rounding_errors_are_not_chased_where_every_plan_ties():
    rng = np.random.default_rng(0)
    angles, heights = 2 * np.pi * rng.random(12_000), rng.uniform(-1, 1, 12_000)
    ring = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    found = solve(heights[:, None] * [0, 0, 1], ring)
    assert found.cost == pytest.approx(np.hypot(heights, 1).mean(), rel=1e-12)
    assert found.certify()
    assert found.stats["rounds"] < 65
