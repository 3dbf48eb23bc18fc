"""The check that a plan and its potentials prove each other optimal."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._core.arithmetic.dual_offsets import with_offsets
from .._core.arithmetic.masses import shares_of
from .._core.arithmetic.two_sum import sums_by_group
from .._core.driver.proof import ALLOWANCE, STRETCH, violations
from .._core.problem.precision import reduced_costs
from .._core.problem.problem import Problem
from .._core.problem.types import Duals, Sides
from .._core.runtime.jit import Floats
from .._core.runtime.run import Run
from .pickles import public

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_MARGINAL_LIMIT = 1e-12
_LIMIT = 1e-9
# Smaller masses are close to underflow, so their errors are taken relative to this value.
_LIGHTEST = 2.0**-1000


@public
@dataclass(frozen=True)
class Certificate:
    """Three relative errors. The object is truthy if they are small enough to prove optimality.

    Attributes
    ----------
    marginal_error : float
        The largest error in the mass that a point sends or receives, relative to its own mass. With
        ``mass < 1`` a point may move less than it has, so only an excess counts, and the total
        moved is checked too. At most 1e-12 in a proof.
    infeasibility : float
        The largest ``u[i] + v[j] - cost(i, j)`` over all pairs, relative to the total cost plus
        ``abs(v[j])``. At most 1e-9 in a proof.
    duality_gap : float
        How far the reported cost can be from the optimum, relative to the plan's cost. At most 1e-9
        in a proof.

    Examples
    --------
    >>> from dchungarian import solve
    >>> certificate = solve([[0, 0], [1, 0]], [[1, 2], [0, 2]]).certify()
    >>> bool(certificate), certificate.marginal_error
    (True, 0.0)
    """

    marginal_error: float
    infeasibility: float
    duality_gap: float

    def __bool__(self) -> bool:
        small = self.infeasibility <= _LIMIT and self.duality_gap <= _LIMIT
        return small and self.marginal_error <= _MARGINAL_LIMIT

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={value:.1e}" for name, value in vars(self).items())
        return f"Certificate({'optimal' if self else 'NOT proved'}: {figures})"


def _relative(errors: Floats, sizes: Floats) -> float:
    """Return the largest error / size. A zero error gives 0 for any size; NaN gives infinity."""
    with np.errstate(all="ignore"):
        ratios = np.where(errors == 0, 0.0, errors / sizes)
    return float(np.where(np.isnan(ratios), np.inf, ratios).max())


def _moved(plan: "coo_array") -> Sides:
    """Return the mass that each point sends or receives."""
    pairs = zip(plan.coords, plan.shape, strict=True)
    return Sides(*(sums_by_group(plan.data, ends, size) for ends, size in pairs))


def _marginal_error(plan: "coo_array", moved: Sides, shares: Sides, mass: float) -> float:
    """Compare moved and given masses. If `mass` < 1, check them as upper limits, and the total."""
    if not (plan.data >= 0).all():
        return np.inf
    masses = np.concatenate(shares)
    errors = np.concatenate(moved) - masses
    if mass < 1:
        errors = np.append(np.maximum(errors, 0.0), math.fsum(moved.a) - mass)
        masses = np.append(masses, mass)
    return _relative(np.abs(errors), np.maximum(masses, _LIGHTEST))


def _level(heights: Floats, moved: Floats, kept: Floats) -> int:
    """Return the lowest point where the mass kept at or below it >= the mass moved above it."""
    order = np.argsort(heights)
    above = np.append(np.cumsum(moved[order][:0:-1])[::-1], 0.0)
    return int(order[np.argmax(np.cumsum(kept[order]) >= above)])


def _regret(offset: Floats, rest: Floats, moved: Floats, shares: Floats) -> float:
    """Bound what a cloud could save by choosing a different part of its mass to move.

    For potentials h and any level t, a bound is sum(moved * max(h - t, 0) + kept * max(t - h, 0)).
    The best t has as much moved mass above it as kept mass below it. With that t, the rounding
    error in a very light point's potential is weighted only by that point's mass.
    """
    kept = np.where(shares - moved > _MARGINAL_LIMIT * shares, np.minimum(shares - moved, 1.0), 0.0)
    heights = offset.sum(axis=1) + rest
    for _ in range(offset.shape[1] + 1):  # Each pass resolves one more part of the potentials.
        level = _level(heights, moved, kept)
        heights = with_offsets(np.zeros(rest.size), offset, offset[level]) + (rest - rest[level])
    heights -= heights[_level(heights, moved, kept)]
    return float((moved * np.maximum(heights, 0.0) - kept * np.minimum(heights, 0.0)).sum())


def certificate_of(
    problem: Problem, exponent: int, plan: "coo_array", duals: Duals, claim: float, mass: float
) -> Certificate:
    """Check a plan that moves `mass`, its duals and its claimed cost per unit, in solver units.

    For any potentials, cost(plan) - optimum is at most the plan's mean reduced cost plus the
    mean, over the points b, of their worst violation. Both add up small terms, so nothing cancels.
    If some mass stays, each cloud's `_regret` is added.
    """
    shares = Sides(*map(shares_of, problem.weights()))
    sizes = shares.a.size, shares.b.size
    if plan.shape != sizes or not all(
        np.isfinite(part).all() for part in (*duals.offset, *duals.rest)
    ):
        return Certificate(np.inf, np.inf, np.inf)
    scaled, (rows, columns), moved = problem.cost.scaled(exponent), plan.coords, _moved(plan)
    costs, flows = scaled.of_arcs(rows, columns), plan.data / mass
    cost = (flows * costs).sum()
    reduced = reduced_costs(rows, columns, duals, costs)
    excess = violations(scaled, duals, float(cost), Run())
    violated = min((np.minimum(shares.b, mass) / mass * excess).sum(), excess.max())
    gap = abs((flows * reduced).sum()) + violated + abs(claim - cost)
    if mass < 1:
        gap += _regret(-duals.offset.a, -duals.rest.a, moved.a / mass, shares.a / mass)
        gap += _regret(duals.offset.b, duals.rest.b, moved.b / mass, shares.b / mass)
    return Certificate(
        _marginal_error(plan, moved, shares, mass),
        _relative(excess, abs(cost) + np.abs(duals.rounded().b)),
        _relative(gap + (STRETCH + ALLOWANCE) * abs(cost), abs(cost)),
    )
