"""Our solver behind the three compiled functions through which POT solves every exact problem.

POT has checked the shapes and made everything float64 by then. Each function takes POT's arguments
and gives its results, or raises one of `REFUSALS`. There is no iteration cap, and no warm start.
"""

import math
from typing import Any

import numpy as np

from .._core.arithmetic.masses import as_counts
from .._core.costs.matrix import MatrixCost
from .._core.driver.optimum import Options, move_all
from .._core.pricing.matrix.sparse import matrix_of_arcs
from .._core.problem import size
from .._core.problem.cost import Cost
from .._core.problem.types import Optimum
from .._core.runtime.jit import Floats, Integers, own_layout
from .._core.small.entries import solve_into
from .._input.arrays import entries_of
from .._input.weights import check_masses
from ._lazy.formula import Formula

REFUSALS = ValueError, ArithmeticError
# POT's result code for an optimal plan.
_OPTIMAL = 1
_OPTIONS = Options()


def _solved(cost: Cost, a: Floats, b: Floats) -> Optimum:
    if not min(cost.shape):
        raise ValueError("a side is empty")
    check_masses(a, "a")
    check_masses(b, "b")
    return move_all(cost, a, as_counts(own_layout(a), own_layout(b)), _OPTIONS)


def _as_arcs(found: Optimum) -> tuple[Any, ...]:
    ends = found.rows.astype(np.uint64), found.columns.astype(np.uint64)
    return *ends, found.masses, found.cost, found.u, found.v, _OPTIMAL


def emd_c(a: Floats, b: Floats, M: Floats, *unused: Any) -> tuple[Any, ...]:
    """Solve on a dense matrix. On a few rows, anything but the bare kernel would lose to POT."""
    values = M.ravel()
    values.setflags(False)  # type: ignore[call-arg]  # The keyword would cost 5% of the call.
    plan = np.zeros(M.shape)
    cost, u, v = solve_into(values, own_layout(a), own_layout(b), size.TABLE["stored"], plan)
    if math.isnan(cost):
        cost, rows, columns, masses, u, v, _ = _solved(MatrixCost(entries_of(M)), a, b)
        plan[rows, columns] = masses
    return plan, cost, u, v, _OPTIMAL


def emd_c_sparse(
    a: Floats, b: Floats, rows: Integers, columns: Integers, costs: Floats, *unused: Any
) -> tuple[Any, ...]:
    """Solve on a list of arcs."""
    places = rows.astype(np.intp), columns.astype(np.intp)
    matrix = matrix_of_arcs(costs, places, (a.size, b.size))
    return _as_arcs(_solved(MatrixCost(entries_of(matrix)), a, b))


def emd_c_lazy(
    a: Floats, b: Floats, x: Floats, y: Floats, metric: str = "sqeuclidean", *unused: Any
) -> tuple[Any, ...]:
    """Solve between points."""
    if metric not in ("sqeuclidean", "euclidean", "cityblock") or not (x.size and y.size):
        raise ValueError(f"POT has no lazy metric {metric!r}, or a cloud is empty")
    return _as_arcs(_solved(Formula(x, y, metric).for_solver(a, b)[0], a, b))
