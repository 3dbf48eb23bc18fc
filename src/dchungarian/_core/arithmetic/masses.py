"""Weights in floating point become exact integer masses with equal totals.

Equal weights and counts are scaled by whole factors, and lose nothing. Other weights have no exact
common total, so each may move by a few dozen units in its last place, however small it is.
"""

import math

import numpy as np

from ..runtime.jit import Floats, Integers, allocating_kernel, inner
from .limbs import BITS, add, carried, from_floats, group_sums, to_floats

# The total of apportioned masses, as it stands in their first limb.
WHOLE = 2.0 ** (BITS - 1)
# Every mass keeps at least this many bits.
_PRECISION = 51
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
    """Scale weights of any magnitude to sum to 1, the same in any order.

    Where nearly all mass stays put, the last bit of a heavy share can decide the cost.
    """
    scaled = np.ldexp(weights, -math.frexp(weights.max())[1])
    return scaled / math.fsum(scaled.data)


def limbs_needed(shares: Floats) -> int:
    """Return how many limbs resolve the lightest share, and the residue put on the heaviest."""
    finest = min(math.log2(shares.min()), math.log2(shares.max() / shares.size))
    return math.ceil((_PRECISION + 1 - finest) / BITS)


def _as_masses(shares: Floats, limbs: int) -> Integers:
    return from_floats(shares * WHOLE, limbs)


def apportion(shares: Floats, groups: Integers, totals: Integers) -> Integers:
    """Turn positive shares into masses that reach each group's total exactly.

    The shares of a group must already make up its total, but for rounding. What is missing is
    spread in proportion, so where nothing is, equal shares give equal masses.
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
def _total_and_range(weights: Floats) -> tuple[float, int, int]:
    """Return the sum of weights, and the places of the lightest and of the heaviest."""
    total, lightest, heaviest = 0.0, 0, 0
    for node in range(weights.size):
        total += weights[node]
        lightest = node if weights[node] < weights[lightest] else lightest
        heaviest = node if weights[node] > weights[heaviest] else heaviest
    return total, lightest, heaviest


@inner
def _write_masses(weights: Floats, total: float, masses: Integers) -> None:
    """Give each node its share of `WHOLE`, and put their sum in one more row."""
    for limb in range(masses.shape[1]):
        masses[weights.size, limb] = 0
    for node in range(weights.size):
        rest = weights[node] / total * WHOLE
        for limb in range(masses.shape[1]):
            masses[node, limb] = int(rest)
            rest = (rest - masses[node, limb]) * 2.0**BITS
        add(masses, weights.size, 1, masses, node)


@allocating_kernel
def paired_masses(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Turn a few hundred positive weights of moderate size into masses, inside a kernel.

    All that rounding leaves over goes to the heaviest b, which would be too much among many more.
    """
    a_total, a_least, a_most = _total_and_range(a)
    b_total, b_least, b_most = _total_and_range(b)
    is_even = a_least == a_most and b_least == b_most
    finest = math.log2(min(a[a_least] / a_total, b[b_least] / b_total))
    limbs = 1 if is_even else math.ceil((_PRECISION + 1 - finest) / BITS)
    a_mass, b_mass = (
        np.empty((a.size + 1, limbs), np.int64),
        np.empty((b.size + 1, limbs), np.int64),
    )
    if is_even:
        for node in range(a.size):
            a_mass[node, 0] = b.size
        for node in range(b.size):
            b_mass[node, 0] = a.size
    else:
        _write_masses(a, a_total, a_mass)
        _write_masses(b, b_total, b_mass)
        add(b_mass, b_most, 1, a_mass, a.size)
        add(b_mass, b_most, -1, b_mass, b.size)
    return a_mass[: a.size], b_mass[: b.size]
