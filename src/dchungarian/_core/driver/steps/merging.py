"""Merging coincident points into one node that has all their mass."""

import numpy as np

from ...arithmetic.limbs import group_sums
from ...geometry.distinct import distinct_rows
from ...problem.cost import Cost
from ...problem.problem import Problem
from ...problem.types import Plan, Sides, Solution
from ...runtime.jit import Integers
from ...runtime.run import Run
from ...solvers.north_west import north_west
from . import Solve
from .ordering import inverse


def _split_sources(plan: Plan, labels: Integers, mass: Integers) -> Plan:
    """Split each merged node's outgoing flows among its copies. This creates no cycle."""
    if labels.max() + 1 == labels.size:
        return plan._replace(a=inverse(labels)[plan.a])
    rows, arcs = np.argsort(labels, kind="stable"), np.argsort(plan.a, kind="stable")
    pieces = north_west(mass[rows], plan.flow[arcs])
    return Plan(rows[pieces.a], plan.b[arcs[pieces.b]], pieces.flow)


def _distinct_nodes(cost: Cost, side: int) -> tuple[Integers, Integers]:
    """Do what `distinct_rows` does for one side. A dummy stays apart from all other nodes."""
    assert cost.clouds is not None
    firsts, labels = distinct_rows(cost.clouds.of_side(side))
    if cost.dummies[side]:
        return np.append(firsts, labels.size), np.append(labels, firsts.size)
    return firsts, labels


def merged(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve between distinct points, then split each one's flow among its copies."""
    cost, mass, _ = problem.network()
    if cost.clouds is None:
        return solve(problem)
    firsts, numbers = zip(*run.threads.both(lambda side: _distinct_nodes(cost, side)), strict=True)
    fewer, labels = problem.take(Sides(*firsts)), Sides(*numbers)
    solution = solve(fewer.with_masses(Sides(*map(group_sums, mass, labels, fewer.cost.shape))))
    plan = _split_sources(solution.plan, labels.a, mass.a)
    plan = _split_sources(plan.transposed(), labels.b, mass.b).transposed()
    return solution._replace(plan=plan, duals=solution.duals.take(labels))
