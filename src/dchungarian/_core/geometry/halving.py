"""Straight cuts that halve a cloud, as masks of the points above them."""

import numpy as np

from ..runtime.jit import Floats, Integers
from ..runtime.samples import sample_of

# The median of this many points halves a cloud to within a few per cent.
_SAMPLE = 1024
# Directions tried. A cut a few degrees off the best one does nearly as well.
_ANGLES = np.linspace(0.0, np.pi, 32, endpoint=False)[:, None]


def _widest_axes(sample: Floats) -> Integers:
    return np.argsort(-np.ptp(sample, axis=0), kind="stable")[:2]


def axis_cuts(points: Floats) -> list[np.ndarray]:
    """Cut across the widest axis, and across the second widest."""
    sample = sample_of(points, _SAMPLE)
    return [
        points[:, axis] > np.sort(sample[:, axis])[len(sample) // 2]
        for axis in _widest_axes(sample)
    ]


def sparing_cut(points: Floats, first: Integers, second: Integers) -> np.ndarray:
    """Cut so that few points of `first` are parted from those of `second` in the same places.

    The cut turns in the plane of the two widest axes, so it can run along any one direction.
    """
    axes = _widest_axes(sample_of(points, _SAMPLE))
    x, y = points[:, axes[0]], points[:, axes[-1]]

    def heights(rows: Integers, angles: Floats) -> Floats:
        """Project the points, at half their size so that no sum overflows."""
        return np.cos(angles) * (0.5 * x[rows]) + np.sin(angles) * (0.5 * y[rows])

    rows = np.arange(len(points))
    sample = np.sort(heights(sample_of(rows, _SAMPLE), _ANGLES), axis=1)
    middles = sample[:, sample.shape[1] // 2, None]
    is_parted = (heights(first, _ANGLES) > middles) != (heights(second, _ANGLES) > middles)
    best = np.count_nonzero(is_parted, axis=1).argmin()
    return heights(rows, _ANGLES[best]) > middles[best]
