"""Keeping potentials small enough, next to the cost, that rounding cannot hide a better plan.

Put every point on a line at its potential. Each edge of the plan is then an interval as long as
its cost, and the total cost is the integral of the flow along that line.
"""

import numpy as np

from .ground import Ground, edge_costs
from .jit import Floats
from .problem import Cloud, Plan, Sides
from .shortlist import TOLERANCE
from .sums import sums_by_group

# The solvers' tolerances may add up to this fraction of the cost, and so may the plan's slack.
ACCURACY = 2e-10
# Two totals of weights that agree to this fraction differ only by the rounding of the weights.
_CRUMB = 2.0**-48


def plan_costs(ground: Ground, a: Cloud, b: Cloud, plan: Plan) -> Floats:
    """Return the cost of each edge of a plan."""
    return edge_costs(ground, a.points, plan.a, b.points, plan.b)


def is_inflated(plan: Plan, potential: Sides, costs: Floats) -> bool:
    """Tell whether what pricing forgives on potentials of this size matters next to the cost."""
    sizes, shares = np.abs(potential.a[plan.a]) + np.abs(potential.b[plan.b]), plan.shares()
    return bool(2 * TOLERANCE * (shares * sizes).sum() > ACCURACY * (shares * costs).sum())


def is_precise(plan: Plan, potential: Sides, base: Sides, costs: Floats) -> bool:
    """Tell whether potentials that passed pricing prove the plan optimal."""
    slacks = (costs + (base.a[plan.a] - base.b[plan.b])) + (
        potential.a[plan.a] - potential.b[plan.b]
    )
    tight = (plan.shares() * (np.abs(slacks) - ACCURACY * costs)).sum() <= 0
    return bool(tight) and not is_inflated(plan, potential, costs)


def _ranks(potential: Sides) -> tuple[Floats, Sides]:
    """Return all potentials in order, and where each point stands in that order."""
    levels = np.concatenate(potential)
    order = np.argsort(levels, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(order.size)
    return levels[order], Sides(ranks[: potential.a.size], ranks[potential.a.size :])


def _spanned(ends: Sides, count: int) -> np.ndarray:
    """Tell which gaps between `count` ranks lie between the two ends of some edge."""
    opened = np.bincount(np.minimum(*ends), minlength=count)
    return np.cumsum(opened - np.bincount(np.maximum(*ends), minlength=count))[:-1] > 0


def _mass_by_rank(ends: Sides, shares: Floats, count: int) -> Floats:
    """Return the mass at each rank, of which each cloud has half."""
    return (np.bincount(ends.a, shares, count) + np.bincount(ends.b, shares, count)) / 2


def flattened(plan: Plan, potential: Sides, costs: Floats) -> Sides:
    """Close every gap in the potentials that no edge spans, and put the middle of the mass at zero.

    Differences only shrink, so no edge is violated, and those along the plan stay as they are.
    """
    levels, ranks = _ranks(potential)
    ends = Sides(ranks.a[plan.a], ranks.b[plan.b])
    gaps = np.minimum(np.diff(levels), costs.max()) * _spanned(ends, levels.size)
    middle = np.searchsorted(np.cumsum(_mass_by_rank(ends, plan.shares(), levels.size)), 0.5)
    under = -np.cumsum(gaps[:middle][::-1])[::-1]
    levels = np.concatenate([under, [0.0], np.cumsum(gaps[middle:])])
    return Sides(levels[ranks.a], levels[ranks.b])


def _balanced(shares: Sides, groups: Sides) -> np.ndarray:
    """Tell for each group whether its two totals agree to the rounding of the weights."""
    count = 1 + max(side.max() for side in groups)
    totals = [sums_by_group(*side, count) for side in zip(shares, groups, strict=True)]
    return np.abs(totals[0] - totals[1]) <= _CRUMB * np.minimum(*totals)


def finer_groups(plan: Plan, potential: Sides, shares: Sides, groups: Sides | None) -> Sides | None:
    """Split groups of points wherever only a crumb of rounding flows between their parts.

    Returns None if there is no such place. A part that does not balance by itself, such as one very
    light point, stays with the nearest part that does.
    """
    levels, ranks = _ranks(potential)
    ends, flows = Sides(ranks.a[plan.a], ranks.b[plan.b]), plan.shares()
    mass = _mass_by_rank(ends, flows, levels.size)
    under, over = np.cumsum(mass), np.cumsum(mass[::-1])[::-1]
    real = flows > _CRUMB * np.minimum(under[np.maximum(*ends)], over[np.minimum(*ends)])
    joined = _spanned(Sides(ends.a[real], ends.b[real]), levels.size) | (np.diff(levels) == 0)
    bands = np.concatenate([[0], np.cumsum(~joined)])
    sound = _balanced(shares, Sides(bands[ranks.a], bands[ranks.b]))[bands]
    if not sound.any():
        return None
    borders = (levels[sound][1:] + levels[sound][:-1]) / 2
    bands = np.where(sound, bands, bands[sound][np.searchsorted(borders, levels)])
    old = np.zeros(levels.size, np.intp) if groups is None else np.concatenate(groups)
    pairs = old * levels.size + bands[np.concatenate(ranks)]
    labels = np.unique(pairs, return_inverse=True)[1]
    finer = Sides(labels[: ranks.a.size], labels[ranks.a.size :])
    return finer if labels.max() > old.max() and _balanced(shares, finer).all() else None
