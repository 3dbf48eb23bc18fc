"""Lower bounds on the distance between two clouds, from a short sketch of each.

A projection that stretches no distance gives a problem on a line, whose cost is a lower bound. On
the line, cut each cloud into bins of equal mass. By Jensen's inequality, the p-mean of the
differences between bin means is a lower bound too. A sketch holds those means for eight directions.
We take the larger of two bounds: that of the best direction, and the sum over all directions
divided by `frame`, an upper bound on this sum for a step of unit length.

If only a share s of the mass moves, its part at rank t lies between its cloud's quantiles t and t +
1 - s. Then only the gap between two such intervals counts.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.ground import TINY, power
from ..geometry.metrics import Ground
from ..runtime.jit import Floats, Integers, inline, kernel
from ..runtime.samples import middle_of, sample_of
from ..runtime.simd import WIDTH, Lanes, larger, least, load, repeat, total
from .packed import Packed

# Bins in a sketch, which then takes 1.5 kB.
_BINS = 24
# Directions are chosen from at most about this many points.
_SAMPLE = 2000
# An axis with under this share of the widest one's spread seldom gives the best bound by itself.
_MAIN_SPREAD = 0.25
# Added to every spread, so that no random combination of axes is zero.
_LEAST_SPREAD = 1e-9
# More than the relative error of each term of a projection or of a bin mean.
_ROUNDING = 2.0**-48
# Bounds are lowered by this fraction, which is more than the error of a solve.
_MARGIN = 1e-9


class View(NamedTuple):
    """The centre of the projections, their directions as columns, and the divisor of their sum."""

    centre: Floats
    directions: Floats
    frame: float


class Sketches(NamedTuple):
    """Bin means, with shape (clouds, bins, directions), and for each cloud their worst error."""

    means: Floats
    errors: Floats


def _principal_directions(deltas: Floats) -> Floats:
    """Return the principal axes of centred points, then random combinations of all their axes."""
    _, spreads, basis = np.linalg.svd(deltas / (np.abs(deltas).max() or 1.0), full_matrices=False)
    mixes = np.random.default_rng(0).normal(size=(len(spreads), WIDTH))
    mixes *= spreads[:, None] + _LEAST_SPREAD
    return np.hstack([basis[spreads > _MAIN_SPREAD * spreads[0]].T, basis.T @ mixes])[:, :WIDTH]


def view_of(ground: Ground, packed: Packed) -> View:
    """Choose directions along which the clouds spread, each of dual norm 1."""
    sample = ground.space.flattened(sample_of(packed.points, _SAMPLE), ground.norm)[0]
    centre, axes = middle_of(sample), sample.shape[1]
    if axes <= 2:
        angles = np.arange(WIDTH) * np.pi / WIDTH * (axes - 1)
        directions = np.array([np.cos(angles), np.sin(angles)])[:axes]
    else:
        directions = _principal_directions(sample / 2 - centre / 2)
    if ground.norm == 1:
        largest = np.abs(directions).max(axis=0)
        directions = np.sign(directions) if axes > 2 else directions / largest
        return View(centre, directions, float((np.abs(directions) ** ground.p).sum(axis=1).max()))
    directions = directions / np.linalg.norm(directions, 1 / (1 - 1 / ground.norm), axis=0)
    if ground.norm != 2:
        return View(centre, directions, float(WIDTH))
    stretch = float(np.linalg.norm(directions, 2))
    return View(centre, directions, stretch ** min(ground.p, 2) * WIDTH ** max(1 - ground.p / 2, 0))


@kernel
def _fill_bins(values: Floats, order: Integers, shares: Floats, means: Floats) -> None:
    for direction in range(WIDTH):
        at, room = 0, 1.0
        for rank in range(shares.size):
            point = order[rank, direction]
            left = shares[point] * _BINS
            while left > room and at < _BINS - 1:
                means[at, direction] += room * values[point, direction]
                at, left, room = at + 1, left - room, 1.0
            means[at, direction] += left * values[point, direction]
            room -= left


def sketches_of(ground: Ground, view: View, packed: Packed) -> Sketches:
    count, axes = len(packed.even), view.centre.size
    means, shares = np.zeros((count, _BINS, WIDTH)), packed.shares()
    points, error = ground.space.flattened(packed.points, ground.norm)
    with np.errstate(over="ignore", invalid="ignore"):
        deltas = points - view.centre
        values = np.einsum("ij,jk->ik", deltas, view.directions, order="C")
        radii = np.maximum.reduceat(np.abs(deltas).sum(axis=1), packed.starts[:-1])
    for cloud in range(count):
        rows = packed.rows(cloud)
        _fill_bins(values[rows], values[rows].argsort(axis=0), shares[rows], means[cloud])
    errors = radii * (_ROUNDING * _BINS * (packed.sizes + axes + _BINS))
    return Sketches(means, errors + error + TINY)


@inline
def _gaps(own: Floats, other: Floats, at: int, shift: int) -> Lanes:
    """Return max(own[at] - other[at + shift], other[at] - own[at + shift]) for each direction."""
    above = load(own, (at, 0)) - load(other, (at + shift, 0))
    return larger(above, load(other, (at, 0)) - load(own, (at + shift, 0)))


@kernel
def lower_bounds(
    p: float,
    share: float,
    frame: float,
    queries: Sketches,
    query: int,
    fitted: Sketches,
    out: Floats,
) -> None:
    """Bound the distance from one cloud to each of the others. Where floats overflow, it is 0."""
    shift = math.ceil((1.0 - share) * _BINS)
    for cloud in range(out.size):
        error = queries.errors[query] + fitted.errors[cloud]
        widest, sums = repeat(0.0), repeat(0.0)
        for at in range(_BINS - shift):
            gaps = _gaps(queries.means[query], fitted.means[cloud], at, shift)
            widest = larger(gaps, widest)
        unit = -least(0.0 - widest)
        for at in range(_BINS - shift):
            gaps = _gaps(queries.means[query], fitted.means[cloud], at, shift)
            sums += power(larger(gaps - error, 0.0) * (1.0 / unit), p)
        bound = unit * (max(-least(0.0 - sums), total(sums) / frame) / _BINS) ** (1 / p)
        out[cloud] = bound * (1.0 - _MARGIN) if bound < np.inf else 0.0
