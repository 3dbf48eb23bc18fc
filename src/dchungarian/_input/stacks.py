"""A batch of clouds of one size. Points with no mass may hold anything."""

from typing import Any

import numpy as np

from .._core.batch.plans import Stack
from .._core.geometry.metrics import Ground
from .._core.runtime.jit import Floats, own_layout
from .arrays import as_floats, require_finite
from .spaces import are_no_points, placed, require_directions
from .weights import check_masses


def _checked(points: Floats, weights: Floats, name: str, ground: Ground, metric: Any) -> Floats:
    require_finite(points, name)
    points = placed(points, name, ground, metric)
    if ground.metric.name == "cosine":
        require_directions(points, weights, name)
    return points


def read_stack(
    points: Any, weights: Any, name: str, ground: Ground, metric: Any, are_histograms: bool
) -> tuple[Stack, np.ndarray]:
    """Check clouds of shape (B, n, d) and their weights all at once. An error names the pair.

    Also returns which points are padding that could not hold mass, such as NaN.
    """
    owner, of_weights = ("support", name) if are_histograms else (name, f"{name}_weights")
    points = as_floats(points, owner)
    count, size, axes = points.shape
    masses, gaps = np.ones((count, size)), np.zeros((count, size), bool)
    if weights is not None:
        masses = own_layout(as_floats(weights, of_weights))
        is_valid = ((masses >= 0) & (masses < np.inf)).all(axis=1) & masses.any(axis=1)
        for pair in np.flatnonzero(~is_valid).tolist():
            check_masses(masses[pair], f"{of_weights} of pair {pair}")
        if (is_bad := are_no_points(points, ground)) is not None:
            gaps = is_bad & (masses == 0)
            points = np.where(gaps[..., None], 0.0, points)
    try:
        flat = _checked(points.reshape(-1, axes), masses.ravel(), owner, ground, metric)
    except ValueError:
        for pair in range(count):
            _checked(points[pair], masses[pair], f"{owner} of pair {pair}", ground, metric)
        raise
    return Stack(flat.reshape(count, size, flat.shape[1]), masses), gaps
