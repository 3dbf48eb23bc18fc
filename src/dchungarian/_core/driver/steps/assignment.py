"""Turning an `Assignment` into a problem that other routes take: `Pairs`, or else transport."""

import numpy as np

from ...costs.matrix import MatrixCost
from ...geometry.ground import COST_CAP
from ...problem.precision import has_lost_digits
from ...problem.problem import Pairs, Problem
from ...problem.types import Plan, Sides, Solution, with_zero_duals
from ...runtime.run import Run
from . import Declined, Solve
from .signed import blocks_of, small_entries


def _matrix_of(problem: Problem) -> MatrixCost:
    assert isinstance(problem.cost, MatrixCost)
    return problem.cost


def shorter_side_last(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Make the shorter side the nodes b, as `Pairs` needs."""
    n, m = problem.cost.shape
    return solve(problem) if n >= m else solve(problem.transposed()).transposed()


def _by_pairs(cost: MatrixCost, cap: float, solve: Solve) -> Solution:
    """Search only for the pairs that cost less than `cap`, and pair the other nodes in any order.

    Decline if a pair is forbidden, or if extreme entries may have rounded away the others' digits.
    """
    (n, m), none = cost.shape, np.zeros(0, np.intp)
    found = solve(Problem(cost, partial=Pairs(cap))).plan[:2] if cap else (none, none)
    rows, columns = (
        np.concatenate([used, np.delete(np.arange(size), used)])[:m]
        for used, size in zip(found, (n, m), strict=True)
    )
    if not np.isfinite(paid := cost.entries.at(rows, columns)).all():
        raise Declined
    with np.errstate(over="ignore"):
        paid = np.minimum(paid, cost.floor + cap)
        shifted, gross = (paid - cost.floor).mean(), np.abs(paid).mean()
    is_drowned = small_entries(cost, paid) < np.inf
    if is_drowned or gross == np.inf or has_lost_digits(shifted, 2 * shifted, gross):
        raise Declined
    return with_zero_duals(Plan(rows, columns, np.ones((m, 1), np.int64)), shifted, cost.shape)


def as_pairs(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Match directly, which is quicker than moving masses if the sides differ in size."""
    return _by_pairs(_matrix_of(problem), np.inf, solve)


def under_cap(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Take a pair at the highest cost for as good as none.

    If most pairs have that cost, as in a tracker's matrix, this spares the solver all their ties,
    and is 4 to 8 times as fast.
    """
    cost = _matrix_of(problem)
    if (cap := cost.extent.highest - cost.floor) == np.inf:
        raise Declined
    return _by_pairs(cost, cap, solve)


def under_lower_cap(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Do the same, but first lower a huge highest cost to what a forbidden pair would cost."""
    cost = _matrix_of(problem)
    (lowest, highest, _), parts = cost.extent, blocks_of(cost)
    second = max(float(part.max(initial=lowest, where=part < highest)) for part in parts)
    lowered = MatrixCost(cost.entries, cost.extent._replace(highest=second))
    if not lowered.units.cap < min(highest - lowest, COST_CAP) or highest - lowest == np.inf:
        raise Declined
    return _by_pairs(lowered, lowered.units.cap, solve)


def as_transport(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Let one more row, of zeros, take the columns that are left over. This keeps every digit.

    That matters because people forbid pairs by a huge cost, and care which others are chosen.
    """
    (n, m), cost = problem.cost.shape, _matrix_of(problem)
    if n > m:
        return as_transport(problem.transposed(), solve, run).transposed()
    if n == m:
        return solve(Problem(cost, every_digit=True))
    wider = MatrixCost(cost.entries.with_row_of_zeros())
    checked = wider.checked(Sides(*map(np.arange, wider.shape))).cost
    solution = solve(Problem(checked, np.append(np.ones(n), m - n), every_digit=True))
    return solution._replace(plan=Plan(*(part[solution.plan.a < n] for part in solution.plan)))
