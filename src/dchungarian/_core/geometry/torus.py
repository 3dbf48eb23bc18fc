"""Points whose axes wrap round.

Such a cloud has two columns for each axis. The first half are the coordinates, from minus to plus
half a period. The second half are those half periods, with zero for an axis that does not wrap. So
the periods are scaled, copied and sent to workers with the points.
"""

import math

import numpy as np

from ..runtime.jit import Floats, inline
from ..runtime.simd import Lanes, if_below, smaller
from .space import WRAPPED, Ring, Space

# More than the error of a point on a circle, as a share of its radius.
_CIRCLE_ERROR = 2.0**-47


def _columns(points: Floats) -> tuple[Floats, Floats]:
    """Return the coordinates, and the half periods. Those are infinite where nothing wraps."""
    coordinates, halves = np.hsplit(points, 2)
    return coordinates, np.where(halves > 0, halves, np.inf)


def with_periods(coordinates: Floats, periods: list[float]) -> Floats:
    """Return what `Torus.place` takes. A period of zero is an axis that does not wrap."""
    return np.hstack([coordinates, np.broadcast_to(np.divide(periods, 2), coordinates.shape)])


def periods_of(points: Floats) -> list[float | None]:
    """Return the periods of a cloud, with None where an axis does not wrap."""
    return [2 * half or None for half in np.split(points[0], 2)[1].tolist()]


class Torus(Space):
    """Flat space in which some axes wrap. Every step here is exact, or rounds once."""

    kind, has_straight_paths, can_be_scanned = WRAPPED, False, False

    def place(self, coordinates: Floats) -> Floats:
        """Bring coordinates `with_periods` into their range."""
        points = np.array(coordinates, order="C")
        inside, halves = _columns(points)
        np.fmod(inside, 2 * halves, out=inside)
        inside -= np.where(inside >= halves, 2 * halves, np.where(inside < -halves, -2 * halves, 0))
        return points

    def restore(self, points: Floats) -> Floats:
        return _columns(points)[0].copy()

    def steps(self, first: Floats, second: Floats) -> Floats:
        (start, halves), end = _columns(first), _columns(second)[0]
        direct, around = end - start, (halves - np.abs(start)) + (halves - np.abs(end))
        return np.where(around < np.abs(direct), np.copysign(around, -direct), direct)

    def flattened(self, points: Floats, norm: float) -> tuple[Floats, float]:
        """Bend each axis that wraps into a circle. A chord's L1 norm is up to √2 times as long."""
        (inside, halves), wraps = _columns(points), np.split(points[0], 2)[1] > 0
        angles = inside[:, wraps] / halves[0, wraps] * np.pi
        radii = halves[0, wraps] / np.pi / (math.sqrt(2) if norm == 1 else 1)
        circles = radii * np.cos(angles), radii * np.sin(angles)
        return np.hstack([inside[:, ~wraps], *circles]), _CIRCLE_ERROR * radii.sum()

    def to_seam(self, points: Floats) -> Floats:
        inside, halves = _columns(points)
        return (halves - np.abs(inside)).min(axis=1)

    def ring(self, a: Floats, b: Floats) -> Ring | None:
        if a.shape[1] > 2:
            return None
        places = np.concatenate([a[:, 0], b[:, 0]])
        # A longer turn changes nothing, since no path would cross the seam.
        return Ring(places, min(2 * a[0, 1] or np.inf, 4 * np.abs(places).max()), 0.0)


@inline
def half_period(points: Floats, row: int, axis: int) -> float:
    half = points[row, points.shape[1] // 2 + axis]
    return half if half > 0.0 else math.inf


@inline
def wrapped_gaps(coordinates: Lanes, points: Floats, row: int, axis: int) -> Lanes:
    """Return the distances along one axis to a point. The way over the seam loses no digits."""
    own, half = points[row, axis], half_period(points, row, axis)
    return smaller(abs(coordinates - own), (half - abs(coordinates)) + (half - abs(own)))


@inline
def wrapped_steps(coordinates: Lanes, points: Floats, row: int, axis: int) -> Lanes:
    """Return the steps along one axis to the nearest image of a point."""
    own, half = points[row, axis], half_period(points, row, axis)
    direct = own - coordinates
    steps = if_below(direct, -half, (own + half) + (half - coordinates), direct)
    return if_below(half - direct, 0.0, (own - half) - (coordinates + half), steps)
