"""Send small problems down the paths of large ones, by lowering private limits."""

from contextlib import ExitStack
from unittest import mock

from dchungarian._core.pricing import points as pricing
from dchungarian._core.problem import size
from dchungarian._core.solvers.hungarian import conquest


def table_up_to(points):
    """A table of sizes in which the largest small problem has this many points in all."""
    return dict.fromkeys(size.TABLE, (size.entries_in(points // 2, points // 2),) * 3)


def dense_limit(points):
    return mock.patch.object(size, "TABLE", table_up_to(points))


def smallest_task(points):
    """Let cells of this size be solved apart."""
    return mock.patch.multiple(conquest, _SMALLEST_CELL=points // 4, _SMALLEST_TASK=points)


def search_by(kind):
    """Let every pricer of points take the "tree", the "scan", or the scan begun from a tree."""
    if kind == "tree":
        return mock.patch.object(pricing, "_SETUP", float("inf"))
    if kind == "scan":
        return mock.patch.object(pricing, "_SETUP", -float("inf"))

    def scan_time(pricer, _):
        return -1 if hasattr(pricer, "search") else float("inf")

    stack = ExitStack()
    stack.enter_context(mock.patch.object(pricing.PointPricer, "_scan_time", scan_time))
    stack.enter_context(mock.patch.object(pricing, "_FEWEST_TO_SWITCH", 0))
    return stack
