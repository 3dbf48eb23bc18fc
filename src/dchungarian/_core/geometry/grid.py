"""The smallest rectangular grid that has every point of two clouds as a node."""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers


class Grid(NamedTuple):
    """The sorted coordinates on each non-constant axis, and each point's node index in C order."""

    ticks: list[Floats]
    a: Integers
    b: Integers


def grid_through(a: Floats, b: Floats, most_nodes: float = math.inf) -> Grid | None:
    """Return the grid, or None if it has more than `most_nodes`."""
    ticks, count = {}, 1
    for axis in range(a.shape[1]):
        values = np.unique(np.concatenate([a[:, axis], b[:, axis]]))
        if (count := count * values.size) > most_nodes:
            return None
        if values.size > 1:
            ticks[axis] = values

    def nodes_of(points: Floats) -> Integers:
        nodes = np.zeros(len(points), np.intp)
        for axis, values in ticks.items():
            nodes = nodes * values.size + values.searchsorted(points[:, axis])
        return nodes

    return Grid(list(ticks.values()), nodes_of(a), nodes_of(b))
