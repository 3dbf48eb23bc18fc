"""Kinds of input on which transport solvers go wrong, below and above the change of path."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import (
    assert_optimal_for_its_marginals,
    assert_potentials_prove,
    assignment_cost,
    clouds,
    costs_of,
    exactly,
    pot_plan,
    real_data,
    solved,
)
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from sklearn.datasets import load_sample_image

from dchungarian import emd_dc, solve


@pytest.fixture(params=[1, 2])
def p(request):
    return request.param


@pytest.fixture(params=[40, 700])
def n(request):
    return request.param


@pytest.fixture(params=["hungarian", "simplex"])
def method(request):
    return request.param


@pytest.fixture(params=[1, 2, 12])
def d(request):
    return request.param


@pytest.mark.parametrize("factor", [1e-8, 1e-150, 1e150, 1e-300, 1e300])
def test_any_scale(factor, n, d, p, method):
    a, b = clouds("unlike", n, n, d)
    wanted = assignment_cost(a, b, p) ** (1 / p) * factor
    for choice in method, "auto":
        assert solved(a * factor, b * factor, p=p, method=choice).distance == exactly(wanted)


def test_the_whole_range_of_floats():
    assert solved(
        [[-1.5e308, 0], [1.5e308, 0]], [[-1.5e308, 1e300], [1.5e308, 1e300]]
    ).distance == exactly(1e300)
    assert solved([[0, 0]], [[3 * 5e-324, 4 * 5e-324]], p=2).distance == 5 * 5e-324
    assert emd_dc([5e-324], [0]) == 5e-324
    assert emd_dc([0, 4], [0], a_weights=[1.5e308, 0.5e308]) == 1
    with pytest.raises(ValueError, match="cannot resolve"):
        emd_dc([[0, 0], [1e300, 0]], [[1e-300, 0], [1e300, 0]])


@pytest.mark.parametrize(("offset", "dtype"), [(1e8, np.float64), (1e3, np.float32)])
def test_far_from_the_origin(offset, dtype, n, d, p, method):
    a, b = ((cloud + offset).astype(dtype) for cloud in clouds("like", n, n, d))
    assert solved(a, b, p=p, method=method).cost == exactly(assignment_cost(a, b, p))


@pytest.mark.parametrize("far", [1e8, -1e30, 1e200])
@pytest.mark.parametrize("p", [1, 2, 16])
def test_shared_outlier(far, n, d, p, method):
    a, b = clouds("like", n, n, d)
    wanted = assignment_cost(a, b, p) * n / (n + 1)
    a, b = np.vstack([a, np.full(d, far)]), np.vstack([np.full(d, far), b])
    for choice in method, "auto":
        assert solved(a, b, p=p, method=choice).cost == exactly(wanted)


def test_shared_outlier_with_weights_that_balance_but_for_rounding(n, d, p):
    a, b = clouds("like", n, n - 7, d)
    rng = np.random.default_rng(0)
    u, v = rng.random(n), rng.random(n - 7)
    wanted = 0.9 * pot_plan(a, b, p, a_weights=u, b_weights=v)[1]
    a, b = np.vstack([a, np.full(d, 1e8)]), np.vstack([b, np.full(d, 1e8)])
    u, v = np.r_[0.9 * u / u.sum(), 0.1], 3 * np.r_[0.9 * v / v.sum(), 0.1]
    assert solved(a, b, p=p, a_weights=u, b_weights=v).cost == exactly(wanted)


def test_far_groups(n, d, p, method):
    a, b = clouds("like", n, n, d)
    a[::2] += 1e6
    b[::2] += 1e6
    wanted = (assignment_cost(a[::2], b[::2], p) + assignment_cost(a[1::2], b[1::2], p)) / 2
    transport = solved(a, b, p=p, method=method)
    assert transport.cost == exactly(wanted)
    assert_potentials_prove(transport, costs_of(a, b, p))


def test_a_light_point_that_really_crosses_between_far_groups(n, d):
    """The potentials of the groups differ by 1e12, and the plan inside each must still be right."""
    a, b = clouds("like", n, n, d)
    a[::2] += 1e6
    b[::2] += 1e6
    inside = (assignment_cost(a[::2], b[::2], 2) + assignment_cost(a[1::2], b[1::2], 2)) / 2
    u, v = np.full(n, 2.0**41), np.full(n, 2.0**41)
    u[0] += 1
    v[1] += 1
    transport = solved(a, b, p=2, a_weights=u, b_weights=v)
    plan, same = transport.plan.toarray(), np.add.outer(np.arange(n), np.arange(n)) % 2 == 0
    assert plan[~same].sum() == exactly(1 / u.sum())
    assert (plan * costs_of(a, b, 2))[same].sum() == exactly(inside)


@pytest.mark.parametrize("method", ["auto", "hungarian", "simplex", "reference"])
@pytest.mark.parametrize("depth", [40, 500])
def test_points_at_powers_of_two(depth, p, method):
    a = np.outer(0.5 ** np.arange(depth), [1, 0.75])
    b = a * [0.9, 1.2]
    assert solved(a, b, p=p, method=method).cost == exactly(assignment_cost(a, b, p))
    b = np.vstack([a[:-5], b[-5:]])
    wanted = assignment_cost(a[-20:] * 2.0**depth, b[-20:] * 2.0**depth, p) * 20 / depth
    assert solved(a, b, p=p, method=method).distance == exactly(wanted ** (1 / p) * 0.5**depth)


@pytest.mark.parametrize("p", [16, 40.5, 64])
@pytest.mark.parametrize("noise", [1e-9, 0.1])
def test_large_powers(noise, n, p, method):
    rng = np.random.default_rng(0)
    a = rng.random((n // 2, 2)).repeat(2, axis=0)
    a, b = (a + noise * rng.normal(size=a.shape) for _ in range(2))
    costs = np.minimum(costs_of(a, b) / noise, 1e3) ** p
    wanted = costs[linear_sum_assignment(costs)].mean() ** (1 / p) * noise
    assert solved(a, b, p=p, method=method).distance == exactly(wanted)


@pytest.mark.parametrize("kind", ["like", "lattice", "duplicates"])
def test_shuffled_copy(kind, n, d, p):
    rng = np.random.default_rng(0)
    a, order, weights = clouds(kind, n, n, min(d, 5))[0], rng.permutation(n), rng.random(n)
    assert solved(a, a[order], p=p).distance == 0.0
    assert (
        solved(a, a[order], p=p, a_weights=weights, b_weights=weights[order] * 0.3).distance == 0.0
    )
    assert solved(a, np.tile(a, (3, 1)), p=p).distance == 0.0


@pytest.mark.parametrize("p", [1, 2, 16])
@pytest.mark.parametrize("n", [4, 30, 400])
def test_shuffled_copy_with_weights_of_many_scales(n, d, p):
    for seed in range(12 if n < 100 else 2):
        rng = np.random.default_rng(seed)
        a, order = rng.integers(0, 2**20, (n, d)) / 2**20, rng.permutation(n)
        u = 10.0 ** rng.uniform(-30, 0, n)
        for v in u[order], 3 * u[order], u[order] / u.sum():
            assert solved(a, a[order], p=p, a_weights=u, b_weights=v).distance == 0.0
            moved = a[order] + 2.0**-30 * np.eye(d)[0]
            assert solved(a, moved, p=p, a_weights=u, b_weights=v).distance == exactly(2.0**-30)


@pytest.mark.parametrize("light", [1e-12, 1e-20, 1e-30, 1e-100])
def test_only_a_light_point_moves(light, n, d, p):
    """It hops from one heavy point to the next, so they all need different potentials."""
    points, weights = clouds("like", n, n, d)[0], np.random.default_rng(0).random(n)
    u, v = np.r_[light, 0, weights[2:]], np.r_[0, light, weights[2:]]
    hops = shortest_path(csr_array(costs_of(points, points, p)), indices=0)[1]
    assert solved(u, v, support=points, p=p).cost == exactly(hops * light / u.sum())


def test_swapped_and_shuffled(n, p, method):
    a, b = clouds("clusters", n, n, 2)
    costs, order = costs_of(a, b, p), np.random.default_rng(0).permutation(n)
    transport = solved(b[order], a, p=p, method=method)
    assert transport.cost == exactly(assignment_cost(a, b, p))
    assert costs[transport.assignment, order].mean() == exactly(transport.cost)
    assert_potentials_prove(transport, costs.T[order])


def test_another_seed_gives_other_cells_and_the_same_cost(p):
    a, b = clouds("clusters", 200, 200, 2)
    first, again, other = (
        solved(a, b, p=p, method="reference", random_state=seed) for seed in (0, 0, 5)
    )
    assert np.array_equal(first.stats["cell_points"], again.stats["cell_points"])
    assert not np.array_equal(first.stats["cell_points"], other.stats["cell_points"])
    assert [first.cost, other.cost] == exactly([assignment_cost(a, b, p)] * 2)


@pytest.mark.parametrize("n", [50, 50_000])
def test_heavy_duplicates(n, p):
    sites = np.array([[0.0, 0.0], [3.0, 4.0]])
    a, b = sites.repeat([n // 2, n // 2], axis=0), sites.repeat([n // 10, n - n // 10], axis=0)
    transport = solved(a, b, p=p)
    assert transport.cost == exactly(0.4 * 5**p)
    assert np.array_equal(np.sort(transport.assignment), np.arange(n))
    assert solved(np.ones((n, 2)), np.ones((n, 2)), p=p).distance == 0.0
    assert solved(1 + a.clip(0, 1) * 2.0**-52, 1 + b.clip(0, 1) * 2.0**-52, p=p).cost == exactly(
        0.4 * (2.0**-51.5) ** p
    )


@pytest.mark.parametrize("side", [6, 40])
def test_grid_moved_by_half_a_step(side, p, method):
    grid = np.indices((side, side)).reshape(2, -1).T * 0.1
    assert solved(grid, grid + np.array([0.05, 0]), p=p, method=method).distance == exactly(0.05)
    assert solved(grid, grid + 0.05, p=p, method=method).distance == exactly(0.05 * 2**0.5)


@pytest.mark.parametrize("direction", [[0.6, 0.8], [1.0, 0.0]])
def test_collinear_points(direction, n, p, method):
    x, y = clouds("unlike", n, n, 1)
    wanted = (np.abs(np.sort(x, axis=0) - np.sort(y, axis=0)) ** p).mean()
    for choice in method, "auto":
        assert solved(x * direction + 7, y * direction + 7, p=p, method=choice).cost == exactly(
            wanted
        )


def test_a_line_that_is_not_quite_straight(n, p):
    """Pairs of points differ only across the line, so sorting along it gives a wrong plan."""
    along = np.arange(n // 2).repeat(2)
    a, b = (
        np.column_stack([along, 1e-13 * across])
        for across in np.random.default_rng(0).random((2, n))
    )
    assert solved(a, b, p=p).cost == exactly(assignment_cost(a, b, p))


def test_one_cloud_much_tighter_than_the_other(n, p):
    a, b = clouds("like", n, n, 2)
    transport = solved(a, 0.5 + b / 1000, p=p)
    assert transport.cost == exactly(assignment_cost(a, 0.5 + b / 1000, p))
    assert_potentials_prove(transport, costs_of(a, 0.5 + b / 1000, p))


def test_huge_constant_column(n, p):
    a, b = clouds("like", n, n, 2)
    wide = (np.column_stack([cloud * 1e-100, np.full(n, 1e300)]) for cloud in (a, b))
    assert solved(*wide, p=p).distance == exactly(1e-100 * assignment_cost(a, b, p) ** (1 / p))


@pytest.mark.parametrize(
    "sizes", [(1, 50), (1, 40_000), (2, 301), (30_000, 3), (150, 5000), (997, 1009)]
)
def test_unequal_sizes(sizes, p):
    a, b = clouds("unlike", *sizes, 2)
    assert solved(a, b, p=p).cost == exactly(pot_plan(a, b, p)[1])


@pytest.mark.parametrize("kind", ["wide", "tails", "zeros", "counts", "float32"])
def test_hard_weights(kind, n, d, p):
    rng = np.random.default_rng(0)
    a, b = clouds("duplicates" if kind == "zeros" else "like", n, n, d)
    u, v = {
        "wide": 10.0 ** rng.uniform(-30, 0, (2, n)),
        "tails": np.exp(-700 * rng.random((2, n)) ** 4),
        "zeros": rng.random((2, n)) * (rng.random((2, n)) < 0.5),
        "counts": rng.integers(0, 1000, (2, n)),
        "float32": (rng.random(n, np.float32), rng.random(n)),
    }[kind]
    transport = solved(a, b, p=p, a_weights=u, b_weights=v)
    assert transport.cost == exactly(pot_plan(a, b, p, a_weights=u, b_weights=v)[1])
    assert_potentials_prove(transport, costs_of(a, b, p))


def test_a_very_light_point_is_not_lost(n, d):
    a, b = clouds("like", n, n, d)
    far = np.vstack([a, 1e15 * np.eye(d)[0]])
    transport = solved(far, b, p=2, a_weights=np.r_[np.ones(n), 1e-30])
    assert transport.cost == exactly(assignment_cost(a, b, 2) + 1 / n)


def test_points_without_mass_do_not_set_the_scale(n, p):
    a, b = clouds("like", n, n, 2)
    transport = solved(
        np.vstack([a * 1e-200, [1e200, 0]]), b * 1e-200, p=p, a_weights=np.r_[np.ones(n), 0]
    )
    assert transport.distance == exactly(1e-200 * assignment_cost(a, b, p) ** (1 / p))


def test_float32_weights_of_one_over_n_are_uniform():
    a, b = clouds("like", 10_000, 10_000, 2)
    transport = solve(a, b, p=2, a_weights=np.full(10_000, 1e-4, np.float32))
    assert transport.stats["method"] == "hungarian"
    assert transport.distance == emd_dc(a, b, p=2)
    assert transport.assignment is not None


def test_dtypes_and_layouts(n, p, tmp_path):
    a, b = np.random.default_rng(0).integers(0, 256, (2, n, 3)).astype(float)
    np.save(tmp_path / "a.npy", a)
    frozen = a.copy()
    frozen.flags.writeable = False
    forms = [
        a.astype(np.uint8),
        a.astype(np.int64),
        a.astype(np.float16),
        a.astype(">f8"),
        a.astype(object),
        a.tolist(),
        np.asfortranarray(a),
        a.repeat(2, axis=0)[::2],
        frozen,
        np.load(tmp_path / "a.npy", mmap_mode="r"),
        np.ma.array(a),
        pd.DataFrame(a).astype("Int64"),
    ]
    assert {emd_dc(form, b.astype(np.uint8), p=p) for form in forms} == {emd_dc(a, b, p=p)}
    assert emd_dc(a > 99, b > 99, p=p) == emd_dc((a > 99) * 1.0, (b > 99) * 1.0, p=p)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 7.3, 16, 64])
def test_three_four_five(p):
    assert emd_dc([[0, 0]], [[3, 4]], p=p) == 5
    assert emd_dc([[0, 0]], [[3, 4]], p=p, metric="cityblock") == 7


def test_the_short_way_round(n, p):
    latitudes = np.linspace(-60, 60, n)
    east, west = (
        np.radians(np.column_stack([latitudes, np.full(n, at)])) for at in (179.9, -179.9)
    )
    arcs = 2 * np.arcsin(np.cos(east[:, 0]) * np.sin(np.radians(0.1)))
    assert solved(east, west, p=p, metric="haversine").cost == exactly((arcs**p).mean())
    north = np.radians(np.column_stack([np.full(n, 90), np.linspace(-180, 180, n)]))
    assert solved(north, -north, p=p, metric="haversine").distance == exactly(np.pi)
    assert solved(north, north[:1], p=p, metric="haversine").distance < 1e-15


def test_tiny_arcs(n, p):
    a, b = (0.75 + np.round(cloud * 2**12) * 2.0**-50 for cloud in clouds("like", n, n, 2))
    flat = ((cloud - 0.75) * [1, np.cos(0.75)] for cloud in (a, b))
    assert solved(a, b, p=p, metric="haversine").cost == exactly(assignment_cost(*flat, p))


def test_dirty_taxi_trips(p):
    trips = real_data("taxi_dirty.npy")
    solved(trips[:, :2], trips[:, 2:], p=p)
    a, b = trips[:2000, :2], trips[:2000, 2:]
    assert solved(a, b, p=p).cost == exactly(assignment_cost(a, b, p))
    a, b = np.radians(trips[:, [1, 0]]), np.radians(trips[:, [3, 2]])
    row = next(np.argmax(bad) for cloud in (a, b) if (bad := np.abs(cloud[:, 0]) > np.pi / 2).any())
    with pytest.raises(ValueError, match=f"latitude .* in row {row}:"):
        emd_dc(a, b, metric="haversine")


def test_sixty_thousand_points_in_linear_memory():
    a, b = clouds("like", 60_000, 60_000, 2)
    solved(a[:500], b[:500], p=2)
    tracemalloc.start()
    transport = solved(a, b, p=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1500 * len(a)
    assert transport.cost == exactly(((a - b[transport.assignment]) ** 2).sum(axis=1).mean())


def test_all_pixels_of_two_photographs():
    a, b = (load_sample_image(name).reshape(-1, 3) for name in ("china.jpg", "flower.jpg"))
    transport = solved(a, b, p=2)
    assert np.array_equal(np.sort(transport.assignment), np.arange(273_280))
    assert transport.cost == exactly(
        ((a - b[transport.assignment].astype(float)) ** 2).sum(axis=1).mean()
    )


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("p", [1, 1.5, 2, 8])
@pytest.mark.parametrize("light", [1e-30, 1e-130, 1e-200, 1e-250])
def test_a_cost_that_is_all_in_one_very_light_flow(light, p, d):
    points = np.array([[0.0] * d, [3.0] + [0.0] * (d - 1)])
    transport = solved(points, points, p=p, a_weights=[1, light], b_weights=[1, 3 * light])
    assert transport.cost == exactly(2 * light * 3**p)


def test_a_flow_too_light_for_its_length_is_refused():
    points = [[0, 0], [3, 0]]
    with pytest.raises(ValueError, match="1e250 times smaller"):
        emd_dc(points, points, a_weights=[1, 1e-300], b_weights=[1, 3e-300])


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_light_flows_within_and_between_tight_groups_of_heavy_points(seed, d):
    """The potentials need three scales: between the groups, within them, and the cost's."""
    rng = np.random.default_rng(seed)
    points = np.repeat([[0.0] * d, [1.0] * d, [1e5] * d], 4, axis=0)
    points += 10.0 ** rng.integers(-11, -3, (12, 1)) * rng.normal(size=(12, d))
    u, v = 10.0 ** -rng.uniform(50, 60, (2, 12))
    u[:8:2] = v[:8:2] = rng.random(4)
    transport = solved(points, points, p=2, a_weights=u, b_weights=v)
    assert_optimal_for_its_marginals(transport, costs_of(points, points, 2))
