"""Scaling by a power of two, which is exact, so that costs neither overflow nor underflow."""

import math
from fractions import Fraction

import numpy as np

from ..runtime.jit import Floats, Integers, allocating_kernel, inline, kernel, shared
from ..runtime.simd import WIDTH, first_lane, larger, load, repeat, smaller, store
from .ground import arc_costs, power
from .metrics import Ground, axes_of

# Under 2 to this power, a cost may be made of terms that underflowed.
_LOWEST_COST = -800
# A plan's cost that underflowed is rescaled to about 2 to this power. Even the plan's arc of least
# mass then costs less than `COST_CAP`.
RESCALED_COST = -200
# No arc of that plan may get longer than 2 to this power, or squares near it would overflow.
_LONGEST = 470
# The widest ratio between the extent of the clouds and their distance, as a power of two.
_WIDEST_RANGE = 950


@inline
def _half_width(low: float, high: float) -> float:
    """Halve first, which cannot overflow, but keep a width that would then underflow."""
    return max(0.5 * high - 0.5 * low, min(high - low, 2.0**-1070))


@inline
def _widen(points: Floats, lows: Floats, highs: Floats) -> None:
    """Widen a box on its first axes. Row by row, since a wide cloud is slow to read by columns."""
    for i in range(len(points)):
        for axis in range(0, lows.size, WIDTH):
            eight = load(points, (i, axis))
            store(lows, axis, smaller(eight, load(lows, axis)))
            store(highs, axis, larger(eight, load(highs, axis)))


@allocating_kernel
def unit_exponent(ground: Ground, a: Floats, b: Floats) -> int:
    """Return the power of two that brings all distances under 1, and the longest near 1."""
    axes = axes_of(ground, a)
    widest, whole = 0.0, axes - axes % WIDTH
    if whole:
        box = np.empty((2, whole))
        lows, highs = box[0], box[1]
        for axis in range(whole):
            lows[axis] = highs[axis] = a[0, axis]
        _widen(a, lows, highs)
        _widen(b, lows, highs)
        for axis in range(whole):
            widest = max(widest, _half_width(lows[axis], highs[axis]))
    for axis in range(whole, axes):
        low = high = a[0, axis]
        for i in range(len(a)):
            low, high = min(low, a[i, axis]), max(high, a[i, axis])
        for j in range(len(b)):
            low, high = min(low, b[j, axis]), max(high, b[j, axis])
        widest = max(widest, _half_width(low, high))
    spare = math.frexp(float(axes) ** (1.0 / ground.norm))[1]
    return min(-math.frexp(widest)[1] - 1 - spare, 1000)


@shared
def lowest_cost(p: float) -> float:
    """Return the least scaled cost that can be trusted, with the squared distances behind it."""
    return 2.0 ** (_LOWEST_COST * min(p / 2, 1.0))


@shared
def has_underflowed(p: float, cost: float) -> bool:
    return cost < lowest_cost(p)


def finer_exponent(
    ground: Ground, a: Floats, b: Floats, rows: Integers, columns: Integers, shares: Floats
) -> int | None:
    """Return the exponent at which a plan's cost is safe, or None if it moves nothing at all."""
    if ground.space.is_locally_flat:
        lengths = np.abs(ground.space.steps(a[rows], b[columns])).max(axis=1)
    else:  # On a very large sphere, the squares of short arcs do not underflow.
        lengths = np.ldexp(arc_costs(ground.scaled(500)._replace(p=1.0), a, rows, b, columns), -500)
    return exponent_for(lengths, shares, ground.p, unit_exponent(ground, a, b))


def exponent_for(lengths: Floats, shares: Floats, p: float, unit: int) -> int | None:
    """Do what `finer_exponent` does, from the lengths of the arcs and the `unit_exponent`."""
    moving = lengths > 0
    if not moving.any():
        return None
    sizes = np.log2(lengths[moving])
    distance = (sizes + np.log2(shares[moving]) / p).max()
    exponent = math.floor(min(RESCALED_COST / max(p, 2.0) - distance, _LONGEST - sizes.max()))
    is_safe = exponent + distance > _LOWEST_COST / 2
    if not is_safe or exponent - unit > _WIDEST_RANGE:
        raise ValueError(
            "the distance between the clouds is more than 1e250 times smaller than their extent, "
            "which float64 cannot resolve; leave out the far points that the clouds share, and any "
            "weights that small"
        )
    return exponent


@kernel
def distance_of(cost: float, p: float, exponent: int) -> float:
    """Return the p-th root of a scaled cost, in the caller's units.

    It is the float whose p-th power, as the kernels compute it, is nearest to the cost.
    """
    if p == 1.0 or p == 2.0 or cost == 0.0:
        return math.ldexp(math.sqrt(cost) if p == 2.0 else cost, -exponent)
    guess = cost ** (1.0 / p)
    guess -= guess * (1.0 - cost / guess**p) / p
    best, miss = guess, np.inf
    for near in guess, np.nextafter(guess, 0.0), np.nextafter(guess, np.inf):
        error = abs(first_lane(power(repeat(near), p)) - cost)
        if error < miss:
            best, miss = near, error
    return math.ldexp(best, -exponent)


def unscaled(costs: Floats, p: float, exponent: int) -> Floats:
    """Return scaled costs or potentials in the caller's units, where they may overflow."""
    whole, fraction = divmod((Fraction(p) if p % 1 else int(p)) * -exponent, 1)
    with np.errstate(over="ignore"):
        return np.ldexp(costs * 2.0 ** float(fraction) if fraction else costs, whole)
