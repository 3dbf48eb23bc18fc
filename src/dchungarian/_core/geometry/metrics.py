"""The table of metrics. Everything specific to one metric is here, or in the kernels of `norms`."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import Floats, shared
from .directions import Directions
from .space import Space
from .sphere import AXES, Sphere


class Metric(NamedTuple):
    """A distance between points of a `space`: the L1, L2 or maximum `norm` of their difference.

    On the sphere it is the angle between them. If `is_squared`, the user's distance is the square
    of the solvers' length. `formulas` lists pairs (name, power): a cost matrix asked for by that
    name is this distance to that power, and can be kept as a formula without being stored.
    """

    name: Any
    norm: float
    aliases: tuple[str, ...] = ()
    formulas: tuple[tuple[str, float], ...] = ()
    space: Space = Space()
    is_squared: bool = False

    def shown(self, lengths: Any) -> Any:
        """Turn the solvers' lengths, or their Wasserstein distances, into the user's."""
        return lengths * lengths if self.is_squared else lengths

    def length(self, distance: float) -> float:
        """Turn the user's distance into the solvers' length."""
        return math.sqrt(distance) if self.is_squared else distance


METRICS = (
    Metric("euclidean", 2.0, ("l2",), (("euclidean", 1.0), ("sqeuclidean", 2.0))),
    Metric("cityblock", 1.0, ("manhattan", "l1"), (("cityblock", 1.0),)),
    Metric("chebyshev", np.inf),
    Metric("cosine", 2.0, space=Directions(), is_squared=True),
    Metric("haversine", 2.0, (), (("haversine", 1.0),), Sphere()),
)
_NUMBERS = {
    name: number for number, metric in enumerate(METRICS) for name in (metric.name, *metric.aliases)
}
NAMES = tuple(_NUMBERS)


class Ground(NamedTuple):
    """The ground cost as kernels take it: the lengths of a row of `METRICS`, to the power p.

    Kernels cannot call a `Space`, so they test `is_spherical`. `radius` turns angles into lengths.
    """

    number: int
    norm: float
    is_spherical: bool
    p: float
    radius: float

    @property
    def metric(self) -> Metric:
        """The row of the table."""
        return METRICS[self.number]

    @property
    def space(self) -> Space:
        """The space that the points lie in."""
        return METRICS[self.number].space

    def scaled(self, exponent: int) -> "Ground":
        """Return the ground cost for points that `Space.scaled` has scaled."""
        return self._replace(radius=self.space.radius(exponent))

    @property
    def is_euclidean(self) -> bool:
        """Whether lengths are Euclidean distances in flat space."""
        return self.norm == 2 and self.space.has_straight_paths


def ground_of(name: str, p: float) -> Ground:
    """Return the ground cost for a metric's name or alias."""
    if not isinstance(name, str) or name not in _NUMBERS:
        raise ValueError(f"metric must be one of {', '.join(map(repr, NAMES))}, not {name!r}")
    metric = METRICS[number := _NUMBERS[name]]
    power = float(p) * (1 + metric.is_squared)
    return Ground(number, metric.norm, not metric.space.has_straight_paths, power, 1.0)


@shared
def axes_of(ground: Ground, points: Floats) -> int:
    """Return how many leading columns of a cloud are coordinates in space."""
    return AXES if ground.is_spherical else points.shape[1]
