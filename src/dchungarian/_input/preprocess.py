"""The caller's transformer for the points of clouds: fitted once on all, and applied to each."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.batch.packed import Packed
from .._core.runtime.jit import Floats, own_layout
from .._core.runtime.samples import sample_of
from .arrays import as_floats, is_sparse, non_finite_name
from .labels import latitude_first
from .options import check_ground, check_transformer
from .spaces import placed, require_directions, takes_angles

# An inverse is one if it gives back the points to this share of each column's range.
_ROUND_TRIP = 1e-3


def names_out(fitted: Any) -> list[Any] | None:
    try:
        return list(fitted.get_feature_names_out())
    except (AttributeError, ValueError):  # A pipeline has the method even if a step has none.
        return None


def _table(points: Floats, names: list[Any] | None) -> Any:
    """Return a copy of points, as a frame if they have names, by which transformers may select."""
    if names is None or not all(isinstance(name, str) for name in names) or not find_spec("pandas"):
        return points.copy()
    import pandas as pd

    return pd.DataFrame(points, columns=names, copy=True)


def _numbers(output: Any, rows: int) -> Floats:
    values = as_floats(output.toarray() if is_sparse(output) else output, "what preprocess gives")
    if values.ndim != 2 or len(values) != rows or not values.size:
        raise ValueError(
            f"preprocess turned {rows:,} points into an array of shape {values.shape}; it must "
            "give one row for each, with at least one column"
        )
    return own_layout(values)


def fitted_to(preprocess: Any, points: Floats, names: list[Any] | None) -> Any:
    """Return a clone that is fitted to these points."""
    check_transformer(preprocess)
    fitted = clone(preprocess, safe=False)
    try:
        fitted.fit(_table(points, names))
    except Exception as error:
        error.add_note("This came from fitting `preprocess` to the points of all the clouds.")
        raise
    return fitted


def applied(fitted: Any, points: Floats, names: list[Any] | None) -> Floats:
    return _numbers(fitted.transform(_table(points, names)), len(points))


def undone(fitted: Any, points: Floats) -> Floats:
    """Return transformed points, in an array of any shape, in the caller's units."""
    flat = points.reshape(-1, points.shape[-1])
    restored = _numbers(fitted.inverse_transform(flat.copy()), len(flat))
    return restored.reshape(*points.shape[:-1], -1)


def has_inverse(fitted: Any, points: Floats, names: list[Any] | None) -> bool:
    """Try the inverse on some transformed points. `FunctionTransformer` has a false one."""
    sample = sample_of(points)
    with suppress(AttributeError, TypeError, ValueError), np.errstate(all="ignore"):
        misses = np.abs(applied(fitted, undone(fitted, sample), names) - sample)
        return bool((misses <= _ROUND_TRIP * (np.ptp(points, axis=0) + 1e-9 * abs(sample))).all())
    return False


def transformed_clouds(
    fitted: Any, clouds: Packed, names: list[Any] | None, metric: Any, first: int
) -> Packed:
    """Transform clouds, and check them for the metric. Errors count the clouds from `first`."""
    points, name = applied(fitted, clouds.points, names), "X after preprocess"
    if (is_bad := ~np.isfinite(points)).any():
        cloud = clouds.starts.searchsorted(is_bad.any(axis=1).argmax(), side="right") - 1
        raise ValueError(
            f"cloud {first + cloud} of {name} contains {non_finite_name(points[is_bad][0])}; all "
            "values must be finite, so drop such points, or let preprocess fill them"
        )
    ground = check_ground(metric, 1)
    if takes_angles(ground) and len(known := names_out(fitted) or names or []) == points.shape[1]:
        points = points[:, latitude_first(known, name)]
    points = placed(points, name, ground, metric, names_out(fitted) or names)
    if ground.metric.name == "cosine":
        require_directions(points, None, name)
    return clouds.with_points(points)
