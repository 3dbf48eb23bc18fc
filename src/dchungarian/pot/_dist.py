"""`dist`: returns a dense cost matrix, or a lazy one if it is too large or overflows its dtype."""

import math
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import ot

from .._core.runtime.free_memory import require_room_for_pot
from .._input.arrays import is_tensor
from .._input.doubts import warn
from ._forward import FOREIGN_ARRAYS, pass_on
from ._labels import in_order_of_names
from ._lazy.array_cost import LazyCost
from ._lazy.arrays import on_sphere
from ._lazy.backends import as_float64, cast, distances_for
from ._lazy.formula import FORMULAS, Formula
from ._log import logger
from ._points import as_clouds, in_one_dtype
from ._stored import PotCost, as_cost


def geometry_of(x: Any, y: Any, metric: Any) -> Formula | None:
    """Return a `Formula` of checked clouds, without copying, or None if POT must compute it."""
    if not isinstance(metric, str) or metric not in FORMULAS or 0 in (*x.shape, *y.shape):
        return None
    if metric == "haversine" and distances_for(x).has_values(x):  # Catch input in degrees.
        on_sphere(as_float64(x), "the source cloud")
        on_sphere(as_float64(y), "the target cloud")
    return Formula(*in_one_dtype(x, y), metric)


def lazy_cost(formula: Formula) -> Any:
    """Wrap a formula as a lazy array or tensor, to match its points."""
    logger.debug("dist: keeping %d x %d points (%s)", *formula.shape, formula.metric)
    if not is_tensor(formula.x):
        return LazyCost(*formula.recipe)
    from ._lazy.tensor_cost import LazyCostTensor

    return LazyCostTensor._of(formula)


def _width_beyond_range(formula: Formula, matrix: Any) -> float | None:
    """Return the width of the clouds, if its square underflows or overflows in their dtype."""
    limits = (sys.modules["torch"] if is_tensor(matrix) else np).finfo(matrix.dtype)
    power = 0.5 if formula.metric == "euclidean" else 1
    low, high = float(limits.tiny) ** power, float(limits.max) ** power
    # If one entry is well within range, there is no need to scan the rest.
    if low < matrix[0, -1].item() < high * float(limits.eps) or low < matrix.max().item() < high:
        return None
    width = float(np.ptp(np.vstack([as_float64(formula.x), as_float64(formula.y)]), axis=0).max())
    return width if 0 < width < math.inf else None


def _cost_matrix(formula: Formula) -> Any:
    """Return the dense or lazy matrix of a formula that has no steps."""
    x, y, metric = formula.x, formula.y, formula.metric
    distances = distances_for(x)
    all_pairs = distances.all_pairs
    if not distances.has_values(x):
        return all_pairs(metric, x, y)
    if formula.is_large:
        return lazy_cost(formula.copy())
    matrix = all_pairs(metric, x, y)
    if (
        metric.endswith("euclidean")
        and x.itemsize >= 4
        and (width := _width_beyond_range(formula, matrix))
    ):
        if metric == "sqeuclidean":  # The entries are 0 or inf, but the points still give the plan.
            return lazy_cost(formula.copy())
        unit = 2.0 ** (math.frexp(width)[1] - 1)
        return all_pairs(metric, x / unit, y / unit) * unit
    return matrix


def _weighted(x: Any, y: Any, metric: Any, w: Any) -> Any:
    """Weigh the columns as SciPy does. POT ignores `w` for every metric but "minkowski"."""
    x, y = in_one_dtype(x, y)
    w = cast(w, x)
    if w.shape != x.shape[1:] or not (w >= 0).all():
        raise ValueError(
            f"w must hold a weight of at least 0 for each of the {x.shape[1]} columns."
        )
    if metric in ("cityblock", "euclidean", "sqeuclidean", "cosine"):
        scales = w if metric == "cityblock" else w**0.5
        return dist(scaled := x * scales, scaled if x is y else y * scales, metric)
    if isinstance(metric, str) and not is_tensor(x):
        with suppress(TypeError, ValueError):  # SciPy has no weights for this metric.
            return dist(x, y, metric, w=w, backend="scipy")
    warn(f"w has no effect with metric={metric!r}; scale the columns yourself")
    return dist(x, y, metric)


def dist(
    x1: Any,
    x2: Any = None,
    metric: Any = "sqeuclidean",
    p: float = 2,
    w: Any = None,
    backend: str = "auto",
    nx: Any = None,
    use_tensor: bool = False,
) -> Any:
    """Return the matrix of distances between two clouds.

    Parameters
    ----------
    x1, x2 : array, tensor, frame or list, of shapes (n, d) and (m, d)
        The points; `x2` is `x1` by default. The columns of two frames are aligned by name.
    metric : str or callable, default "sqeuclidean"
        "sqeuclidean", "euclidean", "cityblock", "haversine", and "minkowski" with `p` of 1 or 2
        and no `w`, are computed here. Any other metric gives POT's dense matrix.
    w : array of shape (d,), optional
        Weights of the columns, as in SciPy's `cdist`. A Series is aligned with a frame's columns.
    p, backend, nx, use_tensor
        As in `ot.dist`.

    Returns
    -------
    ndarray or Tensor of shape (n, m)
        Above 2**22 entries, a `LazyCost` or `LazyCostTensor` that holds a copy of the points.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> ot.dist(np.array([[0.0, 0.0]]), np.array([[3.0, 4.0], [0.0, 1.0]]))
    array([[25.,  1.]])
    """
    name, scipy = metric, backend == "scipy"
    if isinstance(metric, str) and metric == "minkowski" and w is None:
        name = "cityblock" if p == 1 else "euclidean" if p == 2 else metric
    if callable(metric) and not is_tensor(x1) and np.asarray(x1).dtype.kind in "OSUTMm":
        return pass_on(ot.dist, "the points are no numbers", x1, x2, metric, p, w, backend, nx)
    formula, w = None, w if w is None else in_order_of_names(w, x1, x2)
    if clouds := as_clouds(x1, x1 if x2 is None else x2, metric):
        x1, x2 = clouds
        if w is not None and not scipy and metric != "minkowski":
            return _weighted(x1, x2, metric, w)
        if not scipy or (w is None and not is_tensor(x1)):
            formula = geometry_of(x1, x2, name)
    if formula is None:
        require_room_for_pot(x1, x1 if x2 is None else x2)
        reason = "the metric is not covered" if clouds else FOREIGN_ARRAYS
        return pass_on(ot.dist, reason, x1, x2, metric, p, w, backend, nx, use_tensor)
    matrix = _cost_matrix(formula.plain if scipy else formula)
    if is_tensor(matrix) and (dtype := distances_for(matrix).autocast_dtype(name, formula.x)):
        return matrix.to(dtype)
    return matrix


def cost_between(x: Any, y: Any, metric: Any) -> PotCost:
    """Return the formula over checked clouds, or for other metrics the matrix."""
    return geometry_of(x, y, metric) or as_cost(dist(*in_one_dtype(x, y), metric))
