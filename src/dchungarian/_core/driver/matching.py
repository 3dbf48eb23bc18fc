"""One-to-one matching of two sides of any sizes, in which a node may stay unmatched at a price."""

import math

import numpy as np

from ..costs.gated import GatedCost
from ..costs.matrix import MatrixCost
from ..costs.measured import MeasuredCost
from ..costs.points import PointCost
from ..pricing.matrix.strided import StridedEntries
from ..problem.cost import Cost
from ..problem.problem import Assignment, Pairs, Problem
from ..problem.types import Sides
from ..runtime.run import Run
from .solve import solve

# A pair at exactly the maximum distance ties with staying unmatched. To let the pair win, we
# multiply that distance by this: above the solvers' tolerance, but far within their accuracy.
_TIE_BREAK = 1 + 2.0**-42
# If the maximum distance is 0, staying unmatched costs as much as an arc of this scaled length.
_NEXT_TO_NOTHING = 2.0**-300


def _pairs(cost: Cost, reach: float, run: Run) -> Sides:
    """Match the nodes of the smaller side."""
    if cost.shape[0] < cost.shape[1]:
        return _pairs(cost.transposed(), reach, run).swapped()
    is_perfect = cost.shape[0] == cost.shape[1] and reach == math.inf
    plan = solve(Problem(cost, partial=None if is_perfect else Pairs(reach)), run).plan
    return Sides(plan.a, plan.b)


def _most_pairs(cost: PointCost | MeasuredCost, reach: float, run: Run) -> Sides:
    """Make staying unmatched dearer than all pairs, and an arc out of reach dearer yet."""
    count = min(cost.shape) + 1
    if isinstance(cost, PointCost):
        gated = GatedCost(cost.ground, cost.a, cost.b, reach, 2.0 * count)
        return _pairs(gated, reach * count ** (1 / cost.p), run)
    costs = (np.minimum(cost.lengths, reach) / reach) ** cost.p
    costs[cost.lengths > reach] = count
    return assign(MatrixCost(StridedEntries.of(costs)), run)


def match_within(
    cost: PointCost | MeasuredCost, reach: float, run: Run, most_pairs: bool = False
) -> Sides:
    """Return the pairs of least total cost, sorted by a. No pair is farther apart than `reach`.

    A node of the smaller side may stay unmatched, at the cost of an arc of that length. With
    `most_pairs`, as few as possible do.
    """
    exponent = cost.unit_exponent()
    padded = reach * _TIE_BREAK or max(math.ldexp(_NEXT_TO_NOTHING, -exponent), math.ulp(0.0))
    if math.frexp(padded)[1] + exponent > 1:  # No arc is that long.
        padded = reach = math.inf
    is_gated = most_pairs and 0 < reach < math.inf
    rows, columns = _most_pairs(cost, reach, run) if is_gated else _pairs(cost, padded, run)
    kept = np.argsort(rows)
    if reach < math.inf:
        kept = kept[cost.are_within(rows[kept], columns[kept], reach)]
    return Sides(rows[kept].astype(np.intp), columns[kept].astype(np.intp))


def assign(cost: MatrixCost, run: Run) -> Sides:
    """Return the rows, sorted, and the columns of the pairs that serve a matrix's shorter side.

    Raises ValueError if an entry is invalid, or every assignment has a forbidden pair.
    """
    checked = cost.checked(Sides(*map(np.arange, cost.shape))).cost
    rows, columns, _ = solve(Problem(checked, partial=Assignment()), run).plan
    if cost.entries.at(rows, columns).max() == np.inf:
        raise ValueError("every assignment has a forbidden pair")
    order = np.argsort(rows)
    return Sides(rows[order].astype(np.intp), columns[order].astype(np.intp))
