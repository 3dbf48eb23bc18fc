"""Distances between points under POT's metric names: by pairs, by blocks, and the extremes."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

# POT's name -> the solver's metric, and the power of it that the name stands for.
METRICS = {
    "sqeuclidean": ("euclidean", 2.0),
    "euclidean": ("euclidean", 1.0),
    "cityblock": ("cityblock", 1.0),
    "haversine": ("haversine", 1.0),
}
# From about this many coordinates, a matrix product is faster than subtracting points.
_PRODUCT_DIM = 32
# A squared distance below this share of the squared norms has lost two digits to cancellation.
_CANCELLED = 1e-2
# Smaller groups of points prune more pairs, but each pair of groups costs a Python call.
_GROUP_SIZE = 256


def power(nx: Any, values: Any, exponent: Any) -> Any:
    """Raise to a positive power, with a zero gradient at zero where the true one is infinite."""
    zero = values == 0
    return nx.where(zero, values * 0, (values + zero) ** exponent)


def paired(nx: Any, metric: str, x: Any, y: Any) -> Any:
    """Return the distances between matching points of `x` and `y`, which broadcast."""
    if metric == "cityblock":
        return nx.sum(nx.abs(x - y), axis=-1)
    if metric == "haversine":
        return _arc(nx, x, y)
    squared = nx.sum((x - y) ** 2, axis=-1)
    return squared if metric == "sqeuclidean" else power(nx, squared, 0.5)


def _arc(nx: Any, x: Any, y: Any) -> Any:
    """Return great-circle distances, by a formula that is accurate at antipodes too."""
    if isinstance(x, np.ndarray):
        sin, cos = np.sin, np.cos
    else:  # POT's backends have no sine.
        from torch import cos, sin  # type: ignore[assignment]
    half, middle = (x - y) / 2, (x[..., 0] + y[..., 0]) / 2
    across = cos(x[..., 0]) * cos(y[..., 0])
    near = sin(half[..., 0]) ** 2 + across * sin(half[..., 1]) ** 2
    far = sin(middle) ** 2 + across * cos(half[..., 1]) ** 2
    return 2 * nx.atan2(power(nx, nx.abs(near), 0.5), power(nx, nx.abs(far), 0.5))


def all_pairs(nx: Any, metric: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the matrix of distances between two float64 clouds, wherever the origin lies."""
    if metric == "haversine":
        return _arc(nx, x[:, None], y[None])
    if metric == "cityblock" or x.shape[1] < _PRODUCT_DIM:
        return cdist(x, y, metric)
    squared = _squared_by_product(x, y)
    return squared if metric == "sqeuclidean" else np.sqrt(squared, out=squared)


def _squared_by_product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Expand the squares about the centre of `x`, then redo the entries that cancelled."""
    with np.errstate(invalid="ignore", over="ignore"):
        centre = x.mean(axis=0)
        left, right = x - centre, y - centre
        norms = np.add.outer(np.vecdot(left, left), np.vecdot(right, right))
        squared = norms - 2 * (left @ right.T)
        doubtful = ~(squared > _CANCELLED * norms)
    for row in np.flatnonzero(doubtful.any(axis=1)):
        squared[row, doubtful[row]] = cdist(x[[row]], y[doubtful[row]], "sqeuclidean")[0]
    return squared


def _groups(points: np.ndarray, index: np.ndarray, size: int) -> list[np.ndarray]:
    """Halve `index` along the widest coordinate until no group has more than `size` points."""
    if len(index) <= size:
        return [index]
    own, half = points[index], len(index) // 2
    index = index[np.argpartition(own[:, np.ptp(own, axis=0).argmax()], half)]
    return _groups(points, index[:half], size) + _groups(points, index[half:], size)


def _on_sphere(points: np.ndarray) -> np.ndarray:
    """Turn latitudes and longitudes into unit vectors, whose chords rank as the arcs do."""
    (sin_lat, sin_lon), (cos_lat, cos_lon) = np.sin(points.T), np.cos(points.T)
    return np.column_stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])


def extreme_pair(
    nx: Any, metric: str, x: np.ndarray, y: np.ndarray, *, farthest: bool
) -> tuple[int, int]:
    """Return the rows of the farthest or the nearest pair of finite points.

    Pairs of groups are visited from the most promising bound on their bounding boxes, until no
    bound beats the best pair seen.
    """
    if metric == "haversine":
        x, y = _on_sphere(x), _on_sphere(y)
    metric, degree = ("cityblock", 1) if metric == "cityblock" else ("sqeuclidean", 2)
    rows, cols = (
        _groups(points, np.arange(len(points)), max(_GROUP_SIZE, int(len(points) ** 0.5)))
        for points in (x, y)
    )
    low = np.array([y[group].min(axis=0) for group in cols])
    high = np.array([y[group].max(axis=0) for group in cols])
    sign = -1 if farthest else 1
    bounds = np.empty((len(rows), len(cols)))
    for bound, group in zip(bounds, rows, strict=True):
        own_low, own_high = x[group].min(axis=0), x[group].max(axis=0)
        if farthest:
            gaps = np.maximum(high - own_low, own_high - low)
        else:
            gaps = np.maximum(low - own_high, own_low - high).clip(0)
        bound[:] = sign * (gaps**degree).sum(axis=1)

    best, pair = np.inf, (0, 0)
    for flat in np.argsort(bounds, axis=None):
        if bounds.flat[flat] >= best:
            break
        left, right = rows[flat // len(cols)], cols[flat % len(cols)]
        block = sign * all_pairs(nx, metric, x[left], y[right])
        i, j = divmod(int(block.argmin()), len(right))
        if block[i, j] < best:
            best, pair = block[i, j], (int(left[i]), int(right[j]))
    return pair
