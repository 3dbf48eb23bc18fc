"""Checks and conversion of points for the haversine, cosine and periodic metrics."""

from typing import Any

import numpy as np

from .._core.geometry.measured import AnyGround
from .._core.geometry.torus import Torus, periods_of, with_periods
from .._core.runtime.jit import Floats
from .periodic import Periodic, periods_for

# A limit (pi/2 or 2 pi) that was rounded to float32 may be too large by this factor.
_ANGLE_SLACK = 1 + 2.0**-23


def takes_angles(ground: AnyGround) -> bool:
    """Tell whether points are given as latitude and longitude."""
    return ground.metric.name == "haversine"


def _require_angles(points: Floats, name: str) -> None:
    if points.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs two columns, latitude and longitude in radians, but {name} "
            f"has {points.shape[1]}"
        )
    for axis, (angle, limit, text) in enumerate(
        [("latitude", np.pi / 2, "pi/2"), ("longitude", 2 * np.pi, "2 pi")]
    ):
        beyond = np.flatnonzero(np.abs(points[:, axis]) > limit * _ANGLE_SLACK)
        if beyond.size:
            raise ValueError(
                f"{name} has the impossible {angle} {points[beyond[0], axis]:g} in row "
                f"{beyond[0]}: metric='haversine' takes (latitude, longitude) in radians, with the "
                f"{angle} within {text} of zero; convert degrees with np.radians, or drop the row"
            )


def placed(
    points: Floats, name: str, ground: AnyGround, metric: Any = None, names: list[Any] | None = None
) -> Floats:
    """Convert finite (n, d) coordinates to the form that the solvers use for this ground cost.

    A `Periodic` is more than its ground cost says, so it needs the user's `metric`, and the `names`
    of the columns.
    """
    if isinstance(metric, Periodic):
        points = with_periods(points, periods_for(metric, points.shape[1], names, name))
    if not takes_angles(ground):
        return ground.metric.space.place(points)
    _require_angles(points, name)
    latitude, longitude = points.T
    angles = np.column_stack([latitude.clip(-np.pi / 2, np.pi / 2), longitude])
    return ground.metric.space.place(angles)


def are_no_points(points: Floats, ground: AnyGround) -> np.ndarray | None:
    """Tell which rows are not in the metric's space, or return None if all are."""
    is_bad = ~np.isfinite(points)
    if takes_angles(ground) and points.shape[-1] == 2:
        is_bad |= np.abs(points) > np.array([np.pi / 2, 2 * np.pi]) * _ANGLE_SLACK
    if ground.metric.name == "cosine":
        is_bad |= ~points.any(axis=-1, keepdims=True)
    return np.asarray(is_bad.any(axis=-1)) if is_bad.any() else None


def metric_of(ground: AnyGround, points: Floats) -> Any:
    """Return a `metric` for which `placed` gives these points again."""
    if isinstance(ground.metric.space, Torus):
        return Periodic(periods_of(points), metric=ground.metric.name)
    return ground.metric.name


def require_directions(points: Floats, weights: Floats | None, name: str) -> None:
    """Refuse mass on a zero vector, for the cosine metric."""
    rows = np.arange(len(points)) if weights is None else np.flatnonzero(weights)
    if (zeros := rows[~points[rows].any(axis=1)]).size:
        raise ValueError(
            f"{name} has mass on a zero vector, first in row {zeros[0]}, which has no direction "
            "for metric='cosine'; drop that point, or give it a weight of zero"
        )
