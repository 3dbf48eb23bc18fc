"""Send small problems down the paths of large ones, by lowering private limits."""

from unittest import mock

from dchungarian._core.problem import size as small
from dchungarian._core.solvers.hungarian import conquest


def dense_limit(points):
    return mock.patch.object(small, "DENSE_POINTS", points)


def smallest_task(points):
    """Let cells of this size be solved apart."""
    return mock.patch.multiple(conquest, _SMALLEST_CELL=points // 4, _SMALLEST_TASK=points)
