"""Fitting a box, a strip or a rod around one cell, whose points are `start` to `stop`."""

import numpy as np

from ...runtime.jit import Floats, inline, inner
from ...runtime.simd import WIDTH, Lanes, larger, least, load, repeat, smaller, total
from .cells import CENTRE, HALF, LENGTH, MARGIN, REACH, REST, SLOPE, SPINE, STEEPNESS, Tree, field

# A strip is slanted on an axis only if that shrinks its width to under this share of the box's.
_SLANTED = 0.7
# A strip is thin if it is this much longer than wide, which the leaves of a k-d tree seldom are.
_THIN = 5.0
# A squared slope outside this range gives no reliable direction, so it is treated as zero.
_FAINTEST, _STEEPEST = 2.0**-100, 2.0**100


@inline
def steps(tree: Tree, cell: Floats, axis: int, position: int) -> Lanes:
    """Return one axis of the steps from a cell's centre to eight points."""
    return load(tree.columns, (axis, position)) - cell[field(tree, CENTRE, axis)]


@inner
def fit_box(tree: Tree, cell: Floats, start: int, stop: int) -> None:
    """Set `CENTRE` and `HALF` to the bounding box of the points."""
    for axis in range(tree.axes):
        low, high = repeat(np.inf), repeat(np.inf)
        for position in range(start, stop, WIDTH):
            coordinates = load(tree.columns, (axis, position))
            low, high = smaller(coordinates, low), smaller(0.0 - coordinates, high)
        lowest, highest = least(low), -least(high)
        cell[field(tree, CENTRE, axis)] = centre = 0.5 * lowest + 0.5 * highest
        half = max(highest - centre, centre - lowest)
        cell[field(tree, HALF, axis)] = half + half * MARGIN


@inner
def fit_strip(tree: Tree, cell: Floats, start: int, stop: int) -> bool:
    """Fit a strip by regressing each axis on the widest one. Returns whether it is thin."""
    widest, length, width = 0, 0.0, 0.0
    for axis in range(tree.axes):
        if cell[field(tree, HALF, axis)] > length:
            widest, length = axis, cell[field(tree, HALF, axis)]
    for axis in range(tree.axes):
        squares, products, rests = repeat(0.0), repeat(0.0), repeat(0.0)
        for position in range(start, stop, WIDTH):
            along = steps(tree, cell, widest, position)
            squares += along * along
            products += along * steps(tree, cell, axis, position)
        half, slant = cell[field(tree, HALF, axis)], total(products) / total(squares)
        for position in range(start, stop, WIDTH):
            along = steps(tree, cell, widest, position)
            rests = larger(abs(steps(tree, cell, axis, position) - along * slant), rests)
        spine, rest = slant * length, -least(0.0 - rests)
        rest += MARGIN * (half + abs(spine))
        if not rest < _SLANTED * half:
            spine, rest = 0.0, half
        cell[field(tree, SPINE, axis)], cell[field(tree, REST, axis)] = spine, rest
        width = max(width, rest)
    return length > _THIN * width


@inner
def _measure_rod(tree: Tree, cell: Floats, start: int, stop: int, outer: float) -> None:
    """Set `LENGTH` and `REST` to the steps' mid-range, or if `outer` to their largest size."""
    for axis in range(tree.axes + 1):
        low, high = repeat(np.inf), repeat(np.inf)
        for position in range(start, stop, WIDTH):
            part = repeat(0.0)
            for other in range(tree.axes):
                part += steps(tree, cell, other, position) * cell[field(tree, SPINE, other)]
            if axis < tree.axes:
                part = steps(tree, cell, axis, position) - part * cell[field(tree, SPINE, axis)]
            low, high = smaller(part, low), smaller(0.0 - part, high)
        lowest, highest = least(low), -least(high)
        place = field(tree, REST, axis) if axis < tree.axes else LENGTH
        cell[place] = max(highest, -lowest) if outer else 0.5 * (lowest + highest)


@inner
def fit_rod(tree: Tree, cell: Floats, start: int, stop: int) -> float:
    """Lay a rod along the cell's slope, and move the centre and the box to it.

    Returns how much the plane must be lowered to cover rounding errors in the rod's bounds.
    """
    squares = size = 0.0
    for axis in range(tree.axes):
        squares += cell[field(tree, SLOPE, axis)] ** 2
    steepness = np.sqrt(squares) if _FAINTEST < squares < _STEEPEST else 0.0
    level = np.sqrt(max((1.0 - steepness) * (1.0 + steepness), 0.0))
    cell[STEEPNESS], cell[REACH] = steepness, steepness / level if level else np.inf
    for axis in range(tree.axes):
        spine = cell[field(tree, SLOPE, axis)] / steepness if steepness else 1.0 * (axis == 0)
        cell[field(tree, SPINE, axis)], cell[field(tree, SLOPE, axis)] = spine, spine * steepness
    _measure_rod(tree, cell, start, stop, 0.0)
    for axis in range(tree.axes):
        along = cell[LENGTH] * cell[field(tree, SPINE, axis)]
        cell[field(tree, CENTRE, axis)] += along + cell[field(tree, REST, axis)]
    _measure_rod(tree, cell, start, stop, 1.0)
    for axis in range(tree.axes):
        half = cell[LENGTH] * abs(cell[field(tree, SPINE, axis)]) + cell[field(tree, REST, axis)]
        cell[field(tree, HALF, axis)], size = half + half * MARGIN, size + half
    return 2.0 * MARGIN * size * (1.0 + steepness)
