"""Cityblock with p = 1 on a grid is a flow between neighbours."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_potentials_prove, costs_of, exactly, pot_plan, solved
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from dchungarian import emd_dc
from dchungarian._core.costs.many_axes import point_cost
from dchungarian._core.driver import routes
from dchungarian._core.driver.solve import solve as solve_problem
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.geometry.scale import distance_of
from dchungarian._core.problem.problem import Problem
from dchungarian._core.runtime.run import Run
from dchungarian._core.solvers.grid import levels, paths

CITY = {"metric": "cityblock"}


def points_of(*ticks):
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks)) * 1.0


def problem_of(a, b, *weights, metric="cityblock", p=1):
    return Problem(point_cost(ground_of(metric, p), a, b), *weights)


def is_forest(rows, columns, n, m):
    graph = sparse.coo_array((np.ones(rows.size), (rows, n + columns)), (n + m, n + m))
    return rows.size == n + m - connected_components(graph)[0]


def check(a, b, **weights):
    """The grid's own result is right: pricing, which counts rounds, never took over."""
    transport = solved(a, b, **CITY, **weights)
    assert transport.stats["rounds"] == 0
    assert is_forest(*transport.plan.nonzero(), len(a), len(b))
    assert transport.cost == exactly(pot_plan(a, b, **CITY, **weights)[1])
    assert_potentials_prove(transport, costs_of(a, b, **CITY))
    return transport


def test_which_problems_take_the_grid():
    def is_taken(*clouds, **ground):
        return routes.GRID.suits(problem_of(*clouds, **ground))

    grid = points_of(range(30), range(30))
    assert is_taken(grid, grid[::2] + np.array([5, 0]))
    assert not is_taken(grid, grid, p=2)
    assert not is_taken(grid, grid, metric="euclidean")
    assert not is_taken(grid, grid, metric="chebyshev")
    assert not is_taken(grid[:100], grid[:100])
    assert not is_taken(*np.random.default_rng(0).random((2, 900, 2)))


@pytest.mark.parametrize("shape", [(27, 31), (2, 400), (9, 10, 11), (25, 1, 30), (3,) * 6], ids=str)
@pytest.mark.parametrize("spacing", ["unit", "tenths", "by axis", "uneven"])
def test_shuffled_grids_with_empty_pixels(shape, spacing):
    rng = np.random.default_rng(0)
    tick = {
        "unit": np.arange,
        "tenths": lambda size: 7 + np.arange(size) / 10,
        "by axis": lambda size: np.arange(size) * rng.lognormal(),
        "uneven": lambda size: rng.random(size),
    }[spacing]
    grid = points_of(*map(tick, shape))
    u, v = rng.random((2, len(grid))) * (rng.random((2, len(grid))) < 0.7)
    check(rng.permutation(grid), rng.permutation(grid), a_weights=u, b_weights=v)


def test_equal_masses_give_an_assignment_also_with_duplicates():
    a, b = np.random.default_rng(1).integers(0, 25, (2, 600, 2))
    assert sorted(check(a, b + 3).assignment) == list(range(600))


def test_identical_and_shifted_images():
    image = np.random.default_rng(2).random((40, 50))
    assert solved(image, image.copy(), support="grid", **CITY).cost == 0
    moved = np.pad(image, ((3, 0), (4, 0)))
    assert solved(image, moved, support="grid", **CITY).cost == exactly(7)


@pytest.mark.parametrize("count", [10**3, 10**12])
def test_one_count_among_many_moves(count):
    u, v = np.full((2, 30, 30), count)
    u[2, 3] += 1
    v[20, 29] += 1
    assert solved(u, v, support="grid", **CITY).cost == exactly(44 / u.sum())


def test_steps_too_unlike_to_round_are_still_solved():
    rng = np.random.default_rng(3)
    near = points_of(np.cumsum(rng.random(20)), np.cumsum(rng.random(20)))
    grid = np.concatenate([near, [[1e15, 1.0]]])
    u, v = rng.integers(1, 9, 400), np.arange(400) % 7 + 1
    u, v = u * v.sum(), v * u.sum()
    transport = solved(grid, grid, a_weights=[*u, u.sum()], b_weights=[*v, v.sum()], **CITY)
    assert transport.cost == exactly(pot_plan(near, near, 1, "cityblock", u, v)[1] / 2)


def test_a_larger_image_against_the_linear_program(monkeypatch):
    for module in levels, paths:
        monkeypatch.setattr(module, "_BUDGET", 100)
    u, v = np.random.default_rng(4).multinomial(10**5, np.full(3000, 1 / 3000), 2)
    rows, columns = (sparse.csr_array(np.diff(np.eye(size))) for size in (50, 60))
    edges = sparse.hstack([sparse.kron(rows, np.eye(60)), sparse.kron(np.eye(50), columns)])
    best = linprog(np.ones(2 * edges.shape[1]), A_eq=sparse.hstack([edges, -edges]), b_eq=u - v)
    found = emd_dc(u.reshape(50, 60), v.reshape(50, 60), support="grid", **CITY)
    assert found == exactly(best.fun / 10**5)


@given(
    seed=st.integers(0, 2**32 - 1),
    shape=st.lists(st.integers(1, 6), min_size=2, max_size=3),
    is_even=st.booleans(),
    filled=st.sampled_from([0.1, 0.5, 1.0]),
    spread=st.sampled_from([0, 1, 5]),
)
def test_any_small_grid_with_no_fallback(seed, shape, is_even, filled, spread):
    rng = np.random.default_rng(seed)
    grid = points_of(*(np.arange(size) if is_even else rng.random(size) for size in shape))
    a, b = (rng.choice(grid, 1 + int(filled * len(grid))) for _ in range(2))
    u, v = (rng.lognormal(0, spread, len(cloud)) for cloud in (a, b))
    with mock.patch.dict(routes.ROUTES, auto=[routes.GRID._replace(suits=lambda _: True)]):
        optimum = solve_problem(problem_of(a, b, u, v), Run())
    assert is_forest(optimum.plan.a, optimum.plan.b, len(a), len(b))
    found = distance_of(optimum.cost, 1.0, optimum.exponent)
    assert found == pytest.approx(pot_plan(a, b, 1, "cityblock", u, v)[1], rel=1e-9, abs=1e-14)
