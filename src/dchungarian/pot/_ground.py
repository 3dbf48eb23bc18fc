"""Distances between points under POT's metric names: by pairs and by blocks."""

from typing import Any

import numpy as np
import ot
from scipy.spatial.distance import cdist

NUMPY = ot.backend.NumpyBackend()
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


def all_pairs(metric: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the matrix of distances between two float64 clouds, wherever the origin lies."""
    if metric == "haversine":
        return _arc(NUMPY, x[:, None], y[None])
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
