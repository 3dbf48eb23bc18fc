"""Keeping potentials small enough, relative to the cost, that rounding cannot hide a better plan.

Put every point on a line at its potential. Each arc of the plan is then an interval as long as
its cost, and the total cost is the integral of the flow along that line.
"""

import numpy as np

from ..arithmetic.dual_offsets import with_offsets
from ..arithmetic.masses import RESIDUE
from ..arithmetic.two_sum import sums_by_group
from ..runtime.jit import Floats, Integers, shared
from .candidates import TOLERANCE
from .types import Duals, Plan, Sides

# The solvers' tolerances may add up to this fraction of the cost, and so may the plan's
# reduced costs.
ACCURACY = 2e-10
# A result may be off by this many times `ACCURACY`.
_MARGIN = 4


def total_cost(plan: Plan, costs: Floats) -> float:
    """Return the cost of a unit of mass, from the costs of the plan's arcs."""
    return float((plan.shares() * costs).sum())


def mean_size(plan: Plan, potential: Sides) -> float:
    """Return the mean of |y(a)| + |y(b)| over the plan's arcs, weighted by flow."""
    sizes = np.abs(potential.a[plan.a]) + np.abs(potential.b[plan.b])
    return total_cost(plan, sizes)


def is_inflated(plan: Plan, potential: Sides, cost: float) -> bool:
    """Tell whether potentials are so large that the tolerance exceeds `ACCURACY` of the cost."""
    return bool(2 * TOLERANCE * mean_size(plan, potential) > ACCURACY * cost)


def reduced_costs(rows: Integers, columns: Integers, duals: Duals, costs: Floats) -> Floats:
    """Return the reduced costs of some arcs, without losing digits to large offsets."""
    offset, rest = duals
    return with_offsets(costs, offset.a[rows], offset.b[columns]) + (rest.a[rows] - rest.b[columns])


def is_tight(plan: Plan, duals: Duals, costs: Floats) -> bool:
    """Tell whether the reduced costs along the plan are negligible compared with its cost."""
    reduced = np.abs(reduced_costs(plan.a, plan.b, duals, costs))
    return bool((plan.shares() * (reduced - ACCURACY * costs)).sum() <= 0)


def _ranks(potential: Sides) -> tuple[Floats, Sides]:
    """Return all potentials sorted, and each point's rank in that order."""
    levels = np.concatenate(potential)
    order = np.argsort(levels, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(order.size)
    return levels[order], Sides(ranks[: potential.a.size], ranks[potential.a.size :])


def _spanned(ends: Sides, count: int) -> np.ndarray:
    """Tell which gaps between `count` ranks lie between the two ends of some arc."""
    opened = np.bincount(np.minimum(*ends), minlength=count)
    return np.cumsum(opened - np.bincount(np.maximum(*ends), minlength=count))[:-1] > 0


def _mass_by_rank(ends: Sides, shares: Floats, count: int) -> Floats:
    """Return the mass at each rank. Each cloud counts for half of the total."""
    return (np.bincount(ends.a, shares, count) + np.bincount(ends.b, shares, count)) / 2


def flattened(plan: Plan, potential: Sides, costs: Floats) -> Sides:
    """Close every gap in the potentials that no arc spans, and shift the weighted median to 0.

    Differences only shrink, so no arc is violated, and those along the plan stay as they are.
    """
    levels, ranks = _ranks(potential)
    ends = Sides(ranks.a[plan.a], ranks.b[plan.b])
    gaps = np.minimum(np.diff(levels), costs.max()) * _spanned(ends, levels.size)
    middle = np.searchsorted(np.cumsum(_mass_by_rank(ends, plan.shares(), levels.size)), 0.5)
    under = -np.cumsum(gaps[:middle][::-1])[::-1]
    levels = np.concatenate([under, [0.0], np.cumsum(gaps[middle:])])
    return Sides(levels[ranks.a], levels[ranks.b])


def _balanced(shares: Sides, groups: Integers) -> np.ndarray:
    """Tell for each point whether its group's supply and demand are equal up to rounding.

    Equal shares on the two sides cancel exactly, so they do not count towards the allowed error.
    """
    values, kinds = np.unique(np.concatenate(shares), return_inverse=True)
    keys, places = np.unique(groups * values.size + kinds, return_inverse=True)
    signs = np.repeat([1, -1], [shares.a.size, shares.b.size])
    surplus, owners = np.bincount(places, signs) * values[keys % values.size], keys // values.size
    totals = sums_by_group(surplus, owners, groups.max() + 1)
    return (np.abs(totals) <= RESIDUE / 2 * np.bincount(owners, np.abs(surplus)))[groups]


def finer_groups(plan: Plan, potential: Sides, shares: Sides, groups: Sides | None) -> Sides | None:
    """Split groups of points wherever only rounding residue flows between their parts.

    Returns None if there is no such place. A part whose supply and demand differ, such as one very
    light point, joins the balanced part nearest in potential. All parts that are then out of
    balance form one group.
    """
    levels, ranks = _ranks(potential)
    ends, flows = Sides(ranks.a[plan.a], ranks.b[plan.b]), plan.shares()
    mass = _mass_by_rank(ends, flows, levels.size)
    under, over = np.cumsum(mass), np.cumsum(mass[::-1])[::-1]
    real = flows > RESIDUE * np.minimum(under[np.maximum(*ends)], over[np.minimum(*ends)])
    joined = _spanned(Sides(ends.a[real], ends.b[real]), levels.size) | (np.diff(levels) == 0)
    bands = np.concatenate([[0], np.cumsum(~joined)])
    places = np.concatenate(ranks)
    bands, heights = bands[places], levels[places]
    sound = np.flatnonzero(_balanced(shares, bands))
    if not sound.size:
        return None
    sound = sound[np.argsort(places[sound])]
    nearest = bands[sound][np.searchsorted((heights[sound][1:] + heights[sound][:-1]) / 2, heights)]
    nearest[sound] = bands[sound]
    old = np.zeros(levels.size, np.intp) if groups is None else np.concatenate(groups)
    labels = np.unique(old * levels.size + nearest, return_inverse=True)[1]
    labels = np.unique(np.where(_balanced(shares, labels), labels, -1), return_inverse=True)[1]
    if labels.max() <= old.max() or not _balanced(shares, labels).all():
        return None
    return Sides(labels[: ranks.a.size], labels[ranks.a.size :])


@shared
def has_lost_digits(shifted: float, potentials: float, gross: float) -> bool:
    """Tell whether a plan that is optimal for the shifted entries may not be so for the true ones.

    The arguments are means along the plan: of the shifted entries, of the absolute potentials, and
    of the absolute true entries.
    """
    error = min(ACCURACY * shifted, 2 * TOLERANCE * (shifted + potentials))
    return error > _MARGIN * ACCURACY * gross
