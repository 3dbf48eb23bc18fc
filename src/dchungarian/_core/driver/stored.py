"""Transport on a stored matrix of any entries, with the result in the caller's units."""

from typing import NamedTuple, NoReturn

import numpy as np

from ..arithmetic.dual_offsets import no_offsets
from ..arithmetic.masses import shares_of
from ..costs.matrix import MatrixCost
from ..pricing.matrix.entries import Entries, Extent, Units
from ..pricing.matrix.strided import StridedEntries
from ..problem.network import Problem
from ..problem.precision import mean_size, total_cost
from ..problem.pricer import Terms
from ..problem.types import Optimum, Plan, Sides, plain_duals
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..solvers.ties import match_if_easy
from .methods import HUNGARIAN
from .signed import has_lost_digits, solve_signed
from .solve import solve_positive

# Entries as they are stored, but for NaN, which becomes infinity.
_AS_STORED = Units(1.0, 0.0, np.inf)


class MatrixOptimum(NamedTuple):
    """An optimal plan for a unit of mass, its cost, and potentials that prove it.

    The plan moves `shares[k] > 0` from `rows[k]` to `columns[k]`, in no set order. The potentials
    obey `u[i] + v[j] <= costs[i, j]`, with equality along the plan.
    """

    rows: Integers
    columns: Integers
    shares: Floats
    cost: float
    u: Floats
    v: Floats


def least_of_columns(entries: Entries, u: Floats, run: Run) -> Floats:
    """Return for each column the least of its entries less `u`."""
    offset = Sides(*map(no_offsets, entries.shape))
    return entries.pricer(_AS_STORED, offset, Terms(), run).c_transform(-u)


def checked_extent(entries: Entries, names: Sides) -> Extent:
    """Return the range of entries, none of which may be NaN or minus infinity."""
    extent = entries.extent()
    if extent.lowest == -np.inf:
        row, column = entries.first_invalid()
        value = entries.at(np.array([row]), np.array([column]))[0]
        raise ValueError(
            f"the cost matrix contains {'NaN' if np.isnan(value) else 'minus infinity (-inf)'}, "
            f"first in row {names.a[row]}, column {names.b[column]}; costs between points that "
            "have mass must be finite, or inf to forbid the pair"
        )
    return extent


def _refuse(cause: str) -> NoReturn:
    raise ValueError(
        f"there is no feasible plan: {cause}. An infinite cost, or an entry that a sparse matrix "
        "lacks, forbids a pair; allow more pairs, or give them a large finite cost"
    )


def _refuse_isolated(entries: Entries, names: Sides, run: Run) -> None:
    """Raise if some node has no allowed pair."""
    for kind, side, own in ("row", entries.transposed(), names.a), ("column", entries, names.b):
        isolated = least_of_columns(side, np.zeros(side.shape[0]), run) == np.inf
        if isolated.any():
            _refuse(
                f"{kind} {own[isolated.argmax()]} cannot be served, as all its pairs are forbidden"
            )


def _without_residue(
    optimum: MatrixOptimum, is_allowed: np.ndarray, names: Sides, residue: float
) -> MatrixOptimum:
    """Drop the forbidden arcs, if they carry only what rounding has left over in the weights."""
    rows, columns, shares = optimum[:3]
    stranded = np.where(is_allowed, 0.0, shares)
    if stranded.sum() > residue:
        arc = stranded.argmax()
        _refuse(
            f"the allowed pairs leave {stranded.sum():.3g} of the mass unmoved, and row "
            f"{names.a[rows[arc]]} and column {names.b[columns[arc]]} cannot be served in full"
        )
    return optimum._replace(
        rows=rows[is_allowed], columns=columns[is_allowed], shares=shares[is_allowed]
    )


def _match_if_easy(cost: MatrixCost, run: Run) -> Optimum | None:
    """Try the dense Hungarian method on an array, along its memory."""
    if not isinstance(cost.entries, StridedEntries):
        return None
    if cost.entries.is_stored_by_rows():
        if (found := _match_if_easy(cost.transposed(), run)) is None:
            return None
        return found._replace(plan=found.plan.transposed(), duals=found.duals.mirrored())
    scaled = cost.scaled(exponent := cost.unit_exponent())
    lines = cost.entries.columns_as_lines(scaled.units)
    if (matching := match_if_easy(lines, scaled.reduction(), run)) is None:
        return None
    (partner, potential), columns = matching, np.arange(cost.shape[1])
    paid = scaled.of_arcs(partner, columns)
    plan = Plan(partner, columns, np.ones((columns.size, 1), np.int64))
    if cost.has_underflowed(paid.mean()) and cost.finer_exponent(plan) is not None:
        return None
    duals = plain_duals(Sides(potential, paid + potential[partner]))
    return Optimum(plan, paid.mean(), duals, exponent, HUNGARIAN.name)


def _solve_checked(entries: Entries, extent: Extent, weights: Sides, run: Run) -> MatrixOptimum:
    """Solve for positive weights, with forbidden pairs as dear ones. The cost is left out."""
    cost, floor = MatrixCost(entries, extent), extent.lowest
    a, b = (side if side.min() < side.max() else None for side in weights)
    problem = Problem(cost, a, b)
    easy = _match_if_easy(cost, run) if problem.is_matching else None
    plan, shifted, duals, exponent, _ = easy or solve_positive(problem, run)
    if floor < 0:
        scaled = cost.scaled(exponent)
        gross = total_cost(plan, np.abs(scaled.unshifted().of_arcs(plan.a, plan.b)))
        if has_lost_digits(shifted, mean_size(plan, duals.rest), gross):
            (plan, _, duals, _), floor = solve_signed(scaled, problem, run), 0.0
    potential = duals.rounded()
    with np.errstate(over="ignore"):
        u, v = floor - np.ldexp(potential.a, -exponent), np.ldexp(potential.b, -exponent)
    return MatrixOptimum(plan.a, plan.b, plan.shares(), np.nan, u, v)


def solve_stored(entries: Entries, weights: Sides, residue: float, run: Run) -> MatrixOptimum:
    """Solve for checked weights. Nodes with no mass get a potential of zero.

    Up to `residue` of the mass may be left where only forbidden pairs could move it.
    """
    u, v = map(np.zeros, entries.shape)
    names = Sides(*(np.flatnonzero(shares_of(side)) for side in weights))
    entries, weights = entries.take(*names), weights.take(names)
    extent = checked_extent(entries, names)
    if extent.lowest == np.inf:
        _refuse_isolated(entries, names, run)
    optimum = _solve_checked(entries, extent, weights, run)
    paid = entries.at(optimum.rows, optimum.columns)
    if not (is_allowed := paid < np.inf).all():
        _refuse_isolated(entries, names, run)
        optimum, paid = _without_residue(optimum, is_allowed, names, residue), paid[is_allowed]
    rows, columns, shares, _, u[names.a], v[names.b] = optimum
    return MatrixOptimum(
        names.a[rows], names.b[columns], shares, float((shares * paid).sum()), u, v
    )


def complete_potentials(entries: Entries, weights: Sides, optimum: MatrixOptimum, run: Run) -> None:
    """Give the rows with no mass, and then such columns, the highest potentials that are safe.

    One that no finite entry bounds stays at zero.
    """
    u, v = optimum.u, optimum.v
    rows, columns = (np.flatnonzero(shares_of(side) == 0) for side in weights)
    if rows.size:
        served = np.flatnonzero(shares_of(weights.b))
        least = least_of_columns(entries.take(rows, served).transposed(), v[served], run)
        u[rows] = np.where(np.isfinite(least), least, 0.0)
    if columns.size:
        least = least_of_columns(entries.take(None, columns), u, run)
        v[columns] = np.where(np.isfinite(least), least, 0.0)
