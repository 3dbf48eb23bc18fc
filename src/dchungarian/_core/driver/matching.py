"""One-to-one matching of two sides of any sizes, in which a node may stay unmatched at a price."""

import math

import numpy as np

from ..problem.cost import Cost
from ..problem.problem import Pairs, Problem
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


def match_within(cost: Cost, reach: float, run: Run) -> Sides:
    """Return the pairs of least total cost, sorted by a. No pair is farther apart than `reach`.

    A node of the smaller side may stay unmatched, at the cost of an arc of that length.
    """
    exponent = cost.unit_exponent()
    padded = reach * _TIE_BREAK or max(math.ldexp(_NEXT_TO_NOTHING, -exponent), math.ulp(0.0))
    if math.frexp(padded)[1] + exponent > 1:  # No arc is that long.
        padded = reach = math.inf
    rows, columns = _pairs(cost, padded, run)
    kept = np.argsort(rows)
    if reach < math.inf:
        kept = kept[cost.are_within(rows[kept], columns[kept], reach)]
    return Sides(rows[kept].astype(np.intp), columns[kept].astype(np.intp))


def match_under_cap(cost: Cost, cap: float, run: Run) -> Sides:
    """Match the whole smaller side, where no cost is above `cap`.

    A pair that costs the cap is as good as none, so only cheaper ones are searched for, and the
    nodes that are left are paired in any order. If most costs equal the cap, as in a tracker's
    matrix, that spares the solver all their ties, and it is 4 to 8 times as fast.
    """
    pairs = _pairs(cost, cap, run)
    whole = (
        np.concatenate([used, np.delete(np.arange(size), used)])[: min(cost.shape)]
        for used, size in zip(pairs, cost.shape, strict=True)
    )
    return Sides(*whole)
