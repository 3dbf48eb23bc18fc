"""The family that compares smoothed densities: the maximum mean discrepancy."""

import numpy as np

from ..runtime.jit import Floats
from .family import (
    LARGEST_TERM,
    Chunk,
    Evidence,
    Family,
    blocks_of,
    sums_inside,
    surprise_of_squares,
)
from .survey import Survey, squares_between

# The Gaussian kernel is replaced by its leading eigenfunctions, found from a few random rows by
# Nystrom's method. So time is linear in the rows.
_LANDMARKS, _FUNCTIONS = 192, 32
# Its width is this quantile of the distances between rows. The columns see what wider ones would.
_WIDTH = 0.1


class Smooth(Family):
    """A broad region that has gained or lost rows, where no cell's border need fit it."""

    weight = 3.5

    def __init__(self, survey: Survey, rng: np.random.Generator) -> None:
        order = rng.permutation(len(survey.points))
        marks = survey.points[order[:_LANDMARKS]]
        squares = squares_between(marks, marks)
        apart = squares[squares > 1e-5 * squares.max()]
        scale = -1 / np.float32(np.quantile(apart, _WIDTH) if apart.size else 1.0)
        values, vectors = np.linalg.eigh(np.exp(squares * scale))
        basis = (vectors / np.sqrt(np.maximum(values, 1e-3 * values[-1])))[:, -_FUNCTIONS:]
        self._scores = np.empty((basis.shape[1], order.size), np.int16)
        for rows in blocks_of(order.size):
            kernel = np.exp(squares_between(survey.points[order[rows]], marks) * scale)
            self._scores[:, order[rows]] = np.rint(kernel @ basis * LARGEST_TERM / 2).T

    def _terms(self, rows: slice) -> np.ndarray:
        return self._scores[:, rows].astype(np.float32)

    def measure(self, chunk: Chunk) -> Floats:
        sums, expected = (sums_inside(self._terms, x) for x in (chunk.inside, chunk.odds[:, None]))
        surplus = sums - expected * chunk.sizes / chunk.odds.sum()
        others = len(chunk.inside) - chunk.sizes
        return (surplus**2).sum(axis=0, keepdims=True) / (chunk.sizes * others)

    def evidence(self, measured: Floats) -> Evidence:
        return Evidence(surprise_of_squares(measured), np.ones(1))
