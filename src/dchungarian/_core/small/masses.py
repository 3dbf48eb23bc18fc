"""From weights to exact masses, inside a kernel."""

import math

import numpy as np

from ..arithmetic.limbs import BITS, add, to_float
from ..arithmetic.masses import PRECISION, WHOLE
from ..arithmetic.two_sum import add_exactly
from ..runtime.jit import Floats, Integers, allocating_kernel, inner, signed

# Passed in the place of weights that are all equal.
EQUAL = np.empty(0)
# A cost under this share of the highest possible cost may come from the rounding of the masses.
# Only the routes for large problems can remove that error.
ABOVE_RESIDUE = 2.0**-17
# Between these limits, sums and ratios of weights neither overflow nor underflow.
_LIGHTEST, _HEAVIEST = 2.0**-600, 2.0**200
# The product of two totals under this fits in one limb.
_MOST_COUNTED = 2.0**30


@allocating_kernel
def with_mass(weights: Floats, size: int) -> tuple[Integers, Floats]:
    """Return the nodes with mass and their weights; no nodes if a weight is invalid or extreme."""
    nodes, kept, count = np.empty((1, size), np.intp)[0], np.empty((1, size))[0], 0
    for node in range(size):
        weight = weights[node] if weights.size else 1.0 / size
        if _LIGHTEST < weight < _HEAVIEST:
            nodes[count], kept[count], count = node, weight, count + 1
        elif weight != 0.0:
            return nodes[:0], kept[:0]
    return nodes[:count], kept[:count]


@inner
def are_equal(weights: Floats) -> bool:
    count = 0
    for weight in weights:
        count += weight == weights[0]
    return count == weights.size


@inner
def total_weight(weights: Floats) -> float:
    """Add up weights, with no error that grows with their number."""
    high = low = 0.0
    for weight in weights:
        high, low = add_exactly(high, low, weight)
    return high


@inner
def _as_counts(weights: Floats) -> tuple[float, int]:
    """Return a unit that makes all weights small integers, and their sum (0 if there is none)."""
    unit, total = weights[0] if are_equal(weights) else 1.0, 0.0
    for weight in weights:
        total += weight / unit
        if total >= _MOST_COUNTED or weight / unit != int(weight / unit):
            return unit, 0
    return unit, int(total)


@inner
def _hand_out(amount: float, weights: Floats, masses: Integers, piece: Integers) -> None:
    """Add to each mass its share of `amount`. The last row of `masses` keeps the total."""
    total = total_weight(weights)
    for node in range(weights.size):
        rest = weights[node] / total * amount
        for limb in range(masses.shape[1]):
            piece[0, limb] = int(rest)
            rest = (rest - piece[0, limb]) * 2.0**BITS
        add(masses, node, 1, piece, 0)
        add(masses, weights.size, 1, piece, 0)


@allocating_kernel
def _rounded_masses(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Give each node its share of `WHOLE`, and spread what rounding leaves over on the nodes b."""
    finest, heaviest = 1.0 / (b.size * b.size), 0
    for weights in a, b:
        total = total_weight(weights)
        for weight in weights:
            finest = min(finest, weight / total)
    for node in range(b.size):
        heaviest = node if b[node] > b[heaviest] else heaviest
    limbs = math.ceil((PRECISION + 1 - math.log2(finest)) / BITS)
    numbers = np.empty((a.size + b.size + 3, limbs), np.int64)
    for row in range(len(numbers)):
        for limb in range(limbs):
            numbers[row, limb] = 0
    a_mass, b_mass, piece = numbers[: a.size + 1], numbers[a.size + 1 : -1], numbers[-1:]
    _hand_out(WHOLE, a, a_mass, piece)
    _hand_out(WHOLE, b, b_mass, piece)
    for limb in range(limbs):
        piece[0, limb] = a_mass[a.size, limb] - b_mass[b.size, limb]
    _hand_out(to_float(piece, signed(0)), b, b_mass, piece)
    add(b_mass, heaviest, 1, a_mass, a.size)
    add(b_mass, heaviest, -1, b_mass, b.size)
    return a_mass[:-1], b_mass[:-1]


@allocating_kernel
def paired_masses(a: Floats, b: Floats) -> tuple[Integers, Integers, bool]:
    """Turn weights from `with_mass` into masses with equal totals. Also tells if they are exact."""
    (a_unit, a_total), (b_unit, b_total) = _as_counts(a), _as_counts(b)
    if not (a_total and b_total):
        a_mass, b_mass = _rounded_masses(a, b)
        return a_mass, b_mass, False
    masses = np.empty((a.size + b.size, 1), np.int64)
    for node in range(a.size):
        masses[node, 0] = int(a[node] / a_unit) * b_total
    for node in range(b.size):
        masses[a.size + node, 0] = int(b[node] / b_unit) * a_total
    return masses[: a.size], masses[a.size :], True
