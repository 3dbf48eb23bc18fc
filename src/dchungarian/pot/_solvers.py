"""POT's `solve` and `solve_sample`."""

from typing import Any

import numpy as np
import ot

from .._core.runtime.free_memory import require_room_for_pot
from .._input.labels import Columns
from ._dist import cost_between
from ._exact import solve_exact
from ._forward import FOREIGN_ARRAYS, is_foreign, pass_on, signed_as
from ._labels import in_order_of_columns, in_order_of_matrix, in_order_of_rows, names_of
from ._lazy.backends import is_floating
from ._points import as_clouds, in_one_dtype
from ._result import SparseOTResult
from ._staying import PartialProblem
from ._stored import PotCost, as_cost, is_sparse

_NOT_EXACT = "not exact transport"
# Algorithms for regularised problems, which `ot.solve` accepts and ignores for an exact one.
_IDLE_METHODS = (None, "sinkhorn", "sinkhorn_log", "mm", "lbfgsb")


def _is_exact(options: dict[str, Any]) -> bool:
    is_linear = options["unbalanced"] is None or str(options["unbalanced_type"]).lower() == "tv"
    return (options["reg"] is None or bool(options["reg"] == 0)) and is_linear


def _result(
    caller: str, cost: PotCost, a: Any, b: Any, options: dict[str, Any], lazy: bool = False
) -> Any:
    n_threads, unbalanced = options["n_threads"], options["unbalanced"]
    if unbalanced is None:
        solution = solve_exact(caller, cost, a, b, n_threads=n_threads)
        if a is None and not lazy and is_floating(cost.like):  # POT makes `a` in the cost's dtype.
            solution = solution._replace(like=cost.like)
        log = solution.log(solution.value())
        result = SparseOTResult(solution.plan(), log["cost"], (log["u"], log["v"]), bool(lazy))
    else:
        solution, penalty = PartialProblem(caller, cost, a, b, n_threads).with_tv(unbalanced)
        solution = solution._replace(like=cost.like) if is_floating(cost.like) else solution
        value, linear = solution.value() + penalty, solution.linear_value()
        value = np.float64(value) if isinstance(value, float) else value  # As in POT.
        result = SparseOTResult(solution.plan(), value, None, bool(lazy), None, linear)
    if is_sparse(cost):
        result._plan = solution.plan().sparse()
    return result


@signed_as(ot.solve)
def solve(M: Any, a: Any, b: Any, **options: Any) -> Any:
    """Solve the transport problem with cost `M`, and return an `OTResult`.

    Parameters
    ----------
    M, a, b, n_threads
        As in `emd`. The other parameters are those of `ot.solve`, and only POT uses them.
    reg, unbalanced, unbalanced_type
        With a nonzero `reg`, or `unbalanced` of a type other than "TV", the call goes to POT. "TV"
        is solved exactly here, and its result has no potentials.

    Returns
    -------
    ot.utils.OTResult
        A `SparseOTResult` if it was solved here.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.solve(ot.dist([[0.0], [5.0]], [[7.0], [2.0]])).value
    4.0
    """
    if not _is_exact(options) or options["method"] not in _IDLE_METHODS:
        return pass_on(ot.solve, _NOT_EXACT, M, a, b, **options)
    if is_foreign(a, b, M):
        return pass_on(ot.solve, FOREIGN_ARRAYS, M, a, b, **options)
    return _result("solve", as_cost(M, a, b), *in_order_of_matrix(a, b, M), options)


@signed_as(ot.solve_sample)
def solve_sample(X_a: Any, X_b: Any, a: Any, b: Any, **options: Any) -> Any:
    """Solve the transport problem between two clouds, and return an `OTResult`.

    Parameters
    ----------
    X_a, X_b, metric
        As in `dist`. Memory is linear for the metrics that `dist` does not pass to POT.
    a, b, n_threads, debias, scaler
        As in `ot.solve_sample`. Parameters not listed here are used only if the call goes to POT.
    reg, unbalanced, unbalanced_type, method
        As in `solve`. With a `method`, the call goes to POT.
    lazy : bool, default False
        Chooses only the format of `sparse_plan`.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.solve_sample([[0.0, 0.0]], [[3.0, 4.0]], metric="euclidean").value
    5.0
    """
    method, lazy, debias = options["method"], options["lazy"], options["debias"]
    if not _is_exact(options) or method is not None:
        if method is None and not lazy:
            require_room_for_pot(X_a, X_b)
        return pass_on(ot.solve_sample, _NOT_EXACT, X_a, X_b, a, b, **options)
    a, b = in_order_of_rows(a, X_a, "a"), in_order_of_rows(b, X_b, "b")
    if options["scaler"] is not None and (names := names_of(X_a)):  # It may return bare arrays.
        X_b = in_order_of_columns(X_b, Columns([names]), "the target cloud")
    first, second = ot.utils.apply_scaler(X_a, X_b, options["scaler"])
    clouds = as_clouds(first, second, options["metric"])
    if clouds is None:
        require_room_for_pot(X_a, X_b)
        return pass_on(ot.solve_sample, FOREIGN_ARRAYS, X_a, X_b, a, b, **options)

    def between(source: tuple, target: tuple) -> SparseOTResult:
        cost = cost_between(source[0], target[0], options["metric"])
        return _result("solve_sample", cost, source[1], target[1], options, lazy)

    x, y = in_one_dtype(*clouds)
    source, target = (x, a), (y, b)
    if debias == "split":
        return _split_debiased(between, source, target)
    result = between(source, target)
    if not debias:
        return result
    log = {"res_aa": between(source, source), "res_bb": between(target, target), "res_ab": result}
    value = result.value - (log["res_aa"].value + log["res_bb"].value) / 2
    linear = result.value_linear - (log["res_aa"].value_linear + log["res_bb"].value_linear) / 2
    return SparseOTResult(result._flow, value, result._potentials, bool(lazy), log, linear)


def _split_debiased(between: Any, source: tuple, target: tuple) -> Any:
    """Halve both clouds; return the cost across the clouds minus the cost within each."""
    log, halves = {}, {}
    for side, cloud in (("a", source), ("b", target)):
        parts = ot.utils.split_sample_ratio(*cloud)
        for index, key in enumerate((f"{side}1", f"{side}2")):
            points, log[key], log[f"sel_{key}"] = parts[index::2]
            halves[key] = points, log[key]
    pairs = {"aa": ("a1", "a2"), "bb": ("b1", "b2"), "ab1": ("a1", "b1"), "ab2": ("a2", "b2")}
    for name, (left, right) in pairs.items():
        log[f"res_{name}"] = between(halves[left], halves[right])
    within = log["res_aa"].value + log["res_bb"].value
    value = log["res_ab1"].value + log["res_ab2"].value - within
    nx = ot.backend.get_backend(source[0])
    return ot.utils.OTResult(
        value=value, value_linear=value, status="Debiased", log=log, backend=nx
    )
