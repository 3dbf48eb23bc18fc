"""The directions of vectors, as points whose squared distance is one minus their cosine."""

import numpy as np

from ..runtime.jit import Floats
from .space import Space

# The square of the sphere's radius, and how far from it rounding can leave a point.
SQUARED_RADIUS, _ROUNDING = 0.5, 2.0**-48


class Directions(Space):
    """Flat space, in which every vector is scaled to one length."""

    def place(self, coordinates: Floats) -> Floats:
        """Scale each row to that length, or leave it at zero. A second call changes no bit.

        Dividing by the largest entry first avoids overflow, and gives parallel rows equal bits.
        """
        largest = np.abs(coordinates).max(axis=1, keepdims=True, initial=0.0)
        units = np.divide(coordinates, largest, out=np.zeros(coordinates.shape), where=largest > 0)
        squares = np.maximum(np.square(units).sum(axis=1, keepdims=True), 1.0)
        is_placed = np.abs(squares * np.minimum(largest, 1.0) ** 2 - SQUARED_RADIUS) < _ROUNDING
        units *= np.sqrt(SQUARED_RADIUS / squares)
        np.copyto(units, coordinates, where=is_placed)
        return units
