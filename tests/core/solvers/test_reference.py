"""The paper's conditions and lemmas, cell by cell, against brute force."""

import functools

import numpy as np
import pytest
from oracles import clouds, costs_of

from dchungarian import solve
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.problem.types import FREE
from dchungarian._core.solvers.reference import divide_and_conquer, new_state
from dchungarian._core.solvers.shifted_quadtree import shifted_quadtree

ROUNDING = 1e-12


def least_constrained_cost(costs, walls):
    """Equation (3) of the paper, minimised over every matching."""

    @functools.cache
    def best(b, used):
        if b == len(walls):
            return 0.0
        partners = (a for a in range(len(costs)) if not used >> a & 1)
        return min(
            [
                walls[b] + best(b + 1, used),
                *(costs[a, b] + best(b + 1, used | 1 << a) for a in partners),
            ]
        )

    return best(0, 0)


@pytest.mark.parametrize("leaf_points", [1, 5])
@pytest.mark.parametrize("p", [1, 2, 2.5])
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("kind", ["like", "unlike", "lattice", "duplicates"])
def test_every_cell_is_feasible_and_optimal(kind, d, p, leaf_points):
    ground = ground_of("euclidean", float(p))
    for seed in range(3):
        a, b = clouds(kind, 8, 8, d, seed)
        a_order, b_order, cells = shifted_quadtree(
            ground, a, b, np.random.default_rng(seed), leaf_points
        )
        state = new_state(a[a_order], b[b_order])
        all_costs = costs_of(state.a, state.b, p)
        for cell, _ in divide_and_conquer(ground, state, cells):
            inside = np.vstack([state.a[cell.a], state.b[cell.b]])
            assert ((cell.low <= inside) & (inside <= cell.high)).all()
            costs, y_a, y_b = (
                all_costs[cell.a, cell.b],
                state.a_potential[cell.a],
                state.b_potential[cell.b],
            )
            walls = (
                np.minimum(state.b[cell.b] - cell.low, cell.high - state.b[cell.b]).min(axis=1) ** p
            )
            matched = state.a_for_b[cell.b] != FREE
            partners = state.a_for_b[cell.b][matched] - cell.a.start
            slack = costs + y_a[:, None] - y_b
            assert (np.r_[y_a, y_b] >= 0).all()
            assert (slack >= -ROUNDING).all(), "condition (4)"
            assert (slack[partners, matched] <= ROUNDING).all(), "condition (5)"
            assert (y_b <= walls + ROUNDING).all(), "condition (6)"
            assert not np.delete(y_a, partners).any(), "condition (7)"
            assert (y_b[~matched] >= walls[~matched] - ROUNDING).all(), "no point is cell-free"
            assert len(set(partners)) == len(partners)
            cost = costs[partners, matched].sum() + walls[~matched].sum()
            assert cost == pytest.approx(least_constrained_cost(costs, walls), abs=ROUNDING), (
                "Lemma 2.3"
            )
        assert matched.sum() == 8


def test_the_seed_shifts_the_tree_and_stats_describe_its_cells():
    a, b = clouds("like", 300, 300, 2)
    first, again, other = (
        solve(a, b, method="reference", random_state=seed).stats for seed in (1, 1, 2)
    )
    assert np.array_equal(first["cell_points"], again["cell_points"])
    assert not np.array_equal(first["cell_points"], other["cell_points"])
    assert first["cell_points"][-1] == 600
    assert first["cell_searches"].sum() == first["searches"] >= 300
    assert first["cell_searches"][-1] < 100
