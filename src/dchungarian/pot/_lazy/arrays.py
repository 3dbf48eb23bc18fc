"""Distances between NumPy points, under SciPy's names of the metrics."""

import numpy as np
from scipy.spatial.distance import cdist

from ..._core.geometry.ground import arc_costs
from ..._core.geometry.matrix import cost_matrix
from ..._core.geometry.metrics import ground_of
from ..._input.spaces import placed
from .product import squared_by_product

# A matrix product is faster from PRODUCT_DIM coordinates and PRODUCT_WORK subtractions upward.
PRODUCT_DIM = 8
PRODUCT_WORK = 2**16
# From this many coordinates the product is most of the work, so float32 points stay float32 in it.
SINGLE_DIM = 64
_SPHERE = ground_of("haversine", 1)


def has_values(array: np.ndarray) -> bool:
    """Tell whether code may branch on the values. For a NumPy array it always may."""
    return True


def on_sphere(angles: np.ndarray, name: str = "a cloud") -> np.ndarray:
    """Check latitudes and longitudes, and return rows that begin with their unit vectors."""
    points = placed(np.asarray(angles, np.float64), name, _SPHERE)
    points[np.isnan(points[:, 0])] = np.nan  # The kernels would overlook NaN in a longitude alone.
    return points


def paired(metric: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the distance from each point of `x` to the one in the same row of `y`."""
    if metric == "haversine":
        rows = np.arange(len(x))
        return arc_costs(_SPHERE, on_sphere(x), rows, on_sphere(y), rows)
    total = (abs(x - y) if metric == "cityblock" else (x - y) ** 2).sum(axis=-1)
    return np.sqrt(total) if metric == "euclidean" else total


def all_pairs(metric: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the matrix of distances between two clouds of one floating dtype, in that dtype."""
    dtype, same, dim = x.dtype, x is y, x.shape[1]
    if metric == "haversine":
        padded = cost_matrix(_SPHERE, on_sphere(y), on_sphere(x), 1.0)
        return np.ascontiguousarray(padded[:, : len(y)], dtype)
    if metric == "cityblock" or dim < PRODUCT_DIM or len(x) * y.size < PRODUCT_WORK:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        return cdist(x, y, metric).astype(dtype, copy=False)
    if dim < SINGLE_DIM or dtype != np.float32:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    matrix = squared_by_product(x, y)
    if same:  # SciPy's `squareform`, for one, wants symmetry to the last bit.
        matrix = np.maximum(matrix, matrix.T)
    if metric == "euclidean":
        np.sqrt(matrix, out=matrix)
    return matrix.astype(dtype, copy=False)
