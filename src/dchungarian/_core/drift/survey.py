"""Rough geometry of the pooled rows as points: axes, neighbours and cells. All of it is blind."""

from typing import NamedTuple

import numpy as np

from ..geometry.kd_order import kd_order
from ..runtime.jit import Floats, Integers
from ..runtime.threads import batches

# Neighbours and cells are found on at most this many principal axes.
_MOST_AXES = 32
# The axes and the centres of cells come from this many rows, and the centres take a few steps.
_SAMPLE, _STEPS = 4000, 5
# Each row has this many neighbours. They are exact up to `_EXACT` rows, and beyond that are sought
# only in the row's own cell of a k-d tree, which has about `_CELL` rows.
NEIGHBOURS, _EXACT, _CELL = 24, 2500, 768
# A row's isolation is its distance to this neighbour.
_ISOLATION = 5


class Survey(NamedTuple):
    """Points on their principal axes, their nearest `neighbours`, and the `squares` to those.

    `by_cell` lists the rows so that neighbours come close together, which suits the cache. The
    last three say how far out each lies: from the centre, from its neighbours, and from the centre
    once all axes have one spread, which shows the rows that break a linear relation.
    """

    points: np.ndarray
    neighbours: Integers
    squares: np.ndarray
    by_cell: Integers
    from_centre: Floats
    from_neighbours: Floats
    from_plane: Floats


def _squares(points: Floats, others: Floats) -> Floats:
    """Return the squared distances, less each row's own squared norm."""
    squares = points @ (-2 * others.T)
    squares += np.einsum("ij,ij->i", others, others)
    return squares


def squares_between(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the squared distances."""
    return np.maximum(_squares(points, others) + np.einsum("ij,ij->i", points, points)[:, None], 0)


def _nearest(points: np.ndarray, order: Integers) -> tuple[Integers, np.ndarray, Integers]:
    """Find each row's neighbours. Ties go by `order`, which is random."""
    count = min(NEIGHBOURS, len(points) - 1)
    neighbours = np.empty((len(points), count), np.int32)
    squares = np.empty((len(points), count), np.float32)
    cells = [order]
    if len(points) > _EXACT:
        ranks = kd_order(np.ascontiguousarray(points[order], float), points.shape[1], lambda: None)
        cells = np.array_split(order[ranks], len(points) // _CELL)
    for rows in cells:
        local = points[rows] - points[rows[0]]
        found = _squares(local, local)
        np.fill_diagonal(found, np.inf)
        places = found.argpartition(count - 1, axis=1)[:, :count]
        near = np.take_along_axis(found, places, 1)
        ranked = near.argsort(axis=1)
        neighbours[rows] = rows[np.take_along_axis(places, ranked, 1)]
        squares[rows] = np.take_along_axis(near, ranked, 1) + (local**2).sum(axis=1)[:, None]
    return neighbours, squares, np.concatenate(cells)


def survey_of(points: Floats, rng: np.random.Generator) -> Survey:
    """Survey the rows. Wherever their order could count, a random one is used."""
    order = rng.permutation(len(points))
    sample = points[order[:_SAMPLE]].astype(np.float64)
    centre = sample.mean(axis=0)
    variances, axes = np.linalg.eigh((sample - centre).T @ (sample - centre) / len(sample))
    variances, axes = variances[::-1], axes[:, ::-1].astype(np.float32)
    inverse = (1 / (variances + 1e-4 * variances[0] + 1e-30)).astype(np.float32)
    # BLAS may round a row by its place in the array, so the rows pass through it in random order.
    turned = np.empty((len(points), min(len(axes), _MOST_AXES)), np.float32)
    far = np.empty((2, len(points)))
    for rows in batches(order):
        block = (points[rows] - centre.astype(np.float32)) @ axes
        turned[rows], squares = block[:, :_MOST_AXES], block**2
        far[:, rows] = squares.sum(axis=1), (squares * inverse).sum(axis=1)
    neighbours, squares, by_cell = _nearest(turned, order)
    isolation = squares[:, min(_ISOLATION, squares.shape[1]) - 1]
    return Survey(turned, neighbours, squares, by_cell, far[0], isolation, far[1])


def cells_of(points: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Return each row's cell, after a few steps of k-means."""
    order = rng.permutation(len(points))
    sample = points[order[:_SAMPLE]]
    centres = sample[:count]
    for _ in range(_STEPS):
        is_member = _squares(sample, centres).argmin(axis=1) == np.arange(len(centres))[:, None]
        members = is_member[is_member.any(axis=1)].astype(np.float32)
        centres = members @ sample / members.sum(axis=1, keepdims=True)
    cells = np.empty(len(points), np.int32)
    for rows in batches(order):
        cells[rows] = _squares(points[rows], centres).argmin(axis=1)
    return cells
