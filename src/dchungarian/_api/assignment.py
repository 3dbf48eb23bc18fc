"""SciPy's `linear_sum_assignment`, on our solver."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.costs.matrix import MatrixCost
from .._core.driver.matching import assign
from .._core.driver.whole_numbers import assign_whole
from .._core.pricing.matrix.sparse import matrix_of_arcs, refuse_padding, stored_triples
from .._core.problem import size
from .._core.problem.drowning import without_lifts
from .._core.problem.types import FREE, Sides
from .._core.runtime.jit import Floats, Integers, own_layout
from .._core.runtime.run import Run
from .._core.small.entries import assign_stack
from .._input.arrays import as_array, as_floats, entries_of, is_sparse, is_tensor
from .._input.options import check_jobs, threads_for
from .._results.pickles import public

# Entries read between two looks at Ctrl-C.
_CALL_ENTRIES = 1 << 21


def _one_by_driver(matrix: Any, maximize: bool, n_jobs: int | None, name: str) -> Sides:
    """Solve one matrix, which is already negated. Errors begin with the words of SciPy's."""
    entries = entries_of(matrix if is_sparse(matrix) else without_lifts(matrix))
    threads = threads_for(n_jobs)
    try:
        with Run(threads) as run:
            return assign(MatrixCost(entries), run)
    except ValueError:
        forbids, invalid = ("-inf", "inf") if maximize else ("inf", "-inf")
        if entries.extent().lowest == -np.inf:
            row, column = entries.first_invalid()
            raise ValueError(
                f"matrix contains invalid numeric entries: {name} has NaN or {invalid}, first in "
                f"row {row}, column {column}; to forbid a pair, use {forbids}"
            ) from None
        raise ValueError(
            f"cost matrix is infeasible: in {name}, every assignment uses a pair that is forbidden "
            f"by {forbids} or missing from a sparse matrix; allow more pairs"
        ) from None


def _of_stack(stack: Any, maximize: bool, n_jobs: int | None, is_single: bool) -> Sides:
    count, n, m = stack.shape
    rows, columns = np.empty((2, count, min(n, m)), np.intp)
    if not stack.size:
        return Sides(rows, columns)
    if n * m > size.TABLE["stored"][size.MATCHING]:
        rows[:, 0] = FREE
    else:

        def work(part: slice, _: int) -> None:
            matrices = own_layout(stack[part].astype(float, copy=False))
            assign_stack(matrices, rows[part], columns[part])

        threads = threads_for(n_jobs)
        step = max(min(_CALL_ENTRIES // (n * m), -(-count // threads)), 1)
        with Run(threads) as run:
            run.threads.each(work, [slice(at, at + step) for at in range(0, count, step)])
    for at in np.flatnonzero(rows[:, 0] == FREE):
        name = "cost_matrix" if is_single else f"cost_matrix[{at}]"
        rows[at], columns[at] = _one_by_driver(stack[at], maximize, n_jobs, name)
    return Sides(rows, columns)


def _long_integers(given: Any, floats: Floats) -> np.ndarray | None:
    """Return a matrix or a stack as Python integers, if it has some that floats would round."""
    if not (
        floats.ndim in (2, 3)
        and np.vdot(floats, floats) >= 2.0**106
        and np.abs(floats).max() >= 2.0**53
    ):
        return None
    entries = np.array(given, object) if isinstance(given, list | tuple) else as_array(given)
    entries = entries.astype(object)
    return entries if all(type(entry) is int for entry in entries.flat) else None


def _of_integers(entries: np.ndarray, n_jobs: int | None) -> Sides:
    if entries.ndim == 2:
        return assign_whole(entries, threads_for(n_jobs))
    return Sides(*np.stack([_of_integers(matrix, n_jobs) for matrix in entries], axis=1))


def _of_sparse(matrix: Any, maximize: bool, n_jobs: int | None) -> Sides:
    triples = stored_triples(matrix).tocsr().tocoo()  # Repeated entries add up, as in SciPy.
    costs = as_floats(triples.data, "cost_matrix") * (-1 if maximize else 1)
    if not min(matrix.shape):
        return Sides(*np.empty((2, 0), np.intp))
    arcs = matrix_of_arcs(costs, (triples.row, triples.col), matrix.shape)
    return _one_by_driver(arcs, maximize, n_jobs, "cost_matrix")


def _of_sparse_tensor(tensor: Any, maximize: bool, n_jobs: int | None) -> Sides:
    from scipy.sparse import coo_array

    if "sparse_bs" in str(tensor.layout):
        refuse_padding(as_floats(tensor.values(), "cost_matrix"))
    tensor = tensor.detach().cpu().to_sparse_coo().coalesce()
    if (tensor.ndim, tensor.sparse_dim()) != (2, 2):
        raise ValueError(
            f"a sparse cost_matrix must have two axes, both sparse, not {tensor.sparse_dim()} "
            f"sparse ones of {tensor.ndim}; loop over a stack, or make it dense with inf for the "
            "forbidden pairs"
        )
    arcs = as_floats(tensor.values(), "cost_matrix"), tuple(tensor.indices().numpy())
    return _of_sparse(coo_array(arcs, tuple(tensor.shape)), maximize, n_jobs)


@public
def linear_sum_assignment(
    cost_matrix: ArrayLike, maximize: bool = False, *, n_jobs: int | None = None
) -> tuple[Integers, Integers]:
    """Give each row its own column, at the least total cost. This can replace SciPy's function.

    If the matrix is not square, all of the shorter side is assigned. Where several assignments cost
    the same, the result may be another one than SciPy's.

    Parameters
    ----------
    cost_matrix : array_like or sparse matrix of shape (n, m), or array_like of shape (B, n, m)
        The costs, or a stack of such matrices. ``inf`` forbids a pair, and so does an entry that a
        sparse matrix lacks.
    maximize : bool, default False
        Find the greatest total. A pair is then forbidden by ``-inf``.
    n_jobs : int, optional
        Threads, as in `emd_dc`.

    Returns
    -------
    rows, cols : ndarray of int, of shape (min(n, m),) or (B, min(n, m))
        The total is ``cost_matrix[rows, cols].sum()``. `rows` is sorted.

    Raises
    ------
    ValueError
        If an entry is NaN or the infinity that does not forbid, or no assignment is allowed.

    See Also
    --------
    match : The same between two clouds of points, with no matrix.

    Examples
    --------
    >>> from dchungarian import linear_sum_assignment
    >>> linear_sum_assignment([[7, 2, 9], [1, 3, 8]])
    (array([0, 1]), array([1, 0]))
    >>> linear_sum_assignment([[[1, 2], [2, 1]], [[2, 1], [1, 2]]], maximize=True)[1]
    array([[1, 0],
           [0, 1]])
    """
    costs: Any = cost_matrix
    if type(costs) is not np.ndarray or costs.dtype.char not in "fd":
        if is_sparse(costs) and costs.ndim == 2:
            rows, columns = _of_sparse(costs, maximize, n_jobs)
            return rows, columns
        if is_tensor(costs) and "sparse" in str(costs.layout):
            rows, columns = _of_sparse_tensor(costs, maximize, n_jobs)
            return rows, columns
        costs = as_floats(costs, "cost_matrix")
        if (whole := _long_integers(cost_matrix, costs)) is not None:
            rows, columns = _of_integers(-whole if maximize else whole, n_jobs)
            return rows, columns
    if maximize:
        costs = -costs
    if costs.ndim == 2 and n_jobs is None and 0 < costs.size <= size.TABLE["stored"][size.MATCHING]:
        # On 16 rows, the few calls in `_of_stack` would take as long as the solve.
        pairs = np.empty((2, 1, min(costs.shape)), np.intp)
        if not assign_stack(own_layout(np.asarray(costs, float))[None], pairs[0], pairs[1]):
            return pairs[0, 0], pairs[1, 0]
    if costs.ndim not in (2, 3):
        raise ValueError(
            f"expected a matrix (2-D array), got a {costs.ndim} array; cost_matrix may also be a "
            "stack of shape (B, n, m)"
        )
    check_jobs(n_jobs)
    is_single = costs.ndim == 2
    rows, columns = _of_stack(costs[None] if is_single else costs, maximize, n_jobs, is_single)
    return (rows[0], columns[0]) if is_single else (rows, columns)
