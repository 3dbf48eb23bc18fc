"""The space that points lie in. The base class is flat; the others subclass it.

Python code asks a space for what it needs, and never which one it is. Kernels cannot call a class,
so they branch on its `kind`: in `ground` for lengths, and in the tree's `cell_bounds`.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, own_layout

# Scaled coordinates are clipped here. Only a constant column or a point with no mass can reach it.
LARGEST = 2.0**1020
# The kinds of space that kernels know.
FLAT, CURVED, WRAPPED = range(3)


class Ring(NamedTuple):
    """The `places` of points round a circle, from minus to plus half a `turn`.

    The difference of two places is within `error` of their distance, beyond its own rounding.
    """

    places: Floats
    turn: float
    error: float


class Space:
    """All that the solver's Python code needs to know about where points lie."""

    kind = FLAT
    # Whether every shortest path is a straight line. That allows sorting along a line, flows on a
    # grid, matrix products, and all that needs a convex cost.
    has_straight_paths = True
    # Whether lengths near a point are those of its coordinates, so that cells can take any shape.
    is_locally_flat = True
    # Whether the scan in float32 can bound its lengths.
    can_be_scanned = True
    # How many times as long as in flat space a bound takes, and whether a length takes over 20 ns.
    slowness, has_slow_lengths = 1.0, False
    # The most by which a computed coordinate may be off, beyond its own rounding.
    error = 0.0

    def place(self, coordinates: Floats) -> Floats:
        """Turn the user's coordinates into the columns that kernels read."""
        return own_layout(coordinates)

    def restore(self, points: Floats) -> Floats:
        """Undo `place`, in a new array."""
        return points.copy()

    def radius(self, exponent: int) -> float:
        """Return the length of a unit step in the coordinates of `scaled` points."""
        return 1.0

    def scaled(self, points: Floats, exponent: int) -> Floats:
        """Return the points to use when all lengths are multiplied by 2 to the `exponent`."""
        with np.errstate(over="ignore"):
            result = points * 2.0**exponent if abs(exponent) < 1000 else np.ldexp(points, exponent)
        return result.clip(-LARGEST, LARGEST, out=result)

    def between(self, first: Floats, second: Floats, pull: Floats) -> Floats:
        """Return the points that lie the share `pull` of the way from `first` to `second`."""
        return first + pull[:, None] * (second - first)

    def steps(self, first: Floats, second: Floats) -> Floats:
        """Return the shortest step from each of the `first` points to its `second`, by axis."""
        return second - first

    def tangent(self, steps: Floats, places: Floats) -> Floats:
        """Return the part of each step that stays within the space."""
        return steps

    def flattened(self, points: Floats, norm: float) -> tuple[Floats, float]:
        """Map points into flat space, with no distance growing. Also returns the map's error."""
        return points, 0.0

    def to_seam(self, points: Floats) -> Floats:
        """Return how far each point can go before its coordinates jump."""
        return np.full(len(points), np.inf)

    def ring(self, a: Floats, b: Floats) -> Ring | None:
        """Return the places of the points a and then b, if all lie on one closed shortest path."""
        return None
