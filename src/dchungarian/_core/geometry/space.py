"""The space that points lie in. The base class is flat; `sphere` and `directions` subclass it."""

import numpy as np

from ..runtime.jit import Floats, own_layout

# Scaled coordinates are clipped here. Only a constant column or a point with no mass can reach it.
LARGEST = 2.0**1020


class Space:
    """All that the solver's Python code needs to know about where points lie."""

    # Whether the shortest path between two points is a straight line.
    has_straight_paths = True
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

    def tangent(self, steps: Floats, places: Floats) -> Floats:
        """Return the part of each step that stays within the space."""
        return steps
