"""An order of the points whose cells lie along the transport rays of p = 1.

Along a ray the potential falls exactly as fast as the cost rises, so all points near a query's ray
have nearly the same price. That ray crosses about √n square cells, but only a few that lie along
it. The potentials show the direction of the rays: it is that of their slope.
This gains 1.35 times between two normal samples of 100,000 points with different means.
"""

import numpy as np

from ..runtime.jit import Floats, Integers
from .cells import covariances, leading_vectors, traces

# A cell's slope is fitted to about this many of its points.
_SAMPLE = 64
# Keeps the fit regular where a cell has no width in some direction.
_RIDGE = 1e-15
# Cells are cut as if their rays spread this many times as much. From 2 to 10 the time is the same.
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
    # The squared angle between the cell's rays and its slope.
    stray = _CAUTION * np.maximum(abs(1 - steepness), np.sqrt(misfit / sizes))
    squeeze = unit + (np.sqrt(np.minimum(stray, 1.0)) - 1) * along
    squeeze = np.where(np.isfinite(squeeze), squeeze, unit)
    return squeeze @ leading_vectors(squeeze @ shapes @ squeeze)[:, :, None]


def ray_order(points: Floats, potentials: Floats, leaf: int) -> Integers:
    """Order the points so that each aligned range of `leaf` times a power of two is a cell."""
    rows, order = np.column_stack([points, potentials]), np.arange(len(points))
    size = 1 << (len(points) - 1).bit_length()
    while size > leaf:
        whole, moves = len(rows) // size * size, np.arange(len(rows))
        for start, stop, length in (0, whole, size), (whole, len(rows), len(rows) - whole):
            if start < stop and length > size // 2:
                cells = rows[start:stop].reshape(-1, length, rows.shape[1])
                with np.errstate(all="ignore"):
                    keys = cells[:, :, :-1] @ _normals(cells[:, :: max(size // _SAMPLE, 1)])
                halves = np.argpartition(keys[:, :, 0], size // 2, axis=1)
                moves[start:stop] = (halves + np.arange(start, stop, length)[:, None]).ravel()
        rows, order, size = rows.take(moves, axis=0), order.take(moves), size // 2
    return order
