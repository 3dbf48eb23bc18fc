"""Fitting a plane under the potentials of one cell, whose points are `start` to `stop`."""

import numpy as np

from ...runtime.jit import Floats, inline, inner
from ...runtime.simd import WIDTH, Lanes, least, load, repeat, smaller, total
from .cells import BEND, CENTRE, FLOOR, HALF, INTERCEPT, MARGIN, SLOPE, Tree, field, total_row
from .shapes import steps

# The plane of a large cell is fitted to a sample of about this many points.
_FIT_POINTS = 512
# An axis is dropped from a fit if the others explain all but this share of its variance.
_REDUNDANT = 1e-9
# The fitted curvature of the price is clamped to these multiples of the cost's own curvature.
_FLATTEST, _STEEPEST = 2.0**-40, 1.0
# The row of the scratch array `system` in which `fit_bends` keeps the curvature along each axis.
_CURVATURES = 0


@inline
def _sample_step(start: int, stop: int) -> int:
    """Return the stride between the blocks of eight points to which a cell's plane is fitted."""
    return WIDTH * (1 + (stop - start) // _FIT_POINTS)


@inner
def _solve_normal_equations(system: Floats, size: int) -> None:
    """Eliminate in place, leaving the solution in column `size`; redundant unknowns get zero."""
    for pivot in range(size):
        usable = system[pivot, pivot] > _REDUNDANT * system[pivot, size + 1]
        scale = 1.0 / system[pivot, pivot] if usable else 0.0
        for column in range(pivot, size + 1):
            system[pivot, column] *= scale
        for row in range(size):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(pivot, size + 1):
                system[row, column] -= factor * system[pivot, column]


@inline
def _unbent(tree: Tree, cell: Floats, position: int) -> Lanes:
    """Return potential + Σ `BEND` δ² for eight points, where δ is the step from the centre."""
    heights = load(tree.columns, (total_row(tree), position))
    for axis in range(tree.axes if tree.has_bends else 0):
        deltas = steps(tree, cell, axis, position)
        heights += deltas * deltas * cell[field(tree, BEND, axis)]
    return heights


@inline
def _residuals(tree: Tree, cell: Floats, position: int) -> Lanes:
    """Return potential + Σ (`BEND` δ² - `SLOPE` δ) for eight points."""
    heights = _unbent(tree, cell, position)
    for axis in range(tree.axes):
        heights -= steps(tree, cell, axis, position) * cell[field(tree, SLOPE, axis)]
    return heights


@inner
def fit_slopes(
    tree: Tree, cell: Floats, start: int, stop: int, ridge: float, system: Floats
) -> None:
    """Fit a plane to a cell's `_unbent` potentials by least squares.

    `ridge` penalises slope in the direction of the cell's centre, which is the sphere's normal.
    """
    axes, columns = tree.axes, tree.columns
    stride = _sample_step(start, stop)
    spread = 0.0
    for row in range(axes):
        for column in range(row, axes + 1):
            xs, ys, products, count = repeat(0.0), repeat(0.0), repeat(0.0), 0
            for position in range(start, stop, stride):
                x = load(columns, (row, position)) - columns[row, start]
                y = load(columns, (column, position))
                y = (y if column < axes else _unbent(tree, cell, position)) - columns[column, start]
                xs, ys, products, count = xs + x, ys + y, products + x * y, count + WIDTH
            moment = total(products) - total(xs) * total(ys) / count
            system[row, column] = system[column, row] = moment
        spread += system[row, row]
    for row in range(axes):
        for column in range(axes if ridge else 0):
            normal = cell[field(tree, CENTRE, row)] * cell[field(tree, CENTRE, column)]
            system[row, column] += ridge * spread * normal
        system[row, axes + 1] = system[row, row]
    _solve_normal_equations(system, axes)
    for axis in range(axes):
        cell[field(tree, SLOPE, axis)] = system[axis, axes]


@inner
def fit_bends(tree: Tree, cell: Floats, start: int, stop: int, system: Floats) -> None:
    """Set `BEND` = 1 - c on each axis, where potential + |δ|² ≈ a plane + Σ c δ².

    c is the curvature of the price. Fitting c, and not the bend itself, is most accurate near
    c = 0, where the price is flat and errors matter most.
    """
    for axis in range(tree.axes):
        cell[field(tree, BEND, axis)] = 1.0
    fit_slopes(tree, cell, start, stop, 0.0, system)
    stride, level = _sample_step(start, stop), tree.columns[total_row(tree), start]
    for axis in range(tree.axes):
        xs, ys, squares, products, count = repeat(0.0), repeat(0.0), repeat(0.0), repeat(0.0), 0
        for position in range(start, stop, stride):
            x, y = steps(tree, cell, axis, position), _residuals(tree, cell, position) - level
            x *= x
            xs, ys, squares, products = xs + x, ys + y, squares + x * x, products + x * y
            count += WIDTH
        mean = total(xs) / count
        covariance = total(products) - mean * total(ys)
        system[_CURVATURES, axis] = covariance / (total(squares) - mean * total(xs))
    for axis in range(tree.axes):
        curve = system[_CURVATURES, axis] if system[_CURVATURES, axis] < _STEEPEST else _STEEPEST
        cell[field(tree, BEND, axis)] = 1.0 - max(curve, _FLATTEST)


@inner
def fit_heights(tree: Tree, cell: Floats, start: int, stop: int) -> None:
    """Find a cell's least potential, and lower its plane until no potential is under it."""
    floors, intercepts = repeat(np.inf), repeat(np.inf)
    for position in range(start, stop, WIDTH):
        floors = smaller(load(tree.columns, (total_row(tree), position)), floors)
        intercepts = smaller(_residuals(tree, cell, position), intercepts)
    floor, intercept = least(floors), least(intercepts)
    size = abs(intercept)
    for axis in range(tree.axes):
        half = cell[field(tree, HALF, axis)]
        size += abs(cell[field(tree, SLOPE, axis)]) * half
        if tree.has_bends:
            size += abs(cell[field(tree, BEND, axis)]) * half * half
    cell[FLOOR] = floor - MARGIN * abs(floor)
    cell[INTERCEPT] = intercept - MARGIN * size
