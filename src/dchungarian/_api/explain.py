"""What changed between two samples, read from their optimal plan and those of random splits."""

from typing import Any, NamedTuple

import numpy as np

from .._core.batch.splits import Splits
from .._core.costs.measured import cost_between
from .._core.driver.solve import solve
from .._core.geometry.measured import AnyGround
from .._core.geometry.scale import distance_of, unscaled
from .._core.problem.problem import Problem
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run
from .._input.samples import Samples
from .parallel import all_results

# Each split is a full solve. The mean of 8 adds 6% to the standard error of a column's part.
_SPLITS = 8


class Breakdown(NamedTuple):
    """The distance of one split, and its cost by coordinate (if the metric allows) and by row."""

    distance: float
    by_axis: Floats | None
    by_row: tuple[np.ndarray, np.ndarray]


def _shares(steps: Floats, norm: float) -> Floats:
    """Return the share of each coordinate in each arc. An arc of length zero has no shares."""
    steps = np.abs(steps)
    longest = steps.max(axis=1, keepdims=True)
    powers = (steps / np.where(longest > 0, longest, 1)) ** norm
    return powers / powers.sum(axis=1, keepdims=True).clip(1)


def _breakdown(ground: AnyGround, points: Floats, labels: Integers, run: Run) -> Breakdown:
    """Solve the split that gives each row one of two `labels`."""
    a, b = points[labels == 0], points[labels == 1]
    cost = cost_between(ground, a, b)
    solution = solve(Problem(cost), run)
    plan, exponent = solution.plan, solution.exponent
    arcs = unscaled(cost.scaled(exponent).of_arcs(plan.a, plan.b) * plan.shares(), cost.p, exponent)
    by_axis = None
    if ground.metric.name in ("euclidean", "cityblock"):
        steps = ground.metric.space.steps(a[plan.a], b[plan.b])
        by_axis = arcs @ _shares(steps, ground.metric.norm)
    by_row = np.bincount(plan.a, arcs) * len(a), np.bincount(plan.b, arcs) * len(b)
    distance = ground.metric.shown(distance_of(solution.cost, cost.p, exponent))
    return Breakdown(distance, by_axis, by_row)


def explanation(
    ground: AnyGround,
    samples: Samples,
    splits: Splits,
    generator: np.random.Generator,
    n_jobs: int | None,
    progress: bool,
) -> dict[str, Any]:
    """Return the result's fields `baseline`, `by_column` and `by_row`."""
    points = np.concatenate([samples.x, samples.y])
    chosen = [splits.observed, *(splits.draw(generator) for _ in range(_SPLITS))]
    chunks = ((ground, points, labels) for labels in chosen)
    found = all_results(_breakdown, chunks, n_jobs, (len(chosen), "plan", progress), lambda _: 1)
    distances, by_axis, by_row = zip(*found, strict=True)
    by_column = None
    if by_axis[0] is not None:
        excess = by_axis[0] - np.mean(by_axis[1:], axis=0)
        parts = np.bincount(samples.sources, excess, len(samples.names))
        by_column = {samples.names[at]: float(parts[at]) for at in (-parts).argsort(kind="stable")}
    return {"baseline": float(np.mean(distances[1:])), "by_column": by_column, "by_row": by_row[0]}
