"""An order whose cells run along the transport rays of p = 1.

Along a ray the potential falls exactly as fast as the cost rises, so all points near a query's ray
have nearly the same price. That ray crosses about √n square cells, but few that lie along it. The
potentials alone tell where the rays are: there a fitted plane has the steepest slope possible.
"""

import numpy as np

from ..runtime.jit import Floats, Integers
from .cells import covariances, leading_vectors, traces
from .space import Space

# A cell's plane comes from about this many of its points.
_SAMPLE = 64
# Keeps the fit regular where a cell has no width in some direction.
_RIDGE = 1e-15
# Cells are cut as if their rays strayed this many times as much. Walks are as long from 2 to 10.
_CAUTION = 6


def _normals(cells: Floats) -> Floats:
    """Return the direction in which to halve each cell, whose last column is the potential."""
    moments, axes = covariances(cells), cells.shape[2] - 1
    shapes, rises, unit = moments[:, :axes, :axes], moments[:, :axes, axes:], np.eye(axes)
    sizes = traces(shapes)[:, None, None]
    slopes = np.linalg.solve(np.nan_to_num(shapes / sizes) + _RIDGE * unit, rises / sizes)
    steepness = np.linalg.norm(slopes, axis=1, keepdims=True)
    along = slopes * slopes.transpose(0, 2, 1) / steepness**2
    misfit = covariances(cells[:, :, axes:] - cells[:, :, :axes] @ slopes)
    # The squared angle by which the cell's rays stray from its slope.
    stray = _CAUTION * np.maximum(abs(1 - steepness), np.sqrt(misfit / sizes))
    squeeze = unit + (np.sqrt(np.minimum(stray, 1.0)) - 1) * along
    squeeze = np.where(np.isfinite(squeeze), squeeze, unit)
    return squeeze @ leading_vectors(squeeze @ shapes @ squeeze)[:, :, None]


def _keys(cells: Floats, step: int, space: Space) -> Floats:
    """Return how far each point is along its cell's normal, as judged by every `step`-th."""
    sample = cells[:, ::step]
    maps, frames = space.maps(sample[:, :, :-1])
    return cells[:, :, :-1] @ (frames @ _normals(np.concatenate([maps, sample[:, :, -1:]], axis=2)))


def ray_order(points: Floats, potentials: Floats, leaf: int, space: Space) -> Integers:
    """Order the points so that each aligned range of `leaf` times a power of two is a cell.

    Potentials are in the unit of the coordinates.
    """
    rows, order = np.column_stack([points, potentials]), np.arange(len(points))
    size = 1 << (len(points) - 1).bit_length()
    while size > leaf:
        whole, moves = len(rows) // size * size, np.arange(len(rows))
        for start, stop, length in (0, whole, size), (whole, len(rows), len(rows) - whole):
            if start < stop and length > size // 2:
                cells = rows[start:stop].reshape(-1, length, rows.shape[1])
                with np.errstate(all="ignore"):
                    keys = _keys(cells, max(size // _SAMPLE, 1), space)
                halves = np.argpartition(keys[:, :, 0], size // 2, axis=1)
                moves[start:stop] = (halves + np.arange(start, stop, length)[:, None]).ravel()
        rows, order, size = rows.take(moves, axis=0), order.take(moves), size // 2
    return order
