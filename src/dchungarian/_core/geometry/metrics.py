"""The table of metrics. Everything specific to one metric is here, or in the kernels of `norms`."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import Floats, shared
from .directions import Directions
from .space import CURVED, WRAPPED, Space
from .sphere import AXES, Sphere
from .torus import Torus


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
# The names that can wrap. The rows for that come after `METRICS`.
PERIODIC = tuple(name for name, number in _NUMBERS.items() if type(METRICS[number].space) is Space)
_ROWS = *METRICS, *(Metric(metric.name, metric.norm, space=Torus()) for metric in METRICS)


class Ground(NamedTuple):
    """The ground cost as kernels take it: the lengths of a row of `METRICS`, to the power p.

    Kernels cannot call a `Space`, so they read its `kind`. `radius` turns angles into lengths.
    """

    number: int
    norm: float
    kind: int
    p: float
    radius: float

    @property
    def metric(self) -> Metric:
        """The row of the table."""
        return _ROWS[self.number]

    @property
    def space(self) -> Space:
        """The space that the points lie in."""
        return _ROWS[self.number].space

    def scaled(self, exponent: int) -> "Ground":
        """Return the ground cost for points that `Space.scaled` has scaled."""
        return self._replace(radius=self.space.radius(exponent))

    @property
    def is_euclidean(self) -> bool:
        """Whether lengths are Euclidean distances in flat space."""
        return self.norm == 2 and self.space.has_straight_paths


def ground_of(name: str, p: float, wraps: bool = False) -> Ground:
    """Return the ground cost for a metric's name or alias. If it `wraps`, it is in `PERIODIC`."""
    if not isinstance(name, str) or name not in _NUMBERS:
        raise ValueError(f"metric must be one of {', '.join(map(repr, NAMES))}, not {name!r}")
    metric = _ROWS[number := _NUMBERS[name] + wraps * len(METRICS)]
    power = float(p) * (1 + metric.is_squared)
    return Ground(number, metric.norm, metric.space.kind, power, 1.0)


@shared
def axes_of(ground: Ground, points: Floats) -> int:
    """Return how many leading columns of a cloud are coordinates in space."""
    if ground.kind == WRAPPED:
        return points.shape[1] // 2
    return AXES if ground.kind == CURVED else points.shape[1]


@shared
def has_chords(ground: Ground) -> bool:
    """Tell whether coordinates give only chords, so that a length is the arc over one."""
    return ground.kind == CURVED
