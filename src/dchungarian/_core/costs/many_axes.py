"""The Euclidean cost in so many dimensions that it is worth keeping one product of all pairs."""

from functools import cached_property
from typing import Self

import numpy as np

from ..geometry.ground import padded
from ..geometry.metrics import Ground
from ..geometry.space import FLAT
from ..pricing.matrix.landmarks import unexplained
from ..pricing.points import PointPricer
from ..pricing.queries import Queries
from ..pricing.scan.product import Product, column_minima, product_of
from ..problem.cost import pricer_without_offsets
from ..problem.pricer import Pricer, Terms
from ..problem.types import Sides
from ..runtime.jit import Floats, shared
from ..runtime.run import Run
from .points import PointCost

# With fewer axes, a small matrix is computed sooner than it is bounded.
_PRODUCT_AXES = 80
# With fewer axes than this, scanning the points again is as fast as reading a product.
_WORTH_KEEPING = 32
# A product of up to this many entries, which is 256 MiB, may be kept. Solving on it without
# levels gains 1.5 to 1.9 times on embeddings with 768 columns.
_BUDGET = 1 << 26
# Levels beat a start from the minima if less than this share of the variance is unexplained. It is
# less than for a stored matrix, since levels cannot share a product.
_LOW_RANK = 0.004


@shared
def is_worth_a_product(ground: Ground, n: int, m: int, axes: int) -> bool:
    """Tell whether a matrix product bounds a small cost matrix much sooner than it is computed."""
    is_large = axes >= _PRODUCT_AXES and min(n, m) >= 16 and n * m * axes > 1 << 22
    return is_large and ground.norm == 2.0 and ground.kind == FLAT


class ManyAxesCost(PointCost):
    """A solve without levels keeps a product, which all its pricers and its transpose then read."""

    _product: Product | None = None

    @cached_property
    def _takes_levels(self) -> bool:
        """Without levels there are more rounds, which are cheap only on a kept product.

        The rank of the squared distances is the dimension that the points spread in.
        """
        if len(self.a) * len(self.b) > _BUDGET:
            return True
        squares = PointCost(self.ground._replace(p=2.0), self.a, self.b)
        return unexplained(self.shape, squares.of_arcs) < _LOW_RANK

    def _between(self, a: Floats, b: Floats) -> Self:
        other = super()._between(a, b)
        if "_takes_levels" in vars(self):  # Once this is judged, it holds for the parts too.
            other._takes_levels = self._takes_levels
        return other

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> Pricer:
        queries = Queries(self.b, offset.b, *terms)
        return PointPricer(self.ground, self.a, offset.a, queries, run, self._product)

    def lower_matrix(self) -> Floats | None:
        if not is_worth_a_product(self.ground, *self.shape, self.a.shape[1]):
            return None
        squares, factor = product_of(self.ground, self.a, self.b)
        costs = squares[:, : padded(len(self.a))].clip(0).astype(np.float64) * factor**-2
        costs **= self.p / 2
        costs[:, len(self.a) :] = np.inf
        return costs

    @cached_property
    def _transposed_product(self) -> Product | None:
        return self._product and self._product.transposed(len(self.a))

    def transposed(self) -> Self:
        other = super().transposed()
        if self._product is not None:
            other._product, other._transposed_product = self._transposed_product, self._product
        return other

    def order(self, run: Run) -> Sides:
        """Order the points only if they will be merged."""
        return super().order(run) if self._takes_levels else Sides(*map(np.arange, self.shape))

    def cold_potentials(self) -> Sides | None:
        """Start from each b's least cost and then each a's, unless levels are better."""
        if self._takes_levels:
            return None
        self._product = product_of(self.ground, self.a, self.b)
        of_b = pricer_without_offsets(self, Run()).c_transform(np.zeros(len(self.a)))
        return Sides(-column_minima(self.ground, self.a, self.b, self._product, of_b), of_b)


def point_cost(ground: Ground, a: Floats, b: Floats) -> PointCost:
    """Return the cost between two placed clouds."""
    has_many = a.shape[1] >= _WORTH_KEEPING and ground.is_euclidean
    return (ManyAxesCost if has_many else PointCost)(ground, a, b)
