import numpy as np
import pytest
from oracles import exactly, pot_plan, solved

from dchungarian._core.geometry.categories import cell_order
from dchungarian._core.geometry.kd_order import kd_order


def table(rows, scale=1.0, seed=0):
    rng = np.random.default_rng(seed)
    levels = rng.choice(4, rows, p=[0.6, 0.3, 0.099, 0.001])
    return np.column_stack([scale * np.eye(4)[levels], rng.normal(size=(rows, 2))])


def test_categories_that_lie_far_apart_stay_together():
    points = table(3000)
    levels = points[cell_order(points, 6, lambda: None), :4].argmax(axis=1)
    assert np.count_nonzero(np.diff(levels)) == 3


@pytest.mark.parametrize("points", [table(3000, 1e-4), table(3000)[:, 4:].copy(), table(20)])
def test_faint_categories_and_plain_numbers_keep_the_plain_order(points):
    job = points, points.shape[1], lambda: None
    assert np.array_equal(cell_order(*job), kd_order(*job))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("rows", [700, 613])
def test_tables_with_categories_get_the_optimum(p, rows):
    a, b = table(700), table(rows, seed=1)
    assert solved(a, b, p=p).cost == exactly(pot_plan(a, b, p)[1])
