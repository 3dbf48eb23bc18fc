"""Nearest and farthest points between two clouds, in linear memory."""

import math

import numpy as np
from sklearn.neighbors import NearestNeighbors

from ..._core.geometry.kd_order import kd_order
from ..._core.runtime.jit import own_layout
from .arrays import all_pairs, on_sphere

# Smaller cells prune more pairs of points, but each pair of cells costs a Python call.
_SMALLEST_CELL = 256
# Up to this many pairs, measuring all of them is quicker than setting up a search.
_FEW_PAIRS = 2**19
# A matrix product may put equal points at distances that differ by this fraction.
_ROUNDING = 1e-12
_ENDS = np.min, np.max


def _cells(points: np.ndarray) -> list[np.ndarray]:
    """Return the rows in each cell of the k-d tree, at the level where there are about sqrt(n)."""
    order = kd_order(own_layout(points), points.shape[1], lambda: None)
    size = max(_SMALLEST_CELL, 1 << math.isqrt(len(points)).bit_length())
    return np.split(order, range(size, len(points), size))


def extreme_pair(metric: str, x: np.ndarray, y: np.ndarray, *, farthest: bool) -> tuple[int, int]:
    """Return the rows of the farthest or the nearest pair of finite points.

    Pairs of cells are visited in order of their bounding-box bounds, until no bound beats the best
    pair so far. On the sphere, chord lengths are used, which have the same order as arc lengths.
    """
    if metric == "haversine":
        x, y = on_sphere(x)[:, :3], on_sphere(y)[:, :3]
    metric, degree = ("cityblock", 1) if metric == "cityblock" else ("sqeuclidean", 2)
    rows, cols, sign = _cells(x), _cells(y), -1 if farthest else 1
    low_x, high_x = (np.array([end(x[cell], 0) for cell in rows])[:, None] for end in _ENDS)
    low_y, high_y = (np.array([end(y[cell], 0) for cell in cols]) for end in _ENDS)
    if farthest:
        bounds = -(np.maximum(high_y - low_x, high_x - low_y) ** degree).sum(axis=2)
    else:
        bounds = (np.maximum(low_y - high_x, low_x - high_y).clip(0) ** degree).sum(axis=2)
    best, pair = np.inf, (0, 0)
    for flat in np.argsort(bounds, axis=None):
        if bounds.flat[flat] >= best:
            break
        left, right = rows[flat // len(cols)], cols[flat % len(cols)]
        block = sign * all_pairs(metric, x[left], y[right])
        i, j = divmod(int(block.argmin()), len(right))
        if block[i, j] < best:
            best, pair = block[i, j], (int(left[i]), int(right[j]))
    return pair


def nearest_rows(queries: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the row of the point nearest to each query; ties go to the first row."""
    if len(queries) * len(points) <= _FEW_PAIRS:
        squared = all_pairs("sqeuclidean", queries, points)
        return (squared <= squared.min(axis=1, keepdims=True) * (1 + _ROUNDING)).argmax(axis=1)
    distinct, first = np.unique(points, axis=0, return_index=True)
    origin = distinct[0]  # Centring keeps the search accurate in many dimensions.
    search = NearestNeighbors(n_neighbors=1).fit(distinct - origin)
    return first[search.kneighbors(queries - origin, return_distance=False)[:, 0]]
