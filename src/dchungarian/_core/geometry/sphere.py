"""Points on the sphere.

Such a cloud has six columns: the unit vector, which trees use, and then latitude, longitude and the
cosine of the latitude, from which costs are computed.
"""

import math

import numpy as np

from ..runtime.jit import Floats, inline, inner
from ..runtime.simd import Lanes, below, if_below, larger, multiply_add, repeat, root, smaller
from .space import CURVED, Ring, Space
from .straight import angles_on_circle

# The columns of a cloud: those of the unit vector, and then three more.
AXES = 3
_LATITUDE, _LONGITUDE, _COSINE = range(AXES, AXES + 3)
# Past about 45 degrees, the cosine determines an angle more accurately than the sine.
_STEEP_SINE = 0.7
# The true 2 pi minus the float nearest to it.
_TURN_REMAINDER = 2.4492935982947064e-16
# Sines are capped here, because at the antipode the angle has infinite slope in the chord.
_HIGHEST_SINE = 1.0 - 1e-6
# A chord between computed unit vectors is within this of the true one.
_CHORD_ERROR = 2.0**-48
# Up to this sine, these terms of the inverse sine's series are exact to the last bit.
_SERIES_SINE = 0.39
_TERMS = [math.comb(2 * k, k) / (4**k * (2 * k + 1)) for k in range(18)]
_SERIES = tuple(zip(_TERMS[-2::-2], _TERMS[::-2], strict=True))


class Sphere(Space):
    """The unit sphere. To scale lengths, the radius changes and the points stay."""

    kind, has_straight_paths, is_locally_flat = CURVED, False, False
    slowness, has_slow_lengths, error = 2.3, True, _CHORD_ERROR

    def place(self, coordinates: Floats) -> Floats:
        """Turn latitudes and longitudes into the six columns."""
        latitude, longitude = coordinates.T
        # All longitudes are one place at a pole. Multiplying keeps a NaN.
        longitude, cosine = longitude * (np.abs(latitude) != np.pi / 2), np.cos(latitude)
        vector = cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)
        return np.column_stack([*vector, latitude, longitude, cosine])

    def restore(self, points: Floats) -> Floats:
        return points[:, _LATITUDE : _LONGITUDE + 1].copy()

    def radius(self, exponent: int) -> float:
        return 2.0**exponent

    def scaled(self, points: Floats, exponent: int) -> Floats:
        return points

    def between(self, first: Floats, second: Floats, pull: Floats) -> Floats:
        """Interpolate the angles, or stay at `first` if the longitudes are far apart."""
        start = self.restore(first)
        steps = self.restore(second) - start
        steps[np.abs(steps[:, 1]) > np.pi / 2] = 0.0
        return self.place(start + pull[:, None] * steps)

    def steps(self, first: Floats, second: Floats) -> Floats:
        """Return the chords."""
        return second[:, :AXES] - first[:, :AXES]

    def flattened(self, points: Floats, norm: float) -> tuple[Floats, float]:
        return points[:, :AXES], _CHORD_ERROR

    def ring(self, a: Floats, b: Floats) -> Ring | None:
        angles = angles_on_circle(a[:, :AXES], b[:, :AXES])
        return None if angles is None else Ring(angles, 2 * np.pi, 2 * np.pi * _CHORD_ERROR)

    def tangent(self, steps: Floats, places: Floats) -> Floats:
        """Project each step onto the sphere's tangent plane at its place."""
        return steps - places * np.einsum("na,na->n", steps, places)[:, None]


@inner
def great_circle(radius: float, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the great-circle distance, accurate between neighbours and between antipodes."""
    west, east = min(a[i, _LONGITUDE], b[j, _LONGITUDE]), max(a[i, _LONGITUDE], b[j, _LONGITUDE])
    turn = east - west
    if turn > math.pi:
        turn = ((east - math.pi) - (west + math.pi)) - _TURN_REMAINDER
    cosines = math.sqrt(a[i, _COSINE] * b[j, _COSINE])
    rise = radius * math.sin(0.5 * (a[i, _LATITUDE] - b[j, _LATITUDE]))
    run = radius * math.sin(0.5 * turn) * cosines
    sine = math.sqrt(rise * rise + run * run) / radius
    if sine < _STEEP_SINE:
        return 2.0 * radius * math.asin(sine)
    rise, run = math.sin(0.5 * (a[i, _LATITUDE] + b[j, _LATITUDE])), math.cos(0.5 * turn) * cosines
    return 2.0 * radius * math.acos(math.sqrt(rise * rise + run * run))


@inline
def rough_angles(radius: float, squares: Lanes) -> Lanes:
    """Bound arc lengths from below, given eight squared chords, by two terms of the series."""
    chords = larger(root(squares) - 2.0 * _CHORD_ERROR, 0.0)
    return radius * chords * (1.0 + chords * chords * (1.0 / 24.0))


@inline
def half_chords(squares: Lanes) -> Lanes:
    """Bound sin(angle / 2) from below, given eight squared chords."""
    return smaller(larger(0.5 * root(squares) - _CHORD_ERROR, 0.0), _HIGHEST_SINE)


@inline
def _small_arcsines(sines: Lanes) -> Lanes:
    squares, evens, odds = sines * sines, repeat(0.0), repeat(0.0)
    fourths = squares * squares
    for even, odd in _SERIES:
        evens, odds = multiply_add(evens, fourths, even), multiply_add(odds, fourths, odd)
    return sines * multiply_add(odds, squares, evens)


@inner
def _arcsines(sines: Lanes) -> Lanes:
    """Take each angle or its complement, whichever is smaller, and halve it to suit the series."""
    cosines, factor = root((1.0 - sines) * (1.0 + sines)), 1.0
    lower, higher = smaller(sines, cosines), larger(sines, cosines)
    while below(repeat(_SERIES_SINE), lower):
        higher = root(0.5 + 0.5 * higher)
        lower, factor = 0.5 * lower / higher, 2.0 * factor
    angles = _small_arcsines(lower) * factor
    return if_below(sines, cosines, angles, 0.5 * math.pi - angles)


@inline
def least_angles(radius: float, sines: Lanes) -> Lanes:
    """Return the arcs over eight `half_chords`. The library's inverse sine takes one at a time."""
    halves = _arcsines(sines) if below(repeat(_SERIES_SINE), sines) else _small_arcsines(sines)
    return 2.0 * radius * halves
