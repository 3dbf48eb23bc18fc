"""Many clouds in one set of arrays, each prepared once for all its pairs."""

import itertools
from typing import NamedTuple

import numpy as np

from ..arithmetic.masses import shares_of
from ..runtime.jit import Floats, Integers, own_layout

# Points are sorted on this many leading columns: enough to sort a line, and to bring together the
# points that two images share.
_SORTED_COLUMNS = 3


class Packed(NamedTuple):
    """Cloud i has the rows from `starts[i]` to `starts[i + 1]`, sorted, each with a positive mass.

    `weights` are as the user gave them. `even` tells which clouds have equal weights.
    """

    points: Floats
    weights: Floats
    starts: Integers
    even: np.ndarray

    @property
    def sizes(self) -> Integers:
        """The number of points in each cloud."""
        return np.diff(self.starts)

    def rows(self, cloud: int) -> slice:
        """Return where a cloud lies in the arrays."""
        return slice(self.starts[cloud], self.starts[cloud + 1])

    def part(self, clouds: range) -> "Packed":
        """Return a view of some consecutive clouds."""
        starts = self.starts[clouds.start : clouds.stop + 1]
        rows = slice(starts[0], starts[-1])
        even = self.even[clouds.start : clouds.stop]
        return Packed(self.points[rows], self.weights[rows], starts - starts[0], even)

    def take(self, clouds: Integers) -> "Packed":
        """Return a copy of some clouds."""
        sizes = self.starts[clouds + 1] - self.starts[clouds]
        starts = np.concatenate([[0], sizes.cumsum()])
        rows = np.arange(starts[-1]) + (self.starts[clouds] - starts[:-1]).repeat(sizes)
        return Packed(self.points[rows], self.weights[rows], starts, self.even[clouds])

    def split(self, values: Floats) -> list[Floats]:
        """Cut an array with a row for each point into one for each cloud."""
        return np.split(values, self.starts[1:-1])

    def with_points(self, points: Floats) -> "Packed":
        """Return the clouds with each point replaced, and its mass kept."""
        return pack(list(zip(self.split(points), self.split(self.weights), strict=True)))

    def shares(self) -> Floats:
        """Return each point's share of the mass of its cloud."""
        return np.concatenate(list(map(shares_of, self.split(self.weights))))

    def writable(self) -> "Packed":
        """Copy read-only arrays from another process; kernels are compiled for writable ones."""
        return Packed(*map(own_layout, self))


def pack(clouds: list[tuple[Floats, Floats | None]]) -> Packed:
    """Copy checked clouds and their weights into one set of arrays."""
    points, weights = [], []
    for cloud, given in clouds:
        cloud_weights = np.ones(len(cloud)) if given is None else given
        order = np.lexsort(cloud.T[_SORTED_COLUMNS - 1 :: -1])
        order = order[shares_of(cloud_weights)[order] > 0]
        points.append(cloud[order])
        weights.append(cloud_weights[order])
    sizes = np.array([len(cloud) for cloud in points])
    starts, flat = np.concatenate([[0], np.cumsum(sizes)]), np.concatenate(weights)
    even = np.minimum.reduceat(flat, starts[:-1]) == np.maximum.reduceat(flat, starts[:-1])
    return Packed(np.concatenate(points), flat, starts, even)


def runs_of(loads: np.ndarray, size: float) -> list[range]:
    """Split items into consecutive ranges whose loads add up to about `size`."""
    cuts = np.flatnonzero(np.diff((np.cumsum(loads) - loads) // size)) + 1
    return [range(*ends) for ends in itertools.pairwise([0, *cuts.tolist(), len(loads)])]
