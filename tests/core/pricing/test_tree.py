"""The tree's answers against a whole cost matrix."""

import numpy as np
import pytest
from forcing import search_by
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import clouds, costs_of
from scipy.spatial.transform import Rotation

from dchungarian._core.costs.many_axes import point_cost
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.pricing.points import PointPricer
from dchungarian._core.pricing.tree.layouts import Layout
from dchungarian._core.problem.candidates import new_candidates
from dchungarian._core.problem.cost import pricer_without_offsets
from dchungarian._core.runtime.run import Run


@pytest.fixture(autouse=True)
def _only_trees():
    with search_by("tree"):
        yield


@pytest.mark.parametrize("p", [1, 2, 2.6])
@pytest.mark.parametrize("slope", [0, 1, 30])
@pytest.mark.parametrize("kind", ["unlike", "clusters", "duplicates"])
@pytest.mark.parametrize(
    ("metric", "d"),
    [
        ("euclidean", 2),
        ("euclidean", 5),
        ("euclidean", 40),
        ("cityblock", 2),
        ("cityblock", 40),
        ("chebyshev", 3),
        ("chebyshev", 40),
        ("haversine", 2),
    ],
)
def test_lists_hold_the_lowest_prices(metric, d, kind, slope, p):
    ground, rng = ground_of(metric, p), np.random.default_rng(0)
    a, b = (cloud.clip(-1.5, 1.5) for cloud in clouds(kind, 1100, 50, d))
    cost = point_cost(ground, ground.space.place(a), ground.space.place(b))
    order = cost.order(Run()).a
    potential = slope * (a[order, 0] - a[order, 1] ** 2) + rng.normal(0, 0.01, len(a))
    pricer = pricer_without_offsets(cost.take(order, None), Run())
    lists = new_candidates(50, 11, width=16)
    pricer.set_potentials(potential)
    pricer.fill(lists)
    wanted = np.sort(costs_of(b, a[order], p, metric) + potential, axis=1)[:, :11]
    np.testing.assert_allclose(
        (lists.cost + potential[lists.target])[:, :11], wanted, rtol=1e-12, atol=1e-12
    )
    np.testing.assert_allclose(lists.limit, wanted[:, -1], rtol=1e-12, atol=1e-12)


class ShapedLayout(Layout):
    def __init__(self, *job):
        super().__init__(*job, None, True)


def prices_listed(ground, a, b, potential, order):
    cost = point_cost(ground, ground.space.place(a)[order], ground.space.place(b))
    pricer, lists = pricer_without_offsets(cost, Run()), new_candidates(len(b), 5, width=8)
    pricer.set_potentials(potential[order])
    pricer.fill(lists)
    return pricer, (lists.cost + potential[order][lists.target])[:, :5]


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
@pytest.mark.parametrize("squeeze", [1, 1e-3, 1e-8])
@pytest.mark.parametrize("d", [2, 4])
def test_slanted_strips_and_bent_planes_lose_no_price(d, squeeze, p, monkeypatch):
    monkeypatch.setattr("dchungarian._core.pricing.points.Layout", ShapedLayout)
    monkeypatch.setattr("dchungarian._core.pricing.points._LONG_WALK", np.inf)
    rng = np.random.default_rng(2)
    a, b = rng.normal(size=(3000, d)), squeeze * rng.normal(size=(200, d))
    potential = -costs_of(b[:50], a, p, "euclidean").min(axis=0)
    order = np.lexsort([a[:, 0] - a[:, 1], *np.floor(a[:, 2:].T)])
    pricer, listed = prices_listed(ground_of("euclidean", p), a, b, potential, order)
    tree = pricer.search.tree
    assert (tree.has_rods, tree.has_bends) == (p == 1, p == 2)
    assert tree.has_strips == (p == 2) or d > 2
    wanted = np.sort(costs_of(b, a, p, "euclidean") + potential, axis=1)[:, :5]
    np.testing.assert_allclose(listed, wanted, rtol=0, atol=2.0**-48 * np.abs(potential).max())


@pytest.mark.parametrize("steepness", [0, 1e-200, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 30, 1e200])
@pytest.mark.parametrize("width", [1, 1e-9, 0])
@pytest.mark.parametrize("d", [2, 4])
def test_rods_of_any_slope_lose_no_price(d, width, steepness, monkeypatch):
    monkeypatch.setattr("dchungarian._core.pricing.points.Layout", ShapedLayout)
    monkeypatch.setattr("dchungarian._core.pricing.points._LONG_WALK", np.inf)
    rng = np.random.default_rng(4)
    along, ray = np.sort(rng.random(3000)), np.full(d, d**-0.5)
    a = along[:, None] * ray + width * rng.normal(size=(3000, d))
    b = np.r_[a[::30], rng.uniform(-1, 2, (100, 1)) * ray + width * rng.normal(size=(100, d))]
    potential = steepness * (a @ ray)
    pricer, listed = prices_listed(ground_of("euclidean", 1), a, b, potential, np.arange(3000))
    assert pricer.search.tree.has_rods
    wanted = np.sort(costs_of(b, a, 1, "euclidean") + potential, axis=1)[:, :5]
    np.testing.assert_allclose(listed, wanted, rtol=2.0**-46, atol=2.0**-48)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
@pytest.mark.parametrize("reach", [1e-6, 0.05, 1.5])
@pytest.mark.parametrize("source", [(0, 0), (0.3, 3.1)])
def test_caps_of_the_sphere_lose_no_price(source, reach, p, monkeypatch):
    monkeypatch.setattr("dchungarian._core.pricing.points._LONG_WALK", np.inf)
    ground, rng = ground_of("haversine", p), np.random.default_rng(5)
    a, b = (reach * rng.uniform([-1, -2], [1, 2], (n, 2)) for n in (3000, 200))
    b[::2] = b[::2] * [-1, 1] + [0, np.pi]
    potential = -costs_of(np.array([source]), a, p, "haversine")[0]
    order = point_cost(ground, ground.space.place(a), ground.space.place(b)).order(Run()).a
    x, y = (ground.space.place(cloud)[:, :3] for cloud in (a, b))
    angles = np.arctan2(np.linalg.norm(np.cross(y[:, None], x), axis=2), y @ x.T)  # Even near pi.
    wanted = np.sort(angles**p + potential, axis=1)[:, :5]
    listed = prices_listed(ground, a, b, potential, order)[1]
    np.testing.assert_allclose(listed, wanted, rtol=0, atol=2.0**-46 * np.pi**p)


@settings(max_examples=settings().max_examples // 2)
@given(seed=st.integers(0, 2**32 - 1))
def test_near_ties_on_the_sphere_lose_no_price(seed):
    """Points and queries lie near one great circle, on which prices nearly tie."""
    rng, ground = np.random.default_rng(seed), ground_of("haversine", 1)
    length, far = 10 ** rng.uniform(-7, 0.5), rng.choice([0, 0.3, 1.6, 2, np.pi])
    width, turn = (
        length * rng.choice([0, 1e-6, 1e-3, 0.03, 1]),
        Rotation.from_quat(rng.normal(size=4)),
    )

    def near_circle(along):
        aside = width * rng.normal(size=along.size)
        x, y, z = turn.apply(np.c_[np.cos(along), np.sin(along), aside]).T
        return np.c_[np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]

    def angles(first, second):
        x, y = (ground.space.place(cloud)[:, :3] for cloud in (first, second))
        return np.arctan2(np.linalg.norm(np.cross(x[:, None], y), axis=2), x @ y.T)

    a = near_circle(np.sort(rng.uniform(0, length, 1200)))
    b = near_circle(far + length * rng.uniform(-1, 2, 60))
    steepness = rng.choice([0, 1e-200, 0.5, 1 - 1e-9, 1, 1, 1, 1 + 1e-9, 30, -1])
    potential = -steepness * angles(b[: rng.choice([1, 60])], a).min(axis=0)
    listed = prices_listed(ground, a, b, potential, np.arange(len(a)))[1]
    wanted = np.sort(angles(b, a) + potential, axis=1)[:, :5]
    np.testing.assert_allclose(listed, wanted, rtol=2.0**-46, atol=2.0**-48)


@pytest.mark.parametrize("p", [1, 1.5, 3])
@pytest.mark.parametrize("squeeze", [1e-2, 1e-4, 1e-9])
@pytest.mark.parametrize("d", [2, 3])
def test_cells_of_slopes_lose_no_price(d, squeeze, p):
    ground, rng = ground_of("euclidean", p), np.random.default_rng(3)
    a, b = rng.normal(size=(9000, d)), 0.5 + squeeze * rng.normal(size=(200, d))
    a[:20] = b[:20]
    potential = -costs_of(b, a, p, "euclidean").min(axis=0)
    pricer, listed = prices_listed(ground, a, b, potential, point_cost(ground, a, b).order(Run()).a)
    assert type(pricer.search).__name__ == "SlopeLayout" or squeeze > 1e-3
    wanted = np.sort(costs_of(b, a, p, "euclidean") + potential, axis=1)[:, :5]
    np.testing.assert_allclose(listed, wanted, rtol=0, atol=2.0**-48 * np.abs(potential).max())


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-5])
@pytest.mark.parametrize("d", [2, 3])
def test_cells_along_rays_lose_no_price(d, noise, monkeypatch):
    visits = iter([np.inf, np.inf, 0])
    monkeypatch.setattr(PointPricer, "_work_of", lambda *_: next(visits))
    ground, rng = ground_of("euclidean", 1), np.random.default_rng(1)
    a, b = rng.uniform(0, 0.5, (9000, d)), rng.uniform(0.3, 0.9, (200, d))
    potential = costs_of(np.full((1, d), -0.7), a, 1)[0] + rng.normal(0, noise, len(a))
    pricer, listed = prices_listed(ground, a, b, potential, point_cost(ground, a, b).order(Run()).a)
    assert pricer.search.order is not None
    wanted = np.sort(costs_of(b, a, 1) + potential, axis=1)[:, :5]
    np.testing.assert_allclose(listed, wanted, rtol=1e-14)
