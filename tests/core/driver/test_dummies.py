"""Dummy nodes round points and stored matrices alike."""

import numpy as np
import pytest
from oracles import KINDS, clouds, costs_of, exactly
from partial_oracles import linprog_cost

from dchungarian._core.costs.matrix import MatrixCost
from dchungarian._core.costs.points import PointCost
from dchungarian._core.driver.solve import solve
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.problem.problem import Price, Problem, Share
from dchungarian._core.runtime.run import Run
from dchungarian._input.arrays import entries_of


def case(kind):
    rng = np.random.default_rng(0)
    weights = rng.random(41), rng.random(30)
    if kind in KINDS:
        a, b = clouds(kind, 41, 30, 2)
        return PointCost(ground_of("euclidean", 1), a, b), costs_of(a, b), weights
    costs = rng.random((41, 30)) if kind == "random" else costs_of(*clouds("unlike", 41, 30, 2), 2)
    entries = entries_of(costs := costs - costs.min())
    return MatrixCost(entries, entries.extent()), costs, weights


@pytest.mark.parametrize("kind", [*KINDS, "random", "low rank"])
def test_a_given_mass(path, kind):
    cost, costs, (a, b) = case(kind)
    for moved in 0.1, 0.7 * b.sum(), min(a.sum(), b.sum()):
        plan = solve(Problem(cost, a, b, Share(moved / a.sum(), moved / b.sum())), Run()).plan
        total = moved * plan.shares() @ costs[plan.a, plan.b]
        assert total == exactly(linprog_cost(costs, a, b, moved=moved))


@pytest.mark.parametrize("kind", [*KINDS, "random", "low rank"])
def test_a_given_price(path, kind):
    cost, costs, (a, b) = case(kind)
    for price in np.quantile(costs, [0.05, 0.3, 1]) + 1e-3:
        solution = solve(Problem(cost, a, b, Price(price)), Run())
        plan, moved = solution.plan, solution.staying.moved
        total = moved * plan.shares() @ (costs[plan.a, plan.b] - price)
        assert total == exactly(linprog_cost(costs, a, b, price=price))
