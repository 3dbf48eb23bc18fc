"""A batch of clouds of one size, in which points with no mass are padding."""

from typing import Any

import numpy as np

from .._core.batch.plans import Stack
from .._core.geometry.metrics import Ground
from .._core.runtime.jit import Floats, own_layout
from .arrays import as_floats, require_finite
from .spaces import placed, require_directions
from .weights import check_masses


def _checked(points: Floats, weights: Floats, name: str, ground: Ground) -> Floats:
    require_finite(points, name)
    points = placed(points, name, ground)
    if ground.metric.name == "cosine":
        require_directions(points, weights, name)
    return points


def read_stack(points: Any, weights: Any, name: str, ground: Ground) -> Stack:
    """Check clouds of shape (B, n, d) and their weights all at once. An error names the pair."""
    points = as_floats(points, name)
    count, size, axes = points.shape
    masses = np.ones((count, size))
    if weights is not None:
        masses = own_layout(as_floats(weights, f"{name}_weights"))
        is_valid = ((masses >= 0) & (masses < np.inf)).all(axis=1) & masses.any(axis=1)
        for pair in np.flatnonzero(~is_valid).tolist():
            check_masses(masses[pair], f"{name}_weights of pair {pair}")
        points = np.where(masses[..., None] > 0, points, 0.0)
    try:
        flat = _checked(points.reshape(-1, axes), masses.ravel(), name, ground)
    except ValueError:
        for pair in range(count):
            _checked(points[pair], masses[pair], f"{name} of pair {pair}", ground)
        raise
    return Stack(flat.reshape(count, size, flat.shape[1]), masses)
