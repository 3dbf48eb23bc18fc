"""The points a in groups, in float32, with the bounds that each query remembers for each group.

Each group has its own origin: the `centre` for coordinates, and the least potential, or `base`, for
prices. So float32 resolves a small group well however far it lies from the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ...geometry.ground import padded
from ...geometry.metrics import Ground
from ...geometry.norms import fold, join
from ...runtime.jit import Floats, Integers, inline, kernel, shared, unsigned
from ...runtime.samples import middle_of, spread_of
from ...runtime.simd import WIDTH, larger, load, lowest_bit, repeat, smaller, store
from ..queries import NO_GATE
from ..tree.cells import LEAF, Tree
from ..tree.search import cell_bounds

# Points are stored in blocks of this many, which is a multiple of any `SINGLES_WIDTH`.
BLOCK = 32
# Scaled coordinates are clipped to this, which only shortens distances, so that no sum overflows.
_FARTHEST = 2.0**40
# Scaled costs are clipped to this for the same reason.
HIGHEST = 2.0**100
# The relative error of one rounding to float32.
_HALF_ULP = 2.0**-24
# A price takes four roundings from its sum on: the root or the square, the slope, the height and
# the addition. Multiplying by this covers them.
SHRINK = 1.0 - 4.5 * _HALF_ULP
# Float64 bounds are lowered by this share of their terms, which covers their own rounding.
MARGIN = 2.0**-48
# More than underflow in float32 can add to a sum.
UNDERFLOW = 2.0**-100


class Groups(NamedTuple):
    """Ranges of `size` points. Lengths are times `factor`, and costs are in units of `unit`.

    `blocks[block, axis, lane]` has the coordinates from the group's centre, times -2 for the L2
    norm. `terms` has what each point adds to its sums of the norm, as `from_centre` describes.
    `heights` has the potentials, with their offsets, less the group's base.

    `bounds[group, query] * unit + floors[group]` is a lower bound on the query's prices in the
    group. The floor is the base less `losses`, the running sum of the most that any height in the
    group has fallen. So new potentials update the bounds of all queries at once.
    """

    size: int
    axes: int
    factor: float
    unit: float
    centres: Floats
    blocks: np.ndarray
    terms: np.ndarray
    heights: np.ndarray
    bases: Floats
    losses: Floats
    floors: Floats
    bounds: np.ndarray


@shared
def rounding_of(axes: int) -> float:
    """Bound float32's error in a sum over the axes, as a share of the sum of its terms' sizes."""
    return (axes + 6) * _HALF_ULP / max(1.0 - (axes + 6) * _HALF_ULP, _HALF_ULP)


@inline
def term_weights(ground: Ground, groups: Groups) -> tuple[float, float]:
    """Return the weights of the terms of a point a and of a query b, which are steps from a centre.

    For L2, |a - b|² is -2 a·b plus the terms |a|² and |b|². Each term is lowered by the rounding
    errors to come, and for the other norms those are all that it holds. A query is mostly the
    farther from the centre, so the error of 2 a·b is bounded through 4 |a|² + |b|² / 4.
    """
    error = rounding_of(groups.axes)
    if ground.norm != 2.0:
        return -error, -error
    return 1.0 - 5.0 * error, 1.0 - 0.25 * error - 3.0 * _HALF_ULP


def frame_of(ground: Ground, points: Floats) -> tuple[Floats, float]:
    """Return a cloud's middle, and the power of two that brings most of it to about unit width."""
    widest = int(800 / max(ground.p, 2.0))
    return middle_of(points), 2.0 ** -min(max(math.frexp(spread_of(points))[1], -widest), widest)


@inline
def from_centre(
    ground: Ground,
    groups: Groups,
    group: int,
    points: Floats,
    at: int,
    out: np.ndarray,
    row: int,
    weight: float,
) -> float:
    """Write the step from a group's centre to a point, whose columns are padded to whole vectors.

    Returns the point's term: the norm's sum for that step, times a weight from `term_weights`.
    """
    sums = repeat(0.0)
    for axis in range(0, points.shape[1], WIDTH):
        steps = (load(points, (at, axis)) - load(groups.centres, (group, axis))) * groups.factor
        steps = smaller(larger(steps, -_FARTHEST), _FARTHEST)
        store(out, (row, axis), steps)
        sums = fold(ground, sums, steps)
    return join(ground, sums) * weight - UNDERFLOW


@inline
def remember(groups: Groups, group: int, query: int, height: float) -> None:
    """Store a bound on how far a query's prices are now above the group's base, in units."""
    bound = ((height if height > 0.0 else 0.0) + groups.losses[group]) * (1.0 - 2.0**-23)
    groups.bounds[group, query] = min(bound, HIGHEST) - UNDERFLOW


def padded_axes(points: Floats, axes: int) -> Floats:
    """Copy the coordinates of points, and add zeros up to a whole number of vectors."""
    wide = np.zeros((len(points), padded(axes)))
    wide[:, :axes] = points[:, :axes]
    return wide


@kernel
def fill_blocks(
    ground: Ground, groups: Groups, group: int, points: Floats, row: np.ndarray
) -> None:
    """Store the points of one group. `row` is working space."""
    multiple = np.float32(-2.0 if ground.norm == 2.0 else 1.0)
    weight = term_weights(ground, groups)[0]
    for at in range(len(points)):
        point = unsigned(group * groups.size + at)
        groups.terms[point] = from_centre(ground, groups, group, points, at, row, 0, weight)
        for axis in range(groups.axes):
            groups.blocks[point // BLOCK, axis, point % BLOCK] = multiple * row[0, axis]


@kernel
def bound_by_tree(
    ground: Ground, groups: Groups, tree: Tree, queries: Floats, rows: Integers, lanes: Floats
) -> None:
    """Begin the bounds of some queries from a tree with the same points and potentials.

    This is 1.2 to 1.4 times as fast on clustered clouds in eight columns.
    """
    first, span = (len(tree.groups) - 1) // WIDTH, LEAF
    while first > 0 and span * WIDTH <= groups.size:
        first, span = (first - 1) // WIDTH, span * WIDTH
    cells, bits = -(-len(tree.points) // span), lowest_bit(groups.size // span)
    for query in rows:
        lowest = np.inf
        for cell in range(cells):
            if cell % WIDTH == 0:
                eight = cell_bounds(tree, ground, first + cell // WIDTH, queries, query, NO_GATE)
                store(lanes, 0, eight)
            lowest, group = min(lowest, lanes[cell % WIDTH]), cell >> bits
            if (cell + 1) >> bits > group or cell + 1 == cells:
                above = lowest - MARGIN * abs(lowest) - groups.bases[group]
                remember(groups, group, query, above / groups.unit * SHRINK)
                lowest = np.inf


def aligned_singles(*shape: int) -> np.ndarray:
    """Return float32 zeros that begin on a cache line, so that no vector spans two lines."""
    raw = np.zeros(math.prod(shape) + 16, np.float32)
    return raw[-raw.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)
