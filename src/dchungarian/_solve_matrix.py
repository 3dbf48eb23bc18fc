"""The door to the solvers for a stored cost matrix."""

from typing import Any

import numpy as np

from ._core.arithmetic.masses import RESIDUE
from ._core.driver.small_matrix import solve_small_matrix
from ._core.driver.stored import MatrixOptimum, complete_potentials, solve_stored
from ._core.pricing.matrix.entries import Entries
from ._core.pricing.matrix.sparse import SparseEntries
from ._core.pricing.matrix.strided import StridedEntries, flat_view
from ._core.problem.types import Sides
from ._core.runtime.jit import Floats
from ._core.runtime.memory import own_layout
from ._core.runtime.run import Run
from ._core.solvers import dense
from ._input.arrays import as_floats, is_sparse, require_finite
from ._input.options import check_jobs

__all__ = ["MatrixOptimum", "entries_of", "residue_of", "solve_matrix"]

# Sums of weights may be off by this many roundings of the weights' own type.
_ROUNDINGS = 4


def _as_matrix(costs: Any) -> Any:
    """Return a sparse matrix or a plain array of real numbers, which is `costs` if that is one."""
    if type(costs) is not np.ndarray or costs.dtype.kind != "f":
        if isinstance(costs, np.ndarray) and costs.dtype.kind == "f" and not np.ma.is_masked(costs):
            costs = np.asarray(costs)
        elif not is_sparse(costs):
            costs = as_floats(costs, "the cost matrix")
        elif costs.dtype.kind == "c":
            raise TypeError("the cost matrix holds complex numbers; pass real ones")
    if costs.ndim != 2 or 0 in costs.shape:
        raise ValueError(
            f"the cost matrix must have two axes, neither empty, but its shape is {costs.shape}"
        )
    return costs


def entries_of(costs: Any) -> Entries:
    """Return the entries of a dense or sparse matrix. They are not read yet."""
    costs = _as_matrix(costs)
    return SparseEntries.of(costs) if is_sparse(costs) else StridedEntries.of(costs)


def _as_weights(given: Any, name: str, count: int, kind: str) -> Floats:
    weights = np.ones(count) if given is None else own_layout(as_floats(given, name))
    if weights.shape != (count,):
        raise ValueError(
            f"{name} must have one weight for each of the cost matrix's {count} {kind}, but its "
            f"shape is {weights.shape}"
        )
    return weights


def _check_weights(weights: Floats, name: str) -> None:
    require_finite(weights, name)
    if weights.min() < 0:
        raise ValueError(f"{name} has a negative weight, first in row {(weights < 0).argmax()}")
    if not weights.any():
        raise ValueError(f"{name} has no mass: all its weights are zero")


def residue_of(weights: Any) -> float:
    """Return the share of the mass that rounding may have added to some weights."""
    dtype = getattr(weights, "dtype", None)
    is_float = isinstance(dtype, np.dtype) and dtype.kind == "f"
    return max(_ROUNDINGS * float(np.finfo(dtype).eps), RESIDUE) if is_float else RESIDUE


def solve_matrix(
    costs: Any, a: Any, b: Any, *, n_jobs: int | None = None, idle_potentials: bool = True
) -> MatrixOptimum:
    """Find the cheapest way to move a unit of mass from a matrix's rows to its columns.

    Parameters
    ----------
    costs : array_like or SciPy sparse matrix of shape (n, m)
        Real numbers of any sign and size. Infinity, or a missing entry, forbids a pair. Rows and
        columns with no mass may hold anything. A float32 or float64 array is read where it lies.
    a, b : array_like of shape (n,) and (m,), or None
        Non-negative weights, each scaled to sum to 1. None stands for equal ones.
    n_jobs : int, optional
        Threads for the scans of a large matrix.
    idle_potentials : bool, default True
        Give safe potentials to the rows and columns with no mass, which reads all their entries.
        Otherwise they get zero.

    Raises
    ------
    ValueError
        For NaN or minus infinity between points with mass, and if there is no plan.
    """
    costs, threads = _as_matrix(costs), check_jobs(n_jobs)
    n, m = costs.shape
    weights = _as_weights(a, "a", n, "rows"), _as_weights(b, "b", m, "columns")
    optimum = None
    if type(costs) is np.ndarray:
        costs, values, strides = flat_view(costs)
        small = solve_small_matrix(values, strides, *weights, dense.DENSE_POINTS)
        if small[3] == small[3]:
            optimum = MatrixOptimum(*small[:-1])
            if not (idle_potentials and small[-1]):
                return optimum
    entries = entries_of(costs)
    with Run(threads) as run:
        if optimum is None:
            _check_weights(weights[0], "a")
            _check_weights(weights[1], "b")
            optimum = solve_stored(entries, Sides(*weights), max(residue_of(a), residue_of(b)), run)
        if idle_potentials:
            complete_potentials(entries, Sides(*weights), optimum, run)
    return optimum
