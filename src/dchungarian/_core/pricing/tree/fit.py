"""Fitting the tree's cells to their points, and their planes to the potentials."""

import numpy as np

from ...geometry.metrics import Ground, has_chords
from ...runtime.jit import Floats, kernel
from ...runtime.simd import WIDTH
from .cells import FLOOR, INTERCEPT, LEAF, MOST_PLANE_AXES, MOST_SHAPED_AXES, Tree
from .planes import fit_bends, fit_heights, fit_slopes
from .shapes import fit_box, fit_rod, fit_strip

# Keeps planes tangent to the sphere, where points do not spread along the normal.
_SPHERE_RIDGE = 1e-3
# Strips double the time that a bound takes, so they are used only if this share of leaves are thin.
_THIN_SHARE = 0.1


@kernel
def _fit(tree: Tree, ground: Ground, shapes: bool, system: Floats, cell: Floats) -> int:
    """Fit the shapes of all cells, or else their planes. Returns how many leaves are thin."""
    size, thin = tree.columns.shape[1], 0
    ridge = _SPHERE_RIDGE if has_chords(ground) else 0.0
    first, span = tree.groups.shape[0], LEAF
    while first > 0:
        first = (first - 1) // WIDTH
        for index in range(((size - 1) // (span * WIDTH) + 1) * WIDTH):
            group, lane, start = first + index // WIDTH, index % WIDTH, index * span
            stop = min(start + span, size)
            for at in range(cell.size):
                cell[at] = tree.groups[group, at, lane]
            if start >= size:
                cell[FLOOR] = np.inf
            elif shapes:
                fit_box(tree, cell, start, stop)
                if tree.has_strips:
                    thin += fit_strip(tree, cell, start, stop) and span == LEAF
            else:
                if tree.has_bends:
                    fit_bends(tree, cell, start, stop, system)
                if tree.axes <= MOST_PLANE_AXES:
                    fit_slopes(tree, cell, start, stop, ridge, system)
                slack = fit_rod(tree, cell, start, stop) if tree.has_rods else 0.0
                fit_heights(tree, cell, start, stop)
                cell[INTERCEPT] -= slack
            for at in range(cell.size):
                tree.groups[group, at, lane] = cell[at]
        span *= WIDTH
    return thin


def _scratch(tree: Tree) -> tuple[Floats, Floats]:
    return np.empty((MOST_PLANE_AXES + 1, MOST_PLANE_AXES + 2)), np.empty(tree.groups.shape[1])


def can_be_shaped(tree: Tree, ground: Ground) -> bool:
    """Tell whether cells can have more than a box: rods if p = 1, or strips and bends if p = 2."""
    is_possible = ground.norm == 2 and ground.space.is_locally_flat
    return is_possible and tree.axes <= MOST_SHAPED_AXES and ground.p in (1, 2)


def with_shapes(tree: Tree, ground: Ground, is_shaped: bool) -> Tree:
    """Fit every cell's box and, if `is_shaped`, choose which tighter bounds the tree will use.

    Rods gain 1.3 to 1.6 times between a cloud and a shifted one. Strips gain 1.4 times between a
    thin slanted cloud and a round one. If one cloud is 1,000 times narrower, a solve widens it,
    but a certificate cannot, and bends make that 10 times as fast.
    """
    has_rods, has_bends = is_shaped and ground.p == 1, is_shaped and ground.p == 2
    thin = _fit(tree._replace(has_strips=has_bends), ground, True, *_scratch(tree))
    has_strips = thin * LEAF > _THIN_SHARE * len(tree.points)
    return tree._replace(has_strips=has_strips, has_rods=has_rods, has_bends=has_bends)


def fit_planes(tree: Tree, ground: Ground) -> None:
    """Refit every cell's least potential and its plane to the current potentials."""
    _fit(tree, ground, False, *_scratch(tree))
