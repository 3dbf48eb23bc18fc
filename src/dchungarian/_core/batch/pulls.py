"""Where the exact plans from a few points to many clouds take those points, for p = 2."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry.metrics import Ground, ground_of
from ..problem.partners import mean_partners
from ..problem.size import Limits, limits_for
from ..problem.types import Optimum
from ..runtime.jit import Floats, Integers, allocating_kernel, own_layout
from ..runtime.run import Run
from ..small.points import WHOLE_MASS, solve_points
from .packed import Packed, runs_of
from .plans import by_driver

SQUARED = ground_of("euclidean", 2)
# A chunk of clouds has about this many points, which is a hundredth of a second of work.
CHUNK_POINTS = 20_000
# Potentials are a better start than Sinkhorn's while a centre's points move by under this share of
# their spread. After a long move they are several times slower.
_SHORT_MOVE = 0.06
# Returns `work(*chunk, run)` for each chunk, in order, on whichever workers the caller has.
Each = Callable[[Callable[..., Any], list[Any]], list[Any]]


def on_threads(run: Run) -> Each:
    """Share out chunks among the threads of one run."""

    def each(work: Callable[..., Any], chunks: list[Any]) -> list[Any]:
        results = chunks.copy()

        def solve(at: int, _: int) -> None:
            results[at] = work(*chunks[at], run.for_one_thread())

        run.threads.each(solve, range(len(chunks)))
        return results

    return each


class Pulls(NamedTuple):
    """For each cloud: its W_2 distance to a centre, and for each point x of that centre two things.

    `means` has the mean t of x's partners. `rests` has x's potential less |x - t|². That hardly
    changes when x moves, so it starts the next solve, which is then 1.4 times as fast.
    """

    distances: Floats
    means: Floats
    rests: Floats

    def part(self, clouds: range) -> "Pulls":
        return Pulls(*(field[clouds.start : clouds.stop] for field in self))


def is_short_move(old: Floats, new: Floats) -> bool:
    """Tell whether the pulls on a centre are still a good start. A common shift does no harm."""
    with np.errstate(all="ignore"):
        return bool((new - old).var(axis=0).sum() <= _SHORT_MOVE**2 * new.var(axis=0).sum())


def unknown_pulls(count: int, points: Floats) -> Pulls:
    """Return the pulls of clouds that have not been solved yet, whose distances are NaN."""
    shape = count, *points.shape
    return Pulls(np.full(count, np.nan), np.zeros(shape), np.zeros(shape[:2]))


@allocating_kernel
def _squares(points: Floats, others: Floats) -> Floats:
    squares = np.zeros(len(points))
    for row in range(len(points)):
        for axis in range(points.shape[1]):
            squares[row] += (points[row, axis] - others[row, axis]) ** 2
    return squares


@allocating_kernel
def _write(found: Optimum, centre: Floats, cloud: Floats, pulls: Pulls, at: int) -> None:
    means = mean_partners(found.rows, found.columns, found.masses, cloud, len(centre))
    squares = _squares(centre, means)
    for row in range(len(centre)):
        pulls.rests[at, row] = found.u[row] - squares[row]
        for axis in range(centre.shape[1]):
            pulls.means[at, row, axis] = means[row, axis]


@allocating_kernel
def _small_pulls(
    ground: Ground,
    centre: Floats,
    masses: Floats,
    clouds: Packed,
    chosen: Integers,
    pulls: Pulls,
    limits: Limits,
) -> None:
    """Solve the `chosen` clouds. Those that the driver must take get a distance of NaN."""
    for at in chosen:
        rows, start = slice(clouds.starts[at], clouds.starts[at + 1]), masses[:0]
        if not np.isnan(pulls.distances[at]):
            start = _squares(centre, pulls.means[at])
            for row in range(start.size):
                start[row] += pulls.rests[at, row]
        pair = centre, masses, clouds.points[rows], clouds.weights[rows]
        found, distance = solve_points(ground, pair, WHOLE_MASS, start, limits)
        pulls.distances[at] = distance if found.rows.size else np.nan
        if found.rows.size:
            _write(found, centre, clouds.points[rows], pulls, at)


def renew(
    pulls: Pulls, centre: Floats, masses: Floats, clouds: Packed, chosen: Integers, run: Run
) -> None:
    """Solve from a centre to the `chosen` clouds, from their `pulls` on, and replace those."""
    centre, masses = own_layout(centre), own_layout(masses)
    limits = limits_for(SQUARED, centre.shape[1])
    run.threads.checkpoint()
    _small_pulls(SQUARED, centre, masses, clouds, chosen, pulls, limits)
    for at in chosen[np.isnan(pulls.distances[chosen])].tolist():
        cloud, weights = (part[clouds.rows(at)] for part in clouds[:2])
        found, pulls.distances[at] = by_driver(SQUARED, (centre, masses, cloud, weights), run)
        _write(found, centre, cloud, pulls, at)


def pulls_on(centre: Floats, masses: Floats, clouds: Packed, last: Pulls | None, run: Run) -> Pulls:
    """Return the pulls of one chunk of clouds."""
    count = len(clouds.even)
    pulls = unknown_pulls(count, centre) if last is None else Pulls(*map(np.array, last))
    renew(pulls, centre, masses, clouds.writable(), np.arange(count), run)
    return pulls


def chunks_for(clouds: Packed, centre: Floats) -> list[range]:
    """Cut clouds into chunks. They do not depend on the number of workers."""
    return runs_of(clouds.sizes + len(centre), CHUNK_POINTS)


def all_pulls(
    centre: Floats, masses: Floats, clouds: Packed, last: Pulls | None, each: Each
) -> Pulls:
    """Return the pulls of all clouds on one centre."""
    parts = chunks_for(clouds, centre)
    chunks = [(centre, masses, clouds.part(part), last and last.part(part)) for part in parts]
    return Pulls(*map(np.concatenate, zip(*each(pulls_on, chunks), strict=True)))
