"""Checking potentials against all pairs, and extending them to more nodes, in any node order."""

import numpy as np

from ..problem.candidates import TOLERANCE
from ..problem.cost import Cost
from ..problem.precision import ACCURACY, is_tight
from ..problem.pricer import Terms
from ..problem.types import Duals, Sides, Solution
from ..runtime.jit import Floats
from ..runtime.run import Run

# Costs are known to rounding only, so potentials may exceed them by this fraction.
STRETCH = 2.0**-40
# A check may overlook a violation under this fraction of the total cost.
ALLOWANCE = 2.0**-36


def c_transform(cost: Cost, duals: Duals, terms: Terms, run: Run) -> Floats:
    """Return the least price to each b, minus its dual offset."""
    order = cost.order(run)
    offset, rest = duals.take(order)
    prices = np.empty(order.b.size)
    prices[order.b] = cost.take(*order).pricer(offset, terms, run).c_transform(rest.a)
    return prices


def violations(cost: Cost, duals: Duals, total: float, run: Run) -> Floats:
    """Return how far each b's potential is above its least price, or zero."""
    terms = Terms(1.0 + STRETCH, 0.0, ALLOWANCE * abs(total))
    return np.maximum(duals.rest.b - c_transform(cost, duals, terms, run), 0.0)


def is_proved(cost: Cost, solution: Solution, run: Run) -> bool:
    """Tell whether potentials prove a plan optimal, by their violations over all pairs."""
    plan, total, duals = solution[:3]
    excess = violations(cost, duals, total, run)
    feasible = (excess <= ACCURACY * (total + np.abs(duals.rounded().b))).all()
    small = (plan.shares() * excess[plan.b]).sum() <= ACCURACY * total
    return bool(feasible and small) and is_tight(plan, duals, cost.of_arcs(plan.a, plan.b))


def stands(cost: Cost, solution: Solution, run: Run) -> bool:
    """Tell whether a solution is proved, or needs no proof as it will be rescaled and redone."""
    is_final = solution.is_proved or cost.has_underflowed(solution.cost)
    return is_final or is_proved(cost, solution, run)


def _complete_b(cost: Cost, duals: Duals, known: Sides, run: Run) -> Duals:
    """Give each b that is not `known` the highest potential that violates no arc to a known a.

    A b with no finite cost to any known a gets zero.
    """
    unknown = np.ones(cost.shape[1], bool)
    unknown[known.b] = False
    rows = Sides(known.a, np.flatnonzero(unknown))
    if rows.b.size:
        prices = c_transform(cost.take(*rows), duals.take(rows), Terms(ease=TOLERANCE), run)
        prices[~np.isfinite(prices)] = 0.0
        duals.rest.b[rows.b] = prices - 2 * TOLERANCE * np.abs(prices)
    return duals


def completed(cost: Cost, duals: Duals, rows: Sides, run: Run) -> Duals:
    """Extend the duals of `rows` to all nodes of `cost`, so that no arc is violated."""
    parts = duals.offset.a.shape[1]
    offset = Sides(*(np.zeros((size, parts)) for size in cost.shape))
    whole = Duals(offset, Sides(*map(np.zeros, cost.shape)))
    for side, known in enumerate(rows):
        whole.offset[side][known], whole.rest[side][known] = duals.offset[side], duals.rest[side]
    whole = _complete_b(cost.transposed(), whole.mirrored(), rows.swapped(), run).mirrored()
    return _complete_b(cost, whole, Sides(np.arange(cost.shape[0]), rows.b), run)
