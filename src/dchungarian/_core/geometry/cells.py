"""Cutting cells along the transport.

Merging two points loses the difference between their costs to the partners that they compete for.
That is not their distance. With p = 1 it is next to nothing along an arc, however long, and with
any p it is small in a direction in which the partners hardly spread. So a coarse plan tells in
which direction to halve each cell, and cells become long and thin where that loses least.

A cell's *sensitivity* is a matrix S such that merging points a step v apart loses about √(vᵀSv).
Cells only steer the search: no cut can change the optimum.
This gains 4.6 times with p = 1 between normal clouds that lie far apart.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers
from .metrics import Ground, axes_of

# With more axes, few neighbours cannot tell a direction.
_MOST_AXES = 4
# Smaller problems are solved sooner than cut.
_FEWEST_POINTS = 4096
# Cutting starts only while cells hold at least this many points.
_SMALLEST_CELL = 8
# A cell's likely partners are those of a group of this many neighbouring cells.
_GROUP = 4
# A cell's own arc counts this many times the group's mean in the direction of its transport.
_OWN_WEIGHT = 3.0
# Cutting pays if a share of the sampled cells are this much flatter to the cost than in space.
# Between two samples of one distribution, none are.
_SAMPLE, _FLAT_SHARE, _FLATTER = 256, 0.15, 0.04
# A group's arcs agree if their squared mean is this many times their variance.
_AGREED = 4.0
# Masses are uneven if their logarithms deviate by this much in a group, as in a photograph. A long
# cell then pools unlike places, which pays only if nearly all cells are flat (1.8 times on photos).
_UNEVEN, _UNEVEN_FLAT_SHARE = 0.1, 0.97


class Arcs(NamedTuple):
    """Each coarse node's place, the mean step from there to its partners, and its mass."""

    places: Floats
    steps: Floats
    masses: Floats


def can_cut(ground: Ground, a: Floats, b: Floats, coarse: tuple[int, int]) -> bool:
    """Tell whether the cells of a level with `coarse` nodes are worth a look."""
    fewest = max(_FEWEST_POINTS, _SMALLEST_CELL * sum(coarse))
    is_large = len(a) + len(b) >= fewest and min(coarse) >= _GROUP
    return is_large and ground.norm == 2 and axes_of(ground, a) <= _MOST_AXES


def mean_arcs(
    ground: Ground, own: Floats, other: Floats, rows: Integers, columns: Integers, shares: Floats
) -> Arcs:
    """Average the arcs from `own[rows]` to `other[columns]`. A node with none gets NaN."""
    axes, count = axes_of(ground, own), len(own)
    masses = np.bincount(rows, shares, count).astype(float)
    places, moves = own[:, :axes], other[columns, :axes] - own[rows, :axes]
    with np.errstate(all="ignore"):
        sums = np.column_stack([np.bincount(rows, shares * move, count) for move in moves.T])
        steps = ground.space.tangent(sums / masses[:, None], places)
    return Arcs(places, steps, masses)


def _covariances(groups: Floats) -> Floats:
    deltas = groups - groups.mean(axis=1, keepdims=True)
    return deltas.transpose(0, 2, 1) @ deltas / groups.shape[1]


def _traces(matrices: Floats) -> Floats:
    return np.einsum("naa->n", matrices)


def _roundness(matrices: Floats) -> Floats:
    """Return about the ratio of each matrix's second eigenvalue to its first, where that is low."""
    return 0.5 - 0.5 * np.einsum("nab,nba->n", matrices, matrices) / _traces(matrices) ** 2


def _groups(rows: Floats, cells: Integers) -> Floats:
    firsts = np.minimum(cells // _GROUP * _GROUP, len(rows) - _GROUP)
    return rows[firsts[:, None] + np.arange(_GROUP)]


def _sensitivities(ground: Ground, arcs: Arcs, cells: Integers) -> Floats:
    """Carry the spread of the partners through the cost's second derivative, up to a factor.

    For p = 1 that vanishes along the arc, and what remains there comes from the fan of directions.
    """
    steps = _groups(arcs.steps, cells)
    spread = _covariances(_groups(arcs.places, cells) + steps)
    if ground.p == 2:
        return spread
    mean = steps.mean(axis=1)
    ray = mean + _OWN_WEIGHT * arcs.steps[cells]
    ray /= np.linalg.norm(ray, axis=1, keepdims=True)
    along = ray[:, :, None] * ray[:, None, :]
    across = _traces(spread) - np.einsum("nab,nab->n", spread, along)
    bend = np.eye(ray.shape[1]) + (ground.p - 2) * along
    fan = across * np.minimum(across / (mean**2).sum(axis=1), 1.0) * min(abs(ground.p - 2), 1) ** 2
    return bend @ spread @ bend + fan[:, None, None] * along


def are_uneven(arcs: Arcs) -> bool:
    """Tell whether neighbouring cells differ much in mass."""
    groups = _groups(arcs.masses, np.arange(0, arcs.masses.size, _GROUP))
    groups = groups[groups.all(axis=1)]
    return bool(groups.size and np.log(groups).std(axis=1).mean() > _UNEVEN)


def are_flat(ground: Ground, arcs: Arcs, is_uneven: bool) -> bool:
    """Tell whether many cells have points that the cost tells apart in one direction only."""
    cells = np.arange(0, len(arcs.places), 1 + len(arcs.places) // _SAMPLE)
    with np.errstate(all="ignore"):
        shapes = _covariances(_groups(arcs.places, cells))
        losses = _sensitivities(ground, arcs, cells) @ shapes
        flat = _roundness(losses) < _FLATTER * _roundness(shapes)
        # Or a thin cell loses next to nothing along its length, where the k-d tree cuts it.
        lengthwise = _traces(losses @ shapes) / (_traces(losses) * _traces(shapes))
        flat |= (_roundness(shapes) < _FLATTER**2) & (lengthwise < 0.5)
        if ground.p != 1:
            # A stray arc to another cluster makes a group look flat, so its arcs must agree.
            steps = _groups(arcs.steps, cells)
            flat &= (steps.mean(axis=1) ** 2).sum(axis=1) > _AGREED * _traces(_covariances(steps))
    return bool(flat.mean() > (_UNEVEN_FLAT_SHARE if is_uneven else _FLAT_SHARE))


def _leading_vectors(matrices: Floats) -> Floats:
    """Approximate each matrix's first eigenvector by a column of its eighth power."""
    for _ in range(3):
        matrices = matrices / _traces(matrices)[:, None, None]
        matrices = matrices @ matrices
    return matrices[np.arange(len(matrices)), :, np.einsum("naa->na", matrices).argmax(axis=1)]


def cut_cells(ground: Ground, points: Floats, size: int, arcs: Arcs) -> Integers:
    """Return an order that halves each range of `size` points where merging would lose most."""
    axes, count = axes_of(ground, points), len(points) // size
    cells = points[: count * size, :axes].reshape(count, size, axes) - arcs.places[:count, None]
    with np.errstate(all="ignore"):
        shapes = _covariances(cells)
        normals = _leading_vectors(_sensitivities(ground, arcs, np.arange(count)) @ shapes)
        widest = np.eye(axes)[np.einsum("naa->na", shapes).argmax(axis=1)]
        normals = np.where(np.isfinite(normals).all(axis=1, keepdims=True), normals, widest)
        halves = np.argpartition((cells @ normals[:, :, None])[:, :, 0], size // 2, axis=1)
    order = np.arange(len(points))
    order[: count * size] = (halves + size * np.arange(count)[:, None]).ravel()
    return order
