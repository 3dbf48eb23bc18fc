"""Lower bounds on all squared distances between two clouds, by one float32 matrix product."""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import cost_of_sum, padded, pair_cost
from ...geometry.metrics import Ground
from ...runtime.jit import Floats, Integers, kernel
from ...runtime.samples import scattered
from ...runtime.simd import WIDTH, below, larger, load, lowest_bit
from ...runtime.threads import batches
from .groups import BLOCK, UNDERFLOW, frame_of, rounding_of

# A squared norm beyond this might overflow in the product, so all bounds of its point are zero.
_LARGEST_NORM = 2.0**100
# A transpose is copied this many rows at a time, so that they stay in the cache.
_STRIP = 128
# One call of BLAS makes about this many multiplications, so that Ctrl-C is heard between calls.
_CALL = 1 << 32


class Product(NamedTuple):
    """Bounds for lengths times `factor`, with a row for each b, padded to whole blocks."""

    squares: np.ndarray
    factor: float

    def transposed(self, n: int) -> "Product":
        """Return a copy with a row for each of the `n` points a."""
        m = len(self.squares)
        squares = np.zeros((n, padded(m, BLOCK)), np.float32)
        for at in range(0, m, _STRIP):
            squares[:, at : min(at + _STRIP, m)] = self.squares[at : at + _STRIP, :n].T
        return Product(squares, self.factor)


@kernel
def _fill_steps(points: Floats, centre: Floats, factor: float, steps: np.ndarray) -> None:
    for row in range(len(points)):
        for axis in range(centre.size):
            steps[row, axis] = (points[row, axis] - centre[axis]) * factor


def _lifted(points: Floats, centre: Floats, factor: float, is_query: bool) -> np.ndarray:
    """Return rows (a, |a|², 1) or (-2 b, 1, |b|²), whose norms allow for all rounding to come."""
    (count, axes), multiple = points.shape, -2.0 if is_query else 1.0
    whole = np.zeros((count if is_query else padded(count, BLOCK), axes + 2), np.float32)
    rows, steps = whole[:count], whole[:count, :-2]
    _fill_steps(points, centre, multiple * factor, whole)
    with np.errstate(over="ignore"):
        norms = np.einsum("ij,ij->i", steps, steps) / multiple**2
    huge = norms > _LARGEST_NORM
    steps[huge], rows[:, -2:] = 0.0, 1.0
    lowered = norms * max(1.0 - 4 * rounding_of(axes), 0.0) - UNDERFLOW
    rows[:, -1 if is_query else -2] = np.where(huge, -4 * _LARGEST_NORM, lowered)
    return whole


def product_of(ground: Ground, a: Floats, b: Floats) -> Product:
    """Multiply two clouds, after centring them and scaling them to about unit width."""
    (centre, factor), step = frame_of(ground, a), 1 + _CALL // a.size
    lifted = _lifted(a, centre, factor, False)
    squares = np.empty((len(b), len(lifted)), np.float32)
    for at in range(0, len(b), step):
        part = slice(at, at + step)
        np.matmul(_lifted(b[part], centre, factor, True), lifted.T, out=squares[part])
    return Product(squares, factor)


@kernel
def _lower_minima(
    ground: Ground,
    a: Floats,
    b: Floats,
    product: Product,
    order: Integers,
    own: Floats,
    minima: Floats,
) -> None:
    for query in order:
        for start in range(0, minima.size, WIDTH):
            squares = larger(load(product.squares, (query, start)), 0.0) * product.factor**-2
            wanted = below(cost_of_sum(ground, squares) - own[query], load(minima, start))
            while wanted:
                point, wanted = start + lowest_bit(wanted), wanted & (wanted - 1)
                exact = pair_cost(ground, a, point, b, query)
                minima[point] = min(minima[point], exact - own[query])


def column_minima(ground: Ground, a: Floats, b: Floats, product: Product, own: Floats) -> Floats:
    """Return for each a the least of its exact costs, each less the entry of `own` for its b."""
    minima = np.full(padded(len(a)), -np.inf)
    minima[: len(a)] = np.inf
    # The order is scattered, since if the points b were sorted, each in turn would lower most of
    # the minima, and need an exact cost for all of them.
    for order in batches(scattered(len(b)), _STRIP):
        _lower_minima(ground, a, b, product, order, own, minima)
    return minima[: len(a)]
