"""Fitting the tree's cells to their points, and their planes to the potentials."""

import numpy as np

from ...geometry.metrics import Ground
from ...runtime.jit import Floats, kernel
from ...runtime.simd import WIDTH
from .cells import FLOOR, INTERCEPT, LEAF, MOST_SHAPED_AXES, Extras, Tree
from .planes import fit_bends, fit_heights, fit_slopes
from .shapes import fit_box, fit_rod, fit_strip
from .sphere import fit_sphere_rod

# With more axes, a leaf has too few points to fit a plane to.
_MOST_PLANE_AXES = 8
# Keeps planes tangent to the sphere, where points do not spread along the normal.
_SPHERE_RIDGE = 1e-3
# Strips make bounds twice as dear. They pay if this share of the leaves are thin.
_THIN_SHARE = 0.1


@kernel
def _fit(
    tree: Tree, extras: Extras, ground: Ground, shapes: bool, system: Floats, cell: Floats
) -> int:
    """Fit the shapes of all cells, or else their planes. Returns how many leaves are thin."""
    size, thin = tree.columns.shape[1], 0
    ridge = _SPHERE_RIDGE if ground.is_spherical else 0.0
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
                if extras is not None and tree.has_strips:
                    thin += fit_strip(tree, cell, start, stop) and span == LEAF
            elif extras is not None and tree.has_rods and ground.is_spherical:
                fit_slopes(tree, cell, start, stop, ridge, system)
                fit_sphere_rod(tree, ground.radius, cell, start, stop, system)
            else:
                if extras is not None and tree.has_bends:
                    fit_bends(tree, cell, start, stop, system)
                if tree.axes <= _MOST_PLANE_AXES:
                    fit_slopes(tree, cell, start, stop, ridge, system)
                slack = 0.0
                if extras is not None and tree.has_rods:
                    slack = fit_rod(tree, cell, start, stop)
                fit_heights(tree, cell, start, stop)
                cell[INTERCEPT] -= slack
            for at in range(cell.size):
                tree.groups[group, at, lane] = cell[at]
        span *= WIDTH
    return thin


def _room(tree: Tree) -> tuple[Floats, Floats]:
    return np.empty((_MOST_PLANE_AXES + 1, _MOST_PLANE_AXES + 2)), np.empty(tree.groups.shape[1])


def can_be_shaped(tree: Tree, ground: Ground) -> bool:
    """Tell whether cells can have strips or rods, and for p = 2 bends."""
    return ground.norm == 2.0 and tree.axes <= MOST_SHAPED_AXES


def with_shapes(tree: Tree, ground: Ground, is_shaped: bool) -> Tree:
    """Fit every cell's box and, if asked, its strip. Settles which bounds the tree will give."""
    has_rods = is_shaped and ground.p == 1.0
    tried = tree._replace(has_strips=is_shaped and not has_rods and ground.space.is_flat)
    thin = _fit(tried, is_shaped or None, ground, True, *_room(tree))
    return tree._replace(
        has_strips=thin * LEAF > _THIN_SHARE * len(tree.points),
        has_rods=has_rods,
        has_bends=is_shaped and ground.is_euclidean and ground.p == 2.0,
    )


def fit_planes(tree: Tree, ground: Ground) -> None:
    """Bring every cell's floor and plane up to date with the potentials."""
    _fit(tree, tree.has_bends or tree.has_rods or None, ground, False, *_room(tree))
