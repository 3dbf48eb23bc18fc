import numpy as np
import pytest
from oracles import KINDS, clouds

from dchungarian._core.geometry.kd_order import kd_order


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 100, 257])
def test_aligned_ranges_are_split_along_an_axis(kind, n):
    points = clouds(kind, n, n, 3)[0]
    order = kd_order(points, 3, lambda: None)
    assert sorted(order) == list(range(n))
    for half in 2 ** np.arange(1, 9):
        for start in range(0, n - half, 2 * half):
            low, high = np.split(points[order[start : start + 2 * half]], [half])
            assert (low.max(axis=0) <= high.min(axis=0)).any()


@pytest.mark.parametrize("sizes", [(1, 1), (3, 70, 1, 26), (64, 64), (0, 129, 5)])
def test_each_group_is_cut_on_its_own_at_aligned_places(sizes):
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    points = rng.normal(size=(groups.size, 2))
    order = kd_order(points, 2, lambda: None, groups)
    assert sorted(order) == list(range(groups.size))
    points, groups, places = points[order], groups[order], np.arange(groups.size)
    assert (np.diff(groups) >= 0).all()
    for half in 2 ** np.arange(1, 9):
        for cell, group in set(zip(places // (2 * half), groups, strict=True)):
            low, high = (
                points[(places // half == 2 * cell + side) & (groups == group)] for side in (0, 1)
            )
            assert (low.max(axis=0, initial=-np.inf) <= high.min(axis=0, initial=np.inf)).any()
