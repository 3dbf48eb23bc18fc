"""The straight cut through a cloud that parts the fewest of some pairs of its points."""

import numpy as np

from ..runtime.jit import Floats
from ..runtime.samples import sample_of

# The median of this many points halves a cloud to within a few per cent.
_SAMPLE = 1024
# Directions tried. A cut a few degrees off the best one does nearly as well.
_ANGLES = np.linspace(0.0, np.pi, 32, endpoint=False)[:, None]


def _heights(points: Floats, axes: np.ndarray, angles: Floats) -> Floats:
    return np.cos(angles) * points[:, axes[0]] + np.sin(angles) * points[:, axes[-1]]


def halving(points: Floats, first: Floats, second: Floats) -> np.ndarray:
    """Tell which points are above the best cut, given the `first` and `second` of each pair.

    The cut turns in the plane of the two widest axes, so it can run along any one direction.
    """
    sample = sample_of(points, _SAMPLE)
    axes = np.argsort(-np.ptp(sample, axis=0), kind="stable")[:2]
    middles = np.median(_heights(sample, axes, _ANGLES), axis=1, keepdims=True)
    sides = [_heights(ends, axes, _ANGLES) > middles for ends in (first, second)]
    best = np.count_nonzero(sides[0] != sides[1], axis=1).argmin()
    return _heights(points, axes, _ANGLES[best]) > middles[best]
