"""Converting floating-point weights to exact integer masses with equal totals.

Equal weights and counts are multiplied by integers, which is exact. Other weights have no exact
common total, so each may change by a few dozen units in its own last place, however small it is.
"""

import math

import numpy as np

from ..runtime.jit import Floats, Integers, inline, inner, kernel
from .limbs import BITS, carried, from_floats, group_sums, to_floats

# The total of apportioned masses, in units of their first limb.
WHOLE = 2.0 ** (BITS - 1)
# Every mass keeps at least this many bits.
PRECISION = 51
# Two weights, or two totals of weights, that agree to this fraction differ only by rounding.
RESIDUE = 2.0**-48


def whole_masses(a: Floats, b: Floats) -> tuple[Integers, Integers] | None:
    """Scale two vectors of counts to one total, or return None if they are not counts that fit."""
    if max(a.max(), b.max()) >= WHOLE / max(a.size, b.size):
        return None
    a_counts, b_counts = a.astype(np.int64), b.astype(np.int64)
    if (a_counts != a).any() or (b_counts != b).any():
        return None
    a_total, b_total = int(a_counts.sum()), int(b_counts.sum())
    total = math.lcm(a_total, b_total)
    if total > WHOLE:
        return None
    return a_counts[:, None] * (total // a_total), b_counts[:, None] * (total // b_total)


def shares_of(weights: Floats) -> Floats:
    """Scale weights of any magnitude to sum to 1. The result does not depend on their order.

    If nearly all mass stays in place, the last bit of a large share can decide the cost.
    """
    scaled = np.ldexp(weights, -math.frexp(weights.max())[1])
    return scaled / math.fsum(scaled.data)


def rows_with_mass(weights: Floats) -> Integers:
    """Return the nodes whose share of the total weight is above zero in float64."""
    rows = np.flatnonzero(weights > weights.max() * 2.0**-900)
    if 0 < rows.size == np.count_nonzero(weights != 0):  # No weight is small enough to underflow.
        return rows
    return np.flatnonzero(shares_of(weights))


def limbs_needed(shares: Floats) -> int:
    """Return how many limbs resolve the smallest share, and the residue added to the largest."""
    finest = min(math.log2(shares.min()), math.log2(shares.max() / shares.size))
    return math.ceil((PRECISION + 1 - finest) / BITS)


def _as_masses(shares: Floats, limbs: int) -> Integers:
    return from_floats(shares * WHOLE, limbs)


def apportion(shares: Floats, groups: Integers, totals: Integers) -> Integers:
    """Turn positive shares into masses that reach each group's total exactly.

    The shares of a group must already add up to its total, apart from rounding. The difference is
    spread in proportion to the shares. If there is none, equal shares give equal masses.
    """
    count, limbs = totals.shape
    masses = _as_masses(shares, limbs)
    missing = to_floats(totals - group_sums(masses, groups, count))
    rates = missing / np.bincount(groups, shares, count)
    masses = carried(masses + from_floats(shares * rates[groups], limbs))
    missing = totals - group_sums(masses, groups, count)
    largest, heaviest = np.zeros(count), np.empty(count, np.intp)
    np.maximum.at(largest, groups, shares)
    candidates = np.flatnonzero(shares == largest[groups])
    heaviest[groups[candidates]] = candidates
    masses[heaviest] += missing
    return carried(masses)


def common_shares(a: Floats, b: Floats) -> list[Floats]:
    """Scale two vectors of weights to sum to 1, and make shares equal that differ only by rounding.

    Points with such shares can then balance exactly.
    """
    shares = np.concatenate([shares_of(a), shares_of(b)])
    order = np.argsort(shares)
    ranked = shares[order]
    begins = np.concatenate([[True], np.diff(ranked) > RESIDUE * ranked[1:]])
    lowest = ranked[begins][np.cumsum(begins) - 1]
    snapped = np.empty_like(shares)
    snapped[order] = np.where(ranked - lowest <= 2 * RESIDUE * ranked, lowest, ranked)
    return np.split(snapped, [a.size])


def apportioned_masses(
    a: Floats, b: Floats, a_groups: Integers, b_groups: Integers
) -> tuple[Integers, Integers]:
    """Turn two vectors of shares into masses such that each group has one total on both sides."""
    a_masses = _as_masses(a, max(limbs_needed(a), limbs_needed(b)))
    return a_masses, apportion(b, b_groups, group_sums(a_masses, a_groups, a_groups.max() + 1))


@inner
def are_whole(weights: Floats) -> bool:
    """Tell whether all weights are whole numbers."""
    count = 0
    for weight in weights:
        count += weight == np.rint(weight)
    return count == weights.size


@inline
def unrounded(flow: float, a: float, b: float, is_whole: bool) -> float:
    """Return the number that a flow between nodes of weights `a` and `b` is, but for rounding.

    That is one of those weights if the node has no other arc, or a whole number if all weights are.
    Callers compare flows with such numbers, as in `plan == 1`.
    """
    for exact in np.rint(flow) if is_whole else a, a, b:
        if abs(flow - exact) <= RESIDUE * flow:
            return exact
    return flow


@kernel
def unround(flows: Floats, rows: Integers, columns: Integers, a: Floats, b: Floats) -> None:
    """Make each flow of a plan `unrounded`, in place."""
    is_whole = are_whole(a) and are_whole(b)
    for arc in range(flows.size):
        flows[arc] = unrounded(flows[arc], a[rows[arc]], b[columns[arc]], is_whole)
