"""The plans and potentials of a stack of pairs of clouds, from which a loss gets its gradients."""

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic.limbs import to_float
from ..costs.many_axes import is_worth_a_product, point_cost
from ..driver.solve import solve
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground
from ..geometry.scale import has_underflowed, unit_exponent, unscaled
from ..problem import size
from ..problem.cost import Cost
from ..problem.problem import Problem
from ..problem.types import FREE, Solution
from ..runtime.jit import Floats, Integers, allocating_kernel, part_of_kernel
from ..runtime.run import Run
from ..small.masses import are_equal, with_mass
from ..small.points import rows_at
from ..small.solve import solve_small

# A task has about this many pairs of points, which is a few milliseconds of work.
_TASK_PAIRS = 1 << 18
# Equal sizes and masses are matched on their whole matrix up to this size. The driver is as fast
# there, but its Python code would keep other threads waiting.
_MATCHED_POINTS = 1024


class Stack(NamedTuple):
    """Clouds of one size, with shapes (B, n, d) and (B, n). A point with no mass is padding."""

    points: Floats
    weights: Floats


class Plans(NamedTuple):
    """For each pair, the share `flows[k]` of the mass goes from point `rows[k]` to `columns[k]`.

    Unused places repeat the first arc, with no flow. Points with no mass have zero potentials.
    """

    rows: Integers
    columns: Integers
    flows: Floats
    u: Floats
    v: Floats


@part_of_kernel
def _small_plan(
    ground: Ground,
    a: Floats,
    a_weights: Floats,
    b: Floats,
    b_weights: Floats,
    plans: Plans,
    at: int,
    limits: tuple[int, int],
) -> bool:
    """Write the result of one pair, unless the driver must take it."""
    (rows, a_weights), (columns, b_weights) = (
        with_mass(a_weights, len(a)),
        with_mass(b_weights, len(b)),
    )
    n, m = rows.size, columns.size
    is_matching = n == m and are_equal(a_weights) and are_equal(b_weights) and a.shape[1] > 1
    if not (n and m) or (n > limits[1] if is_matching else n + m > limits[0]):
        return False
    a, b = rows_at(a, rows), rows_at(b, columns)
    exponent = unit_exponent(ground, a, b)
    if is_worth_a_product(ground, n, m, a.shape[1]) or abs(exponent) * ground.p > 900:
        return False
    costs = cost_matrix(ground, a, b, math.ldexp(1.0, exponent))
    (plan, potential, cost, is_precise, _), _ = solve_small(costs, a_weights, b_weights, 0.0, 0.0)
    if not is_precise or has_underflowed(ground.p, cost):
        return False
    total, unit = 0.0, 2.0 ** (-exponent * ground.p)
    for arc in range(plan.a.size):
        total += to_float(plan.flow, arc)
    for place in range(plans.flows.shape[1]):
        arc = place if place < plan.a.size else 0
        plans.rows[at, place], plans.columns[at, place] = rows[plan.a[arc]], columns[plan.b[arc]]
        plans.flows[at, place] = to_float(plan.flow, arc) / total * (arc == place)
    for i in range(n):
        plans.u[at, rows[i]] = -potential.a[i] * unit
    for j in range(m):
        plans.v[at, columns[j]] = potential.b[j] * unit
    return True


@allocating_kernel
def _small_plans(
    ground: Ground, x: Stack, y: Stack, plans: Plans, pairs: Integers, limits: tuple[int, int]
) -> None:
    """Solve `pairs`, and replace each that is done by `FREE`."""
    for place, at in enumerate(pairs):
        if _small_plan(
            ground, x.points[at], x.weights[at], y.points[at], y.weights[at], plans, at, limits
        ):
            pairs[place] = FREE


def _write(solution: Solution, cost: Cost, plans: Plans, at: int) -> None:
    plan, count = solution.plan, solution.plan.a.size
    plans.rows[at], plans.columns[at] = plan.a[0], plan.b[0]
    plans.rows[at, :count], plans.columns[at, :count] = plan.a, plan.b
    plans.flows[at, :count] = plan.shares()
    a, b = (unscaled(side, cost.p, solution.exponent) for side in solution.duals.rounded())
    rows, columns = solution.rows or (slice(None), slice(None))
    plans.u[at, rows], plans.v[at, columns] = -a, b


def plans_of(ground: Ground, x: Stack, y: Stack, room: int, threads: int) -> Plans:
    """Solve every pair, with `room` places for its arcs. The input must have been checked."""
    (count, n), m = x.weights.shape, y.weights.shape[1]
    ends, potentials = np.empty((2, count, room), np.int64), (np.zeros((count, k)) for k in (n, m))
    plans = Plans(ends[0], ends[1], np.zeros((count, room)), *potentials)
    limits = size.DENSE_POINTS, _MATCHED_POINTS
    with Run(threads) as run:

        def work(pairs: Integers) -> None:
            _small_plans(ground, x, y, plans, pairs, limits)
            for at in pairs[pairs != FREE]:
                cost = point_cost(ground, x.points[at], y.points[at])
                own = run if count == 1 else run.for_one_thread()
                _write(solve(Problem(cost, x.weights[at], y.weights[at]), own), cost, plans, at)

        step = min(1 + _TASK_PAIRS // (n * m), 1 + count // threads)
        run.threads.each_batch(work, np.arange(count), step)
    return plans
