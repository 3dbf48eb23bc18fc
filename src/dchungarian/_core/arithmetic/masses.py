"""Converting floating-point weights to exact integer masses with equal totals.

Equal weights and counts are multiplied by integers, which is exact. Other weights have no exact
common total, so each may change by a few dozen units in its own last place, however small it is.
"""

import math

import numpy as np

from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, kernel, shared
from .limbs import BITS, add, to_float
from .two_sum import add_exactly

# The total of apportioned masses, in units of their first limb.
WHOLE = 2.0 ** (BITS - 1)
# Every mass keeps at least this many bits.
PRECISION = 51
# Two weights, or two totals of weights, that agree to this fraction differ only by rounding.
RESIDUE = 2.0**-48


@inner
def are_equal(weights: Floats) -> bool:
    count = 0
    for weight in weights:
        count += weight == weights[0]
    return count == weights.size


@inner
def are_whole(weights: Floats) -> bool:
    """Tell whether all weights are whole numbers."""
    count = 0
    for weight in weights:
        count += weight == np.rint(weight)
    return count == weights.size


@inner
def total_weight(weights: Floats) -> float:
    """Add up weights, with no error that grows with their number."""
    high = low = 0.0
    for weight in weights:
        high, low = add_exactly(high, low, weight)
    return high


@inner
def _write_counts(weights: Floats, counts: Integers) -> int:
    """Write equal or whole weights as counts, and return their sum. For others, return 0."""
    is_even, total = are_equal(weights), 0
    for node in range(weights.size):
        count = 1.0 if is_even else weights[node]
        if count * weights.size >= WHOLE or count != int(count):
            return 0
        counts[node, 0], total = int(count), total + int(count)
    return total


@allocating_kernel
def whole_masses(a: Floats, b: Floats) -> tuple[Integers, Integers, bool]:
    """Scale two vectors of counts to one total. Also tells whether they are counts that fit."""
    masses = np.empty((a.size + b.size, 1), np.int64)
    a_mass, b_mass = masses[: a.size], masses[a.size :]
    a_total, b_total = _write_counts(a, a_mass), _write_counts(b, b_mass)
    if not (a_total and b_total):
        return a_mass, b_mass, False
    common = math.gcd(a_total, b_total)
    a_factor, b_factor = b_total // common, a_total // common
    if float(a_total) * a_factor > WHOLE:
        return a_mass, b_mass, False
    for node in range(len(masses)):
        masses[node, 0] *= a_factor if node < a.size else b_factor
    return a_mass, b_mass, True


def shares_of(weights: Floats) -> Floats:
    """Scale weights of any magnitude to sum to 1. The result does not depend on their order.

    If nearly all mass stays in place, the last bit of a large share can decide the cost.
    """
    scaled = np.ldexp(weights, -math.frexp(weights.max())[1])
    return scaled / math.fsum(scaled.data)


def rows_with_mass(weights: Floats) -> Integers:
    """Return the nodes whose share of the total weight is above zero in float64."""
    rows = (weights > weights.max() * 2.0**-900).nonzero()[0]
    if rows.size == weights.size or 0 < rows.size == np.count_nonzero(weights):  # None underflows.
        return rows
    return np.flatnonzero(shares_of(weights))


@shared
def limbs_needed(lightest: float, count: int) -> int:
    """Return how many limbs resolve the smallest share, and the residue added to the largest."""
    return math.ceil((PRECISION + 1 - math.log2(min(lightest, 1.0 / count / count))) / BITS)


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


@inline
def _write(numbers: Integers, row: int, value: float) -> None:
    """Write a float of either sign as limbs, each of which keeps that sign."""
    for limb in range(numbers.shape[1]):
        numbers[row, limb] = int(value)
        value = (value - numbers[row, limb]) * 2.0**BITS


@allocating_kernel
def apportioned_masses(
    a: Floats, b: Floats, groups: Integers, count: int
) -> tuple[Integers, Integers]:
    """Turn positive shares into masses such that each of `count` groups balances exactly.

    `groups` has a label for each a and then each b, and is not read if there is only one. The
    shares of a group must already balance, apart from rounding. The difference is spread over its
    nodes b in proportion to their shares. If there is none, equal shares give equal masses.
    """
    n, size, lightest = a.size, a.size + b.size, 1.0
    for node in range(size):
        lightest = min(lightest, a[node] if node < n else b[node - n])
    # After the masses come what each group's nodes b lack, and one row of working space.
    numbers = np.empty((size + count + 1, limbs_needed(lightest, b.size)), np.int64)
    sums, heaviest, spare = np.empty((2, count)), np.empty((1, count), np.intp)[0], size + count
    for group in range(count):
        _write(numbers, size + group, 0.0)
        sums[0, group], heaviest[group] = 0.0, -1
    for node in range(size):
        group, share = groups[node] if count > 1 else 0, a[node] if node < n else b[node - n]
        _write(numbers, node, share * WHOLE)
        add(numbers, size + group, 1 if node < n else -1, numbers, node)
        if node >= n:
            sums[0, group] += share
            if heaviest[group] < 0 or share >= b[heaviest[group] - n]:
                heaviest[group] = node
    for group in range(count):
        has_wrapped = numbers[size + group, 0] >> (BITS - 1)  # As a negative number does.
        sign = -1 if has_wrapped else 1
        _write(numbers, spare, 0.0)
        add(numbers, spare, sign, numbers, size + group)
        sums[1, group] = sign * to_float(numbers, spare) / sums[0, group]
    for node in range(n, size):
        group = groups[node] if count > 1 else 0
        _write(numbers, spare, b[node - n] * sums[1, group])
        add(numbers, node, 1, numbers, spare)
        add(numbers, size + group, -1, numbers, spare)
    for group in range(count):
        add(numbers, heaviest[group], 1, numbers, size + group)
    return numbers[:n], numbers[n:size]


@allocating_kernel
def as_counts(a: Floats, b: Floats) -> Floats:
    """Return `b` as whole numbers, if it was such until POT scaled it to the same total as `a`."""
    if not are_whole(a):
        return b
    whole = np.empty(b.size)
    for node in range(b.size):
        whole[node] = np.rint(b[node])
        if not abs(whole[node] - b[node]) <= RESIDUE * b[node]:
            return b
    return whole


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
