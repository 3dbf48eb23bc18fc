"""POT's `emd`, `emd2` and `emd2_lazy`."""

import warnings
from typing import Any

import numpy as np
import ot

from ._checks import check_dense_problem
from ._dist import UNCOVERED, geometry_of_points
from ._exact import Solution, route, solve_exact
from ._forward import pass_on
from ._plan import Plan


def _warn_of_threads(threads: Any) -> None:
    if ot.utils.check_number_threads(threads) != 1:
        message = "POT has deprecated numThreads; here it still sets the solver's threads."
        warnings.warn(message, DeprecationWarning, stacklevel=3)


def _matrix(solution: Solution, sparse: bool) -> Any:
    plan = solution.plan()
    return plan.sparse() if sparse else plan.dense("Pass sparse=True for a sparse plan.")


def _sparsify(matrix: Any) -> Any:
    """Give a plan from POT the form that `sparse=True` promises."""
    is_sparse = ot.backend.get_backend(matrix).issparse(matrix)
    return matrix if is_sparse else Plan.from_dense(matrix).sparse()


def _for_pot(a: Any, b: Any, cost: Any) -> tuple[Any, Any, Any]:
    """Check a problem that POT will solve. It fails if both weights are None, but not on []."""
    check_dense_problem(a, b, cost)
    return ([], [], cost) if a is None and b is None else (a, b, cost)


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: Any = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
    *,
    sparse: bool = False,
) -> Any:
    """Return a plan G that minimises `sum(G * M)` with row sums `a` and column sums `b`.

    Parameters
    ----------
    a, b : array, tensor, list or None, of shapes (n,) and (m,)
        Masses with equal totals; `[]` or None for equal masses that sum to 1.
    M : matrix of shape (n, m)
        A cost from `dist` is solved here. Any other goes to `ot.emd`.
    numItermax, potentials_init
        Used only if POT solves the problem.
    log : bool, default False
        Also return a dict with "cost", the duals "u" and "v", "warning" and "result_code".
    center_dual : bool, default True
        Shift the duals so that `a @ u` equals `b @ v`.
    numThreads : int or "max", default 1
        Threads. Deprecated by POT.
    check_marginals : bool, default True
        If False, `b` is scaled to the total of `a` however far it is from it.
    sparse : bool, default False
        Return a COO array or tensor, in linear memory. POT has no such argument.

    Returns
    -------
    G : matrix of shape (n, m)
    log : dict
        Only with `log=True`.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.emd([], [], ot.dist([[0.0], [5.0]], [[6.0], [1.0]]))
    array([[0. , 0.5],
           [0.5, 0. ]])
    """
    geometry = route(M)
    if isinstance(geometry, str):
        options = (numItermax, log, center_dual, numThreads, check_marginals, potentials_init)
        result = pass_on(ot.emd, geometry, *_for_pot(a, b, M), *options)
        if sparse:
            return (_sparsify(result[0]), result[1]) if log else _sparsify(result)
        return result
    _warn_of_threads(numThreads)
    solution = solve_exact(
        "emd",
        geometry,
        a,
        b,
        center_dual=center_dual,
        check_marginals=check_marginals,
        n_threads=numThreads,
    )
    plan = _matrix(solution, sparse)
    return (plan, solution.log(solution.cost)) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: Any = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
    *,
    sparse: bool = False,
) -> Any:
    """Return the least `sum(G * M)` over plans G with row sums `a` and column sums `b`.

    Parameters
    ----------
    a, M, numItermax, log, center_dual, numThreads, check_marginals, potentials_init
        As in `emd`.
    b : array, tensor, list or None, of shape (m,) or (m, k)
        Target masses, or k sets of them in columns.
    processes : int, default 1
        Has no effect, as in POT.
    return_matrix : bool, default False
        Return the log, with the plan under "G".
    sparse : bool, default False
        Make "G" a COO array or tensor. POT has no such argument.

    Returns
    -------
    float or tensor
        The cost, with no root taken. A tensor has gradients for the points and the weights. With
        `log` or `return_matrix`, the list `[cost, log]`. For k columns, a list of k such results.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.emd2([], [], ot.dist([[0.0], [5.0]], [[7.0], [2.0]]))
    4.0
    """
    geometry, several = route(M), np.ndim(b) == 2
    if isinstance(geometry, str):
        options = (processes, numItermax, log, return_matrix, center_dual, numThreads)
        result = pass_on(
            ot.emd2, geometry, *_for_pot(a, b, M), *options, check_marginals, potentials_init
        )
        if sparse and return_matrix:
            for _, details in result if several else [result]:
                details["G"] = _sparsify(details["G"])
        return result
    _warn_of_threads(numThreads)
    results = []
    b = np.asarray(b) if several and not isinstance(b, geometry.nx.__type__) else b
    for column in b.T if several else [b]:
        solution = solve_exact(
            "emd2",
            geometry,
            a,
            column,
            center_dual=center_dual,
            check_marginals=check_marginals,
            n_threads=numThreads,
        )
        value = solution.value(M)
        details = solution.log(value)
        if return_matrix:
            details["G"] = _matrix(solution, sparse)
        results.append([value, details] if log or return_matrix else value)
    return results if several else results[0]


def emd2_lazy(
    X_a: Any,
    X_b: Any,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = True,
    center_dual: bool = True,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """Return the optimal transport cost between two clouds, with the sparse plan.

    Parameters
    ----------
    X_a, X_b : array or tensor, of shapes (n, d) and (m, d)
        Source and target points.
    metric : str, default "sqeuclidean"
        "sqeuclidean", "euclidean", "cityblock" or "haversine".
    return_matrix : bool, default True
        Return the log, with the plan under "G" as a COO array or tensor.
    a, b, numItermax, log, center_dual, check_marginals, potentials_init
        As in `emd`.

    Returns
    -------
    cost : float or tensor
    log : dict
        Only with `log` or `return_matrix`.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> cost, log = ot.emd2_lazy([[0.0], [5.0]], [[7.0], [2.0]])
    >>> cost, log["G"].nnz
    (4.0, 2)
    """
    geometry = geometry_of_points(X_a, X_b, metric)
    if geometry is None:
        options = (numItermax, log, return_matrix, center_dual, check_marginals, potentials_init)
        return pass_on(ot.emd2_lazy, UNCOVERED, X_a, X_b, a, b, metric, *options)
    solution = solve_exact(
        "emd2_lazy", geometry, a, b, center_dual=center_dual, check_marginals=check_marginals
    )
    value = solution.value()
    details = solution.log(value)
    if return_matrix:
        details["G"] = solution.plan().sparse()
    return (value, details) if log or return_matrix else value
