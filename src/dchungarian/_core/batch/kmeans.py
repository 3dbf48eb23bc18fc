"""Lloyd's k-means for clouds under W_2, whose centres are barycentres.

A round gives each cloud its nearest centre, exactly, and then takes one step of each centre's
barycentre, on the plans that it has just found. W_2 is a metric, so Elkan's (2003) lower bounds
spare most other solves: a distance falls by no more than its centre has moved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .barycentre import has_settled, root_mean_square, weighted_mean
from .packed import Packed, pack
from .pairs import distances
from .pulls import SQUARED, Each, Pulls, chunks_for, is_short_move, renew

# A solve to another centre ends once that is shown to be this many times as far as the own. The
# margin spares it in the next rounds.
_FAR = 1.15


class Membership(NamedTuple):
    """Each cloud's centre, a lower bound on its distance to every centre, and its own's pulls."""

    labels: Integers
    lower: Floats
    pulls: Pulls


def packed_centres(centres: Floats) -> Packed:
    return pack([(centre, None) for centre in centres])


def _assigned(centres: Floats, clouds: Packed, last: Membership, run: Run) -> Membership:
    """Find the nearest centre of each cloud of one chunk."""
    labels, lower = last.labels.copy(), last.lower.copy()
    pulls, clouds = Pulls(*map(np.array, last.pulls)), clouds.writable()
    packed, masses = packed_centres(centres), np.ones(centres.shape[1])
    for label, centre in enumerate(centres):
        renew(pulls, centre, masses, clouds, np.flatnonzero(labels == label), run)
    nearest = pulls.distances.copy()
    lower[np.arange(labels.size), labels] = nearest
    for label in range(len(centres)):
        rows = np.flatnonzero(lower[:, label] < nearest)
        most = _FAR * nearest[rows]
        found = distances(SQUARED, clouds, rows, packed, np.full(rows.size, label), run, most=most)
        lower[rows, label] = np.minimum(found, most)
        nearer = found < nearest[rows]
        labels[rows[nearer]], nearest[rows[nearer]] = label, found[nearer]
    has_moved = labels != last.labels
    pulls.distances[has_moved] = np.nan  # Its last potentials are for other points.
    for label in np.unique(labels[has_moved]):
        chosen = np.flatnonzero(has_moved & (labels == label))
        renew(pulls, centres[label], masses, clouds, chosen, run)
    return Membership(labels, lower, pulls)


def _centres_of(members: Membership, weights: Floats) -> Floats:
    """Take a step for each centre. Those with no cloud move to the clouds that are served worst."""
    labels, lower, pulls = members
    worst, centres = iter(np.resize(np.argsort(-pulls.distances), lower.shape[1])), []
    for label in range(lower.shape[1]):
        if (rows := np.flatnonzero(labels == label)).size:
            centres.append(weighted_mean(weights[rows] / weights[rows].sum(), pulls.means[rows]))
        else:
            centres.append(pulls.means[next(worst)])
    return np.array(centres)


def _shifts(old: Floats, new: Floats) -> Floats:
    """Bound from above the distance by which each centre has moved."""
    shares = np.full(old[0].size, 1 / old.shape[1])
    return np.array([root_mean_square(shares, step.ravel()) for step in np.abs(new - old)])


def kmeans(
    clouds: Packed,
    weights: Floats,
    members: Membership,
    stop: tuple[int, float],
    each: Each,
    advance: Callable[[int], object],
) -> tuple[Floats, int]:
    """Return the centres and the number of rounds. `stop` has the most rounds, and the tolerance.

    The first `members` may have any labels, bounds of zero, and the pulls on one common reference.
    """
    (most, tol), before, shares = stop, np.inf, weights / weights.sum()
    centres, rounds = _centres_of(members, weights), 0
    members.pulls.distances[:] = np.nan  # The centres are far from the reference.
    while rounds < most:
        labels, lower, pulls = members
        chunks = [
            (centres, clouds.part(part), Membership(labels[part], lower[part], pulls.part(part)))
            for part in chunks_for(clouds, centres[0])
        ]
        found, bounds, parts = zip(*each(_assigned, chunks), strict=True)
        pulls = Pulls(*map(np.concatenate, zip(*parts, strict=True)))
        members = Membership(np.concatenate(found), np.concatenate(bounds), pulls)
        old, centres, rounds = centres, _centres_of(members, weights), rounds + 1
        members.lower[:] -= _shifts(old, centres)
        advance(1)
        if has_settled(before, before := root_mean_square(shares, pulls.distances), tol):
            break
        pulls.distances[~np.array(list(map(is_short_move, old, centres)))[members.labels]] = np.nan
    return centres, rounds
