"""POT's `emd`, `emd2` and `emd2_lazy`."""

import warnings
from typing import Any

import numpy as np
import ot

from .._core.runtime.free_memory import require_room
from ._dist import cost_between
from ._exact import Answer, solve_each, solve_exact
from ._forward import FOREIGN_ARRAYS, is_foreign, pass_on, signed_as
from ._labels import in_order_of_matrix, in_order_of_rows
from ._points import as_clouds
from ._stored import PotCost, as_cost, is_sparse

_WAY_OUT = "Pass sparse=True for a sparse plan."


def _warn_of_threads(threads: Any) -> None:
    if ot.utils.check_number_threads(threads) != 1:
        message = "POT has deprecated numThreads; here it still sets the solver's threads."
        warnings.warn(message, DeprecationWarning, stacklevel=3)


def require_room_for_plan(cost: PotCost, sparse: bool) -> None:
    """Refuse a dense plan that cannot fit in memory, before any time goes into solving."""
    if not (sparse or is_sparse(cost)):
        require_room(cost.shape, max(cost.like.itemsize, 4), "transport plan", _WAY_OUT)


def plan_matrix(solution: Answer, sparse: bool) -> Any:
    """Return the plan: dense, unless the cost is sparse or the caller asks for that."""
    plan = solution.plan()
    if sparse or is_sparse(solution.cost):
        return plan.sparse()
    return plan.dense(_WAY_OUT)


def _for_pot(a: Any, b: Any, sparse: bool) -> tuple[Any, Any]:
    """Return the weights for POT, which fails if both are None, but not on []."""
    if sparse:
        raise ValueError("sparse=True needs NumPy arrays or PyTorch tensors.")
    return ([], []) if a is None and b is None else (a, b)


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
        Dense, sparse or lazy. `inf`, or an entry that a sparse matrix lacks, forbids its pair.
        G is sparse if `M` is.
    numItermax, potentials_init
        Ignored, except for arrays other than NumPy's and PyTorch's, which are passed to POT.
    log, center_dual, numThreads, check_marginals
        As in `ot.emd`. With `log`, the result is the pair `(G, log)`.
    sparse : bool, default False
        Return a COO array or tensor, in linear memory. POT has no such argument.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.emd([], [], ot.dist([[0.0], [5.0]], [[6.0], [1.0]]))
    array([[0. , 0.5],
           [0.5, 0. ]])
    """
    if is_foreign(a, b, M):
        options = (numItermax, log, center_dual, numThreads, check_marginals, potentials_init)
        return pass_on(ot.emd, FOREIGN_ARRAYS, *_for_pot(a, b, sparse), M, *options)
    _warn_of_threads(numThreads)
    checks = {"center_dual": center_dual, "check_marginals": check_marginals}
    cost, (a, b) = as_cost(M, a, b), in_order_of_matrix(a, b, M)
    require_room_for_plan(cost, sparse)
    solution = solve_exact("emd", cost, a, b, log=log, n_threads=numThreads, **checks)
    plan = plan_matrix(solution, sparse)
    return (plan, solution.log(solution.total)) if log else plan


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
    """Return the minimum `sum(G * M)` over plans G with row sums `a` and column sums `b`.

    Parameters
    ----------
    b : array, tensor, list or None, of shape (m,) or (m, k)
        Target masses, or k sets of them in columns.
    return_matrix : bool, default False
        Return the log, with the plan under "G".
    a, M, processes, numItermax, log, center_dual, numThreads, check_marginals, potentials_init
        As in `emd`. `sparse` is also as in `emd`, and `processes` is ignored.

    Returns
    -------
    float or tensor
        The cost, with no root taken. A tensor has gradients for the matrix and the weights. With
        `log` or `return_matrix`, the list `[cost, log]`. For k columns, a list of k such results.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.emd2([], [], ot.dist([[0.0], [5.0]], [[7.0], [2.0]]))
    4.0
    """
    if is_foreign(a, b, M):
        options = (processes, numItermax, log, return_matrix, center_dual, numThreads)
        arguments = (*_for_pot(a, b, sparse), M, *options, check_marginals, potentials_init)
        return pass_on(ot.emd2, FOREIGN_ARRAYS, *arguments)
    _warn_of_threads(numThreads)
    several, log, results = np.ndim(b) == 2, log or return_matrix, []
    checks = {"center_dual": center_dual, "check_marginals": check_marginals}
    cost, (a, b) = as_cost(M, a, b), in_order_of_matrix(a, b, M)
    if return_matrix:
        require_room_for_plan(cost, sparse)
    for solution in solve_each(
        "emd2", cost, a, b, columns=several, log=log, n_threads=numThreads, **checks
    ):
        value = solution.value()
        results.append([value, solution.log(value)] if log else value)
        if return_matrix:
            results[-1][1]["G"] = plan_matrix(solution, sparse)
    return results if several else results[0]


@signed_as(ot.emd2_lazy)
def emd2_lazy(X_a: Any, X_b: Any, a: Any, b: Any, **options: Any) -> Any:
    """Return the optimal transport cost between two clouds, with the sparse plan.

    Parameters
    ----------
    X_a, X_b, metric
        As in `dist`. Memory is linear for the metrics that `dist` does not pass to POT.
    return_matrix : bool, default True
        Also return the log, with the plan under "G" as a COO array or tensor.
    a, b, numItermax, log, center_dual, check_marginals, potentials_init
        As in `emd`.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> cost, log = ot.emd2_lazy([[0.0], [5.0]], [[7.0], [2.0]])
    >>> cost, log["G"].nnz
    (4.0, 2)
    """
    clouds = as_clouds(X_a, X_b, options["metric"])
    if clouds is None:
        return pass_on(ot.emd2_lazy, FOREIGN_ARRAYS, X_a, X_b, a, b, **options)
    a, b = in_order_of_rows(a, X_a, "a"), in_order_of_rows(b, X_b, "b")
    cost, log = cost_between(*clouds, options["metric"]), options["log"] or options["return_matrix"]
    checks = {name: options[name] for name in ("center_dual", "check_marginals")}
    solution = solve_exact("emd2_lazy", cost, a, b, log=log, **checks)
    value = solution.value()
    plan = {"G": solution.plan().sparse()} if options["return_matrix"] else {}
    return (value, solution.log(value) | plan) if log else value
