"""The Euclidean cost in so many dimensions that a k-d tree prunes nothing."""

from functools import cached_property
from typing import Self

import numpy as np

from ..arithmetic.dual_offsets import no_offsets
from ..geometry.metrics import Ground
from ..pricing.matrix.landmarks import unexplained
from ..pricing.product.bounds import Product, is_kept
from ..pricing.product.pricer import FilterPricer
from ..pricing.tree.search import Queries
from ..problem.pricer import Terms
from ..problem.types import Sides
from ..runtime.jit import Floats, shared
from ..runtime.run import Run
from .points import PointCost

# From this many axes on, a matrix product over all pairs beats the tree.
_PRODUCT_AXES = 8
# Levels beat a start from the minima if less than this share of the variance is unexplained. It is
# less than for a stored matrix, since each level needs a product of its own. Going without
# levels gains 1.7 times on embeddings.
_LOW_RANK = 0.004


@shared
def is_worth_a_product(ground: Ground, n: int, m: int, axes: int) -> bool:
    """Tell whether a matrix product bounds a small cost matrix much sooner than it is computed."""
    return ground.norm == 2.0 and min(n, m, axes) >= 16 and n * m * axes > 1 << 21


class ManyAxesCost(PointCost):
    """Prices through one matrix product, which all its pricers and its transpose share."""

    @cached_property
    def _product(self) -> Product:
        return Product(self.a, self.b)

    @cached_property
    def _takes_levels(self) -> bool:
        """Without levels there are more rounds, which are cheap only on a kept product.

        The rank of the squared distances is the dimension that the points spread in.
        """
        if not is_kept(self.a, self.b):
            return True
        squares = PointCost(self.ground._replace(p=2.0), self.a, self.b)
        return unexplained(self.shape, squares.of_arcs) < _LOW_RANK

    def _between(self, a: Floats, b: Floats) -> Self:
        other = super()._between(a, b)
        if "_takes_levels" in vars(self):  # Once this is judged, it holds for the parts too.
            other._takes_levels = self._takes_levels
        return other

    def pricer(self, offset: Sides, terms: Terms, run: Run) -> FilterPricer:
        """Filter by the product."""
        queries = Queries(self.b, offset.b, *terms)
        return FilterPricer(self.ground, self.a, offset.a, queries, self._product, run)

    def lower_matrix(self) -> Floats | None:
        """Take the bounds from the product, if that saves enough work."""
        if not is_worth_a_product(self.ground, *self.shape, self.a.shape[1]):
            return None
        squares = self._product.rows(np.arange(self.shape[1]))[0].clip(0).astype(np.float64)
        costs = (squares * self._product.unit) ** (self.p / 2)
        costs[:, self.shape[0] :] = np.inf
        return costs

    def transposed(self) -> Self:
        """Swap the clouds, and turn the product round."""
        other = super().transposed()
        other._product = self._product.transposed()
        return other

    def order(self, run: Run) -> Sides:
        """Order the points only if they will be merged."""
        return super().order(run) if self._takes_levels else Sides(*map(np.arange, self.shape))

    def cold_potentials(self) -> Sides | None:
        """Start from the minima, as a stored matrix does, unless levels are better."""
        if self._takes_levels:
            return None
        return self.pricer(Sides(*map(no_offsets, self.shape)), Terms(), Run()).reduction()


def point_cost(ground: Ground, a: Floats, b: Floats) -> PointCost:
    """Return the cost between two placed clouds, with the pricer that suits their dimension."""
    has_many = a.shape[1] >= _PRODUCT_AXES and ground.is_euclidean
    return (ManyAxesCost if has_many else PointCost)(ground, a, b)
