"""Points on the sphere.

Such a cloud has six columns: the unit vector, which trees use, and then latitude, longitude and the
cosine of the latitude, from which costs come.
"""

import math

import numpy as np

from ..runtime.jit import Floats, inline, inner
from ..runtime.simd import Lanes, below, larger, repeat, root, smaller

# Past about 45 degrees, the cosine tells an angle more accurately than the sine.
_STEEP_SINE = 0.7
# What the float nearest to 2 pi falls short of it by.
_TURN_REMAINDER = 2.4492935982947064e-16
# Tangents to the arc stop short of the antipode, where they are vertical.
_HIGHEST_SINE = 1.0 - 1e-6
# A chord between computed unit vectors is within this of the true one.
_CHORD_ERROR = 2.0**-48
# Up to this sine, these terms of the inverse sine's series are exact to the last bit.
_SERIES_SINE = 0.2
_TERMS = [math.comb(2 * k, k) / (4**k * (2 * k + 1)) for k in range(10)]
_SERIES = tuple(zip(_TERMS[-2::-2], _TERMS[::-2], strict=True))


def on_sphere(angles: Floats) -> Floats:
    """Turn latitudes and longitudes into the six columns."""
    latitude, longitude = angles.T
    cosine = np.cos(latitude)
    vector = cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)
    return np.column_stack([*vector, latitude, longitude, cosine])


def angles_of(points: Floats) -> Floats:
    """Return a copy of the latitudes and longitudes."""
    return points[:, 3:5].copy()


def between_on_sphere(first: Floats, second: Floats, pull: Floats) -> Floats:
    """Go roughly this share of the way from each point to its neighbour, or stay if that is far."""
    steps = second[:, 3:5] - first[:, 3:5]
    steps[np.abs(steps[:, 1]) > np.pi / 2] = 0.0
    return on_sphere(first[:, 3:5] + pull[:, None] * steps)


def mapped(groups: Floats) -> tuple[Floats, Floats]:
    """Draw each group of unit vectors on a map that keeps distances from the group's middle.

    Also returns the two vectors along each map's axes, as columns.
    """
    middles = groups.mean(axis=1)
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    first = np.cross(middles, np.eye(3)[np.abs(middles).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    frames = np.stack([first, np.cross(middles, first)], axis=2)
    steps = groups @ frames
    angles = np.arctan2(np.linalg.norm(steps, axis=2, keepdims=True), groups @ middles[:, :, None])
    return steps / np.sinc(angles / np.pi), frames


@inner
def great_circle(radius: float, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the great-circle distance, accurate between neighbours and between antipodes."""
    west, east = min(a[i, 4], b[j, 4]), max(a[i, 4], b[j, 4])
    turn = east - west
    if turn > math.pi:
        turn = ((east - math.pi) - (west + math.pi)) - _TURN_REMAINDER
    cosines = math.sqrt(a[i, 5] * b[j, 5])
    rise = radius * math.sin(0.5 * (a[i, 3] - b[j, 3]))
    run = radius * math.sin(0.5 * turn) * cosines
    sine = math.sqrt(rise * rise + run * run) / radius
    if sine < _STEEP_SINE:
        return 2.0 * radius * math.asin(sine)
    rise, run = math.sin(0.5 * (a[i, 3] + b[j, 3])), math.cos(0.5 * turn) * cosines
    return 2.0 * radius * math.acos(math.sqrt(rise * rise + run * run))


@inline
def rough_angles(radius: float, squares: Lanes) -> Lanes:
    """Return a quick lower bound on the arcs over eight squared chords: two terms of the series."""
    chords = larger(root(squares) - 2.0 * _CHORD_ERROR, 0.0)
    return radius * chords * (1.0 + chords * chords * (1.0 / 24.0))


@inline
def half_chords(squares: Lanes) -> Lanes:
    """Bound from below the sines of half the angles over eight squared chords."""
    return smaller(larger(0.5 * root(squares) - _CHORD_ERROR, 0.0), _HIGHEST_SINE)


@inner
def _halved(sines: Lanes) -> tuple[Lanes, float]:
    """Halve angles until the series serves. Returns their sines, and the factor that undoes it."""
    cosines, factor = root((1.0 - sines) * (1.0 + sines)), 1.0
    while below(repeat(_SERIES_SINE), sines):
        cosines = root(0.5 + 0.5 * cosines)
        sines, factor = 0.5 * sines / cosines, 2.0 * factor
    return sines, factor


@inline
def least_angles(radius: float, sines: Lanes) -> Lanes:
    """Return the arcs over eight `half_chords`. The library's inverse sine takes one at a time."""
    factor = 1.0
    if below(repeat(_SERIES_SINE), sines):
        sines, factor = _halved(sines)
    squares, evens, odds = sines * sines, repeat(0.0), repeat(0.0)
    for even, odd in _SERIES:
        evens, odds = evens * (squares * squares) + even, odds * (squares * squares) + odd
    return (2.0 * radius * factor) * sines * (evens + odds * squares)
