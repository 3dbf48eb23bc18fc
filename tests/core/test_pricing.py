"""The tree's order, and its answers against a whole cost matrix."""

import numpy as np
import pytest
from oracles import KINDS, clouds, costs_of

from dchungarian._core.base import no_base
from dchungarian._core.ground import METRICS, Ground, axes_of, on_sphere
from dchungarian._core.pricing import Pricer, queries_of
from dchungarian._core.quadtree import cell_order
from dchungarian._core.shortlist import new_lists
from dchungarian._core.workers import Workers


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 100, 257])
def test_aligned_ranges_are_split_along_an_axis(kind, n):
    points = clouds(kind, n, n, 3)[0]
    order = cell_order(points, 3, lambda: None)
    assert sorted(order) == list(range(n))
    for half in 2 ** np.arange(1, 9):
        for start in range(0, n - half, 2 * half):
            low, high = np.split(points[order[start : start + 2 * half]], [half])
            assert (low.max(axis=0) <= high.min(axis=0)).any()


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
        ("haversine", 2),
    ],
)
def test_lists_hold_the_lowest_values(metric, d, kind, slope, p):
    ground, rng = Ground(METRICS[metric], float(p)), np.random.default_rng(0)
    a, b = (cloud.clip(-1.5, 1.5) for cloud in clouds(kind, 1100, 50, d))
    points, queries = (on_sphere(cloud) if metric == "haversine" else cloud for cloud in (a, b))
    order = cell_order(points, axes_of(ground, points), lambda: None)
    potential = slope * (a[order, 0] - a[order, 1] ** 2) + rng.normal(0, 0.01, len(a))
    pricer, lists = (
        Pricer(ground, points[order], no_base(len(a)), Workers()),
        new_lists(50, 11, width=16),
    )
    pricer.set_potentials(potential)
    pricer.fill(lists, queries_of(queries, no_base(50)))
    wanted = np.sort(costs_of(b, a[order], p, metric) + potential, axis=1)[:, :11]
    np.testing.assert_allclose(
        (lists.cost + potential[lists.target])[:, :11], wanted, rtol=1e-12, atol=1e-12
    )
    np.testing.assert_allclose(lists.limit, wanted[:, -1], rtol=1e-12, atol=1e-12)
