"""The barycentre of clouds under W_2, on a fixed number of points (Cuturi and Doucet, 2014).

A step finds the exact plan to each cloud, and moves every point to the mean of its partners in all
of them. Neither half can raise the mean squared distance, so the steps end in a local minimum.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..runtime.jit import Floats
from .packed import Packed
from .pulls import Each, all_pulls, is_short_move

# A reference for embedding is good enough after this many steps, on this many of the clouds.
_REFERENCE_STEPS, _REFERENCE_CLOUDS = 8, 100


def weighted_mean(shares: Floats, means: Floats) -> Floats:
    """Add up the clouds' `means` by their shares, in an order that no library's threads change."""
    return np.einsum("c,cpd->pd", shares, means)


def root_mean_square(shares: Floats, distances: Floats) -> float:
    """Return the root of the objective, which overflows only if a distance does."""
    unit = distances.max() or 1.0
    return float(unit * np.sqrt((shares * (distances / unit) ** 2).sum()))


def has_settled(before: float, now: float, tol: float) -> bool:
    """Tell from two roots of an objective whether it fell by no more than the share `tol`."""
    return now == 0 or (before < np.inf and now >= before * max(1 - tol, 0.0) ** 0.5)


def first_points(clouds: Packed, shares: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw points of all the clouds by mass, and repeat none more often than its mass asks."""
    order = rng.permutation(len(clouds.points))
    ends = (clouds.shares() * shares.repeat(clouds.sizes))[order].cumsum()
    return clouds.points[order[ends.searchsorted((np.arange(count) + 0.5) / count * ends[-1])]]


def steps_from(
    points: Floats, masses: Floats, clouds: Packed, shares: Floats, each: Each
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, without end, each step's new points and the clouds' distances before it."""
    pulls = None
    while True:
        pulls = all_pulls(points, masses, clouds, pulls, each)
        old, points = points, weighted_mean(shares, pulls.means)
        yield points, pulls.distances
        pulls = pulls if is_short_move(old, points) else None


def barycentre(
    points: Floats,
    clouds: Packed,
    shares: Floats,
    stop: tuple[int, float],
    each: Each,
    advance: Callable[[int], object] = int,
) -> Floats:
    """Move points of equal mass to a barycentre. `stop` has the most steps, and the tolerance."""
    (most, tol), before = stop, np.inf
    steps = steps_from(points, np.ones(len(points)), clouds, shares, each)
    for _ in range(most):
        points, distances = next(steps)
        advance(1)
        if has_settled(before, before := root_mean_square(shares, distances), tol):
            break
    return points


def reference_for(
    clouds: Packed, weights: Floats, count: int, rng: np.random.Generator, each: Each
) -> Floats:
    """Return a rough barycentre of `count` points. Any would do, but a central one errs least."""
    if weights.size > _REFERENCE_CLOUDS:
        draws = rng.choice(weights.size, _REFERENCE_CLOUDS, p=weights / weights.sum())
        chosen, counts = np.unique(draws, return_counts=True)
        clouds, weights = clouds.take(chosen), counts.astype(float)
    shares = weights / weights.sum()
    points = first_points(clouds, shares, count, rng)
    return barycentre(points, clouds, shares, (_REFERENCE_STEPS, 1e-3), each)
