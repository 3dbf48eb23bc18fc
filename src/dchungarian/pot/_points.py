"""Converts two clouds into checked arrays or tensors of one floating dtype."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._input.arrays import as_array, as_floats, is_tensor
from .._input.containers import columns_of
from .._input.labels import Columns
from ._forward import is_foreign
from ._labels import in_order_of_columns
from ._lazy.backends import is_floating
from ._lazy.family import densify


def as_cloud(points: Any, name: str) -> Any:
    """Return one cloud as a plain array or a tensor. As in POT, it may hold NaN."""
    if type(points) is not np.ndarray or points.dtype.kind != "f":
        points = densify(points)
        if not is_tensor(points):
            if hasattr(points, "columns") and (columns := columns_of(points)):
                points = np.column_stack([as_array(column) for _, column in columns])
            array = as_array(points)
            is_real = not np.ma.is_masked(points) and array.dtype.kind in "biuf"
            points = array if is_real else as_floats(points, name)
        elif points.is_complex():
            raise TypeError(f"{name} holds complex numbers; pass real ones")
    if points.ndim != 2:
        advice = "For samples on the line, pass x.reshape(-1, 1)."
        if points.ndim > 2:
            advice = "That is a batch of clouds: loop over it, or use ot.dist_batch."
        elif 0 in points.shape:
            advice = "The cloud is empty."
        raise ValueError(f"Expected {name} in shape (n, d), not {tuple(points.shape)}. {advice}")
    return points


def as_clouds(x1: Any, x2: Any, metric: Any = None) -> tuple[Any, Any] | None:
    """Check two clouds, which are not copied, or return None if only POT can take them."""
    same = x1 is x2
    if callable(metric) and (_holds_no_reals(x1) or _holds_no_reals(x2)):
        return None
    if type(x1) is not np.ndarray or type(x2) is not np.ndarray:
        if is_foreign(x1, x2) or _is_sparse(x1) or _is_sparse(x2):
            return None
        if is_tensor(x1) != is_tensor(x2):
            raise ValueError("One cloud is a tensor and the other is not. Use one kind for both.")
        known = Columns()
        x1 = in_order_of_columns(x1, known, "the source cloud", metric)
        x2 = in_order_of_columns(x2, known, "the target cloud", metric)
    x1 = as_cloud(x1, "the source cloud")
    x2 = x1 if same else as_cloud(x2, "the target cloud")
    if x1.shape[1] != x2.shape[1]:
        raise ValueError(
            "The source and target points must have the same number of dimensions, "
            f"not {x1.shape[1]} and {x2.shape[1]}."
        )
    return x1, x2


def _holds_no_reals(points: Any) -> bool:
    """Tell whether an array holds text, dates or the like, which only a function can measure."""
    if type(points) is np.ndarray:
        try:
            as_cloud(points, "a cloud")
        except TypeError:
            return True
    return False


def _is_sparse(points: Any) -> bool:
    return points.is_sparse or points.is_sparse_csr if is_tensor(points) else issparse(points)


def in_one_dtype(x: Any, y: Any) -> tuple[Any, Any]:
    """Return two clouds in their common dtype, in which integers count as float64."""
    if x.dtype == y.dtype and is_floating(x):
        return x, y
    same = x is y
    if is_tensor(x):
        x, y = (points if is_floating(points) else points.double() for points in (x, y))
        dtype = (x[:0] + y[:0]).dtype
        x, y = x.to(dtype), y.to(dtype)
    else:
        dtype = np.result_type(*(p if is_floating(p) else np.float64 for p in (x, y)))
        x, y = x.astype(dtype, copy=False), y.astype(dtype, copy=False)
    return x, x if same else y
