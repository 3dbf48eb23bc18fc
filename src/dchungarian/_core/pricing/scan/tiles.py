"""Lower bounds in float32 on the prices of one group, for a few queries at a time."""

import math

import numpy as np

from ...geometry.metrics import Ground, has_chords
from ...runtime.jit import inline, unsigned
from ...runtime.simd import (
    Singles,
    if_below,
    larger,
    least,
    load_singles,
    low_root,
    multiply_add,
    repeat_singles,
    smaller,
    store,
)
from ...runtime.simd_llvm import SINGLES_WIDTH
from .groups import BLOCK, UNDERFLOW, Groups

# Queries in a tile. Their sums fill 12 vector registers, of the 16 that AVX2 has.
ROWS = 6
# arccos(x) is √(1 - x) times this polynomial, to within 2e-8, for x in [0, 1]. The highest power is
# first (Abramowitz and Stegun, formula 4.4.46).
_ARCCOS = (
    -0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810,
    -0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050,
)  # fmt: skip
# The relative and the absolute error of an angle from that formula.
_ANGLE_ERROR, _CHORD_ERROR = 2.0**-21, 2.0**-45


@inline
def _fold(norm: float, sums: Singles, points: Singles, coordinate: float) -> Singles:
    if norm == 2.0:
        return multiply_add(points, coordinate, sums)
    sizes = abs(points - coordinate)
    return sums + sizes if norm == 1.0 else larger(sizes, sums)


@inline
def _fill(
    norm: float, groups: Groups, first: int, count: int, steps: np.ndarray, tile: np.ndarray
) -> None:
    for place in range(0, count, SINGLES_WIDTH):
        block, lane = unsigned(first + place) // BLOCK, unsigned(place) % BLOCK
        s0 = s1 = s2 = s3 = s4 = s5 = repeat_singles(0.0)
        for axis in range(unsigned(groups.axes)):
            points = load_singles(groups.blocks, (block, axis, lane))
            s0 = _fold(norm, s0, points, steps[0, axis])
            s1 = _fold(norm, s1, points, steps[1, axis])
            s2 = _fold(norm, s2, points, steps[2, axis])
            s3 = _fold(norm, s3, points, steps[3, axis])
            s4 = _fold(norm, s4, points, steps[4, axis])
            s5 = _fold(norm, s5, points, steps[5, axis])
        terms = load_singles(groups.terms, first + place)
        for row, sums in enumerate((s0, s1, s2, s3, s4, s5)):
            store(tile, (row, place), sums + terms)


@inline
def fill_sums(
    norm: float, groups: Groups, first: int, count: int, steps: np.ndarray, tile: np.ndarray
) -> None:
    """Write the norm's sums from `count` points to the queries at `steps`, less the queries' terms.

    Each call names its norm, so that each gets a loop with no branch.
    """
    if norm == 2.0:
        _fill(2.0, groups, first, count, steps, tile)
    elif norm == 1.0:
        _fill(1.0, groups, first, count, steps, tile)
    else:
        _fill(np.inf, groups, first, count, steps, tile)


@inline
def _angles(squares: Singles) -> Singles:
    """Bound from below the angles on the unit sphere that have these squared chords."""
    drops = smaller(squares * 0.5, 2.0)
    nearer, series = smaller(drops, 2.0 - drops), repeat_singles(0.0)
    for term in _ARCCOS:
        series = multiply_add(series, 1.0 - nearer, term)
    angles = low_root(nearer) * series
    angles = if_below(drops, 1.0, angles, math.pi - angles)
    return larger(angles * (1.0 - _ANGLE_ERROR) - _CHORD_ERROR, 0.0)


@inline
def _lengths(ground: Ground, sums: Singles) -> Singles:
    if has_chords(ground):
        return _angles(sums)
    return low_root(sums) if ground.norm == 2.0 else sums


@inline
def to_prices(
    ground: Ground, groups: Groups, first: int, count: int, term: float, tile: np.ndarray, row: int
) -> tuple[float, float]:
    """Turn a row of sums into prices above the group's base. Returns the least, and a shift.

    The true price is at least `SHRINK` times the entry, plus the shift. For p other than 1 and 2,
    the cost is replaced by its tangent at the nearest point, since a power would take far longer.
    """
    slope, shift, lowest = 1.0, 0.0, repeat_singles(np.inf)
    if ground.p != 1.0 and ground.p != 2.0:
        for place in range(0, count, SINGLES_WIDTH):
            lowest = smaller(load_singles(tile, (row, place)), lowest)
        nearest = least(_lengths(ground, repeat_singles(max(least(lowest) + term, 0.0))))
        nearest, lowest = min(nearest, 2.0 ** (40 / ground.p)), repeat_singles(np.inf)
        slope = ground.p * nearest ** (ground.p - 1.0)
        shift = slope * nearest * (1.0 / ground.p - 1.0 - 2.0**-40)
    for place in range(0, count, SINGLES_WIDTH):
        costs = larger(load_singles(tile, (row, place)) + term, 0.0)
        if ground.p != 2.0:
            costs = _lengths(ground, costs)
        elif ground.norm != 2.0 or has_chords(ground):
            costs = _lengths(ground, costs)
            costs *= costs
        prices = multiply_add(costs, slope, load_singles(groups.heights, first + place))
        store(tile, (row, place), prices)
        lowest = smaller(prices, lowest)
    return least(lowest), shift - UNDERFLOW
