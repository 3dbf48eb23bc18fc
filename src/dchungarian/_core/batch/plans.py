"""The plans and potentials of a stack of pairs of clouds, from which a loss gets its gradients."""

from typing import NamedTuple

import numpy as np

from ..costs.many_axes import point_cost
from ..driver.optimum import WithMass
from ..driver.solve import solve
from ..geometry.metrics import Ground
from ..geometry.scale import distance_of
from ..problem.size import Limits, limits_for
from ..problem.types import FREE, Optimum, Sides
from ..runtime.jit import Floats, Integers, allocating_kernel, kernel
from ..runtime.run import Run
from ..small.points import WHOLE_MASS, solve_points

# A task has about this many pairs of points, which is a few milliseconds of work.
_TASK_PAIRS = 1 << 18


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


@kernel
def _write(found: Optimum, plans: Plans, at: int) -> None:
    for place in range(plans.flows.shape[1]):
        arc = place if place < found.rows.size else 0
        plans.rows[at, place], plans.columns[at, place] = found.rows[arc], found.columns[arc]
        plans.flows[at, place] = found.masses[arc] * (arc == place)
    for i in range(found.u.size):
        plans.u[at, i] = found.u[i]
    for j in range(found.v.size):
        plans.v[at, j] = found.v[j]


@allocating_kernel
def _small_plans(
    ground: Ground, x: Stack, y: Stack, plans: Plans, pairs: Integers, limits: Limits
) -> None:
    """Solve `pairs`, and replace each that is done by `FREE`."""
    for place, at in enumerate(pairs):
        clouds = x.points[at], x.weights[at], y.points[at], y.weights[at]
        found, _ = solve_points(ground, clouds, WHOLE_MASS, x.weights[at][:0], limits)
        if found.rows.size:
            _write(found, plans, at)
            pairs[place] = FREE


def by_driver(
    ground: Ground, clouds: tuple[Floats, Floats, Floats, Floats], run: Run
) -> tuple[Optimum, float]:
    """Return what `solve_points` does for a problem that it leaves to the driver."""
    a, a_weights, b, b_weights = clouds
    part = WithMass(point_cost(ground, a, b), Sides(a_weights, b_weights))
    solution = solve(part.problem(), run)
    found, _ = part.optimum(solution, 1.0, False, run)
    return found, distance_of(solution.cost, ground.p, solution.exponent)


def plans_of(ground: Ground, x: Stack, y: Stack, room: int, threads: int) -> Plans:
    """Solve every pair, with `room` places for its arcs. The input must have been checked."""
    (count, n), m = x.weights.shape, y.weights.shape[1]
    ends, potentials = np.empty((2, count, room), np.int64), (np.zeros((count, k)) for k in (n, m))
    plans = Plans(ends[0], ends[1], np.zeros((count, room)), *potentials)
    limits = limits_for(ground, x.points.shape[2])
    with Run(threads) as run:

        def work(pairs: Integers) -> None:
            _small_plans(ground, x, y, plans, pairs, limits)
            for at in pairs[pairs != FREE]:
                clouds = x.points[at], x.weights[at], y.points[at], y.weights[at]
                own = run if count == 1 else run.for_one_thread()
                _write(by_driver(ground, clouds, own)[0], plans, int(at))

        step = min(1 + _TASK_PAIRS // (n * m), 1 + count // threads)
        run.threads.each_batch(work, np.arange(count), step)
    return plans
