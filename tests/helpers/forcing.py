"""Send small problems down the paths of large ones, by lowering private limits."""

from contextlib import nullcontext
from unittest import mock

from dchungarian._core.solvers import dense
from dchungarian._core.solvers.hungarian import conquest
from dchungarian._core.solvers.simplex import halves


def dense_limit(points):
    return mock.patch.object(dense, "DENSE_POINTS", points)


def smallest_task(points):
    """Let cells of this size be solved apart, and a root of twice as many be halved."""
    return mock.patch.multiple(
        conquest, _SMALLEST_CELL=points // 4, _SMALLEST_TASK=points, _FEWEST_TO_HALVE=1
    )


def any_halves(is_wanted):
    """Let the simplex method begin in halves, however small and however many arcs cross."""
    if not is_wanted:
        return nullcontext()
    return mock.patch.multiple(halves, _FEWEST=0, _STEP=1, _MOST_ACROSS=1, _LEAST_SHARE=1e-9)
