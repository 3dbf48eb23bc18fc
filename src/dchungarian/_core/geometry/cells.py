"""Choosing the direction in which to split each cell, from a coarse transport plan.

The error of merging two points is the difference between their costs to the partners that they
compete for, not their distance. With p = 1 it is almost zero along an arc, however long. With any p
it is small in a direction in which the partners hardly spread. So the coarse plan shows how to
halve each cell, and cells become long and thin in the direction of least error.

A cell's *sensitivity* is a matrix S such that merging points a step v apart has error about
√(vᵀSv). Cells only guide the search: no cut can change the optimum.
This is 4.6 times as fast with p = 1 between normal clouds that lie far apart.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers
from .metrics import Ground, axes_of

# With more axes, a few neighbours are not enough to estimate a direction.
_MOST_AXES = 4
# On smaller problems, cutting takes more time than it saves.
_FEWEST_POINTS = 4096
# Cutting starts only while cells hold at least this many points.
_SMALLEST_CELL = 8
# A cell's likely partners are those of a group of this many neighbouring cells.
_GROUP = 4
# A cell's direction of transport is its group's mean step plus this many times its own step.
_OWN_WEIGHT = 3.0
# Cells are cut if, in a sample, over `_FLAT_SHARE` of them are flat: their `_roundness` under the
# cost is below `_FLATTER` times that in space. Between two samples of one distribution, none are.
_SAMPLE, _FLAT_SHARE, _FLATTER = 256, 0.15, 0.04
# A group's arcs agree if their squared mean is this many times their variance.
_AGREED = 4.0
# Masses are uneven, as in a photograph, if their logarithms have this standard deviation within a
# group. A long cell then merges dissimilar places, so cutting only helps if nearly all cells are
# flat (1.8 times as fast on photos).
_UNEVEN, _UNEVEN_FLAT_SHARE = 0.1, 0.97


class Arcs(NamedTuple):
    """Each coarse node's position, the mean step from there to its partners, and its mass."""

    places: Floats
    steps: Floats
    masses: Floats


def can_cut(ground: Ground, a: Floats, b: Floats, coarse: tuple[int, int]) -> bool:
    """Tell whether to consider cutting the cells of a level that has `coarse` nodes per side."""
    fewest = max(_FEWEST_POINTS, _SMALLEST_CELL * sum(coarse))
    is_large = len(a) + len(b) >= fewest and min(coarse) >= _GROUP
    return is_large and ground.norm == 2 and axes_of(ground, a) <= _MOST_AXES


def mean_arcs(
    ground: Ground, own: Floats, other: Floats, rows: Integers, columns: Integers, shares: Floats
) -> Arcs:
    """Average the arcs from `own[rows]` to `other[columns]`. A node with none gets NaN."""
    axes, count = axes_of(ground, own), len(own)
    masses = np.bincount(rows, shares, count).astype(float)
    places, moves = own[:, :axes], ground.space.steps(own[rows], other[columns])
    with np.errstate(all="ignore"):
        sums = np.column_stack([np.bincount(rows, shares * move, count) for move in moves.T])
        steps = ground.space.tangent(sums / masses[:, None], places)
    return Arcs(places, steps, masses)


def covariances(groups: Floats) -> Floats:
    deltas = groups - groups.mean(axis=1, keepdims=True)
    return deltas.transpose(0, 2, 1) @ deltas / groups.shape[1]


def traces(matrices: Floats) -> Floats:
    return np.einsum("naa->n", matrices)


def _roundness(matrices: Floats) -> Floats:
    """Approximate each matrix's second eigenvalue over its first, if that ratio is small."""
    return 0.5 - 0.5 * np.einsum("nab,nba->n", matrices, matrices) / traces(matrices) ** 2


def _groups(rows: Floats, cells: Integers) -> Floats:
    firsts = np.minimum(cells // _GROUP * _GROUP, len(rows) - _GROUP)
    return rows[firsts[:, None] + np.arange(_GROUP)]


def _sensitivities(ground: Ground, arcs: Arcs, cells: Integers) -> Floats:
    """Return H C H up to a factor: H is the cost's Hessian, and C the partners' covariance.

    For p = 1, H is zero along the arc. The term `fan` adds the error that remains in that direction
    because the arcs are not parallel.
    """
    steps = _groups(arcs.steps, cells)
    spread = covariances(_groups(arcs.places, cells) + steps)
    if ground.p == 2:
        return spread
    mean = steps.mean(axis=1)
    ray = mean + _OWN_WEIGHT * arcs.steps[cells]
    ray /= np.linalg.norm(ray, axis=1, keepdims=True)
    along = ray[:, :, None] * ray[:, None, :]
    across = traces(spread) - np.einsum("nab,nab->n", spread, along)
    bend = np.eye(ray.shape[1]) + (ground.p - 2) * along
    fan = across * np.minimum(across / (mean**2).sum(axis=1), 1.0) * min(abs(ground.p - 2), 1) ** 2
    return bend @ spread @ bend + fan[:, None, None] * along


def are_uneven(arcs: Arcs) -> bool:
    """Tell whether neighbouring cells differ much in mass."""
    groups = _groups(arcs.masses, np.arange(0, arcs.masses.size, _GROUP))
    groups = groups[groups.all(axis=1)]
    return bool(groups.size and np.log(groups).std(axis=1).mean() > _UNEVEN)


def are_flat(ground: Ground, arcs: Arcs, is_uneven: bool) -> bool:
    """Tell whether many cells are flat: the cost varies across them in only one direction."""
    cells = np.arange(0, len(arcs.places), 1 + len(arcs.places) // _SAMPLE)
    with np.errstate(all="ignore"):
        shapes = covariances(_groups(arcs.places, cells))
        losses = _sensitivities(ground, arcs, cells) @ shapes
        flat = _roundness(losses) < _FLATTER * _roundness(shapes)
        # A thin cell also counts if it has little error along its length, where the k-d tree cuts.
        lengthwise = traces(losses @ shapes) / (traces(losses) * traces(shapes))
        flat |= (_roundness(shapes) < _FLATTER**2) & (lengthwise < 0.5)
        if ground.p != 1:
            # A stray arc to another cluster makes a group look flat, so its arcs must agree.
            steps = _groups(arcs.steps, cells)
            flat &= (steps.mean(axis=1) ** 2).sum(axis=1) > _AGREED * traces(covariances(steps))
    return bool(flat.mean() > (_UNEVEN_FLAT_SHARE if is_uneven else _FLAT_SHARE))


def leading_vectors(matrices: Floats) -> Floats:
    """Approximate each matrix's first eigenvector by a column of its eighth power."""
    for _ in range(3):
        matrices = matrices / traces(matrices)[:, None, None]
        matrices = matrices @ matrices
    return matrices[np.arange(len(matrices)), :, np.einsum("naa->na", matrices).argmax(axis=1)]


def cut_cells(ground: Ground, points: Floats, size: int, arcs: Arcs) -> Integers:
    """Return an order that halves each range of `size` points in the direction of most error."""
    axes, count = axes_of(ground, points), len(points) // size
    cells = points[: count * size, :axes].reshape(count, size, axes) - arcs.places[:count, None]
    with np.errstate(all="ignore"):
        shapes = covariances(cells)
        normals = leading_vectors(_sensitivities(ground, arcs, np.arange(count)) @ shapes)
        widest = np.eye(axes)[np.einsum("naa->na", shapes).argmax(axis=1)]
        normals = np.where(np.isfinite(normals).all(axis=1, keepdims=True), normals, widest)
        halves = np.argpartition((cells @ normals[:, :, None])[:, :, 0], size // 2, axis=1)
    order = np.arange(len(points))
    order[: count * size] = (halves + size * np.arange(count)[:, None]).ravel()
    return order
