"""POT's `ot.partial`, with exact partial transport on our solver."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import ot

from . import _forward
from ._emd import plan_matrix, require_room_for_plan
from ._exact import Answer
from ._labels import in_order_of_matrix
from ._lazy.backends import as_float64, cast, is_floating, untraced
from ._staying import PartialProblem
from ._stored import PotCost, Stored, as_cost, is_sparse

__getattr__, __dir__ = _forward.mirror(ot.partial)
__path__: list[str] = []  # `ot.partial` is a package, so its submodules can be imported from here.

# Keyword arguments that POT passes on to `emd`. Only numThreads has an effect here.
_OF_EMD = "numItermax", "center_dual", "numThreads", "check_marginals", "potentials_init"


def _replacing(function: Callable) -> Callable:
    """Replace POT's function of the same name. Arrays of other backends still go to POT."""
    original, ours = getattr(ot.partial, function.__name__), untraced(function)

    @wraps(function)
    def call(a: Any, b: Any, M: Any, *args: Any, **kwargs: Any) -> Any:
        if _forward.is_foreign(a, b, M):
            return _forward.pass_on(original, _forward.FOREIGN_ARRAYS, a, b, M, *args, **kwargs)
        return ours(a, b, M, *args, **kwargs)

    _forward.replace(original, call)
    return call


def _solved(
    caller: str, a: Any, b: Any, M: Any, m: Any, reg_m: Any, log: bool, options: dict[str, Any]
) -> tuple[Answer, dict[str, Any]]:
    """Solve for the mass `m`, or else at the price `reg_m`. Also returns POT's log."""
    cost, (a, b) = as_cost(M, a, b), in_order_of_matrix(a, b, M)
    reg_m = options.pop("reg_m", reg_m)  # With no `m`, POT hands it on to its Lagrangian solver.
    if log or not caller.endswith("2"):
        require_room_for_plan(cost, options.get("sparse", False))
    for name in options.keys() - {*_OF_EMD, "sparse"}:
        raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
    problem = PartialProblem(caller, cost, a, b, options.get("numThreads", 1))
    if m is not None:
        solution = problem.of_mass(as_float64(m).item(), log)
        extra = {"cost": solution.total, "partial_w_dist": solution.linear_value()} if log else {}
        u, v = solution.found.u, solution.found.v
    else:
        if caller.endswith("lagrange"):
            problem.require_probabilities()
        price = _above_all(M, cost) if reg_m is None else as_float64(reg_m).item()
        solution = problem.at_price(price, log)
        solution = solution._replace(like=cost.like) if is_floating(cost.like) else solution
        extra = {"cost": solution.linear_value()} if log else {}
        u, v = np.append(solution.found.u, 0.0), np.append(solution.found.v, 0.0)
    duals = {"u": cast(u, solution.like), "v": cast(v, solution.like)}
    return solution, {**duals, "warning": None, "result_code": 1, **extra}


def _above_all(M: Any, cost: PotCost) -> float:
    """Return POT's default `reg_m`: above every cost, so that as much mass as possible moves."""
    matrix = cost.like if isinstance(cost, Stored) else M
    highest = math.inf if is_sparse(cost) else as_float64(matrix.max()).item()
    return highest + max(1.0, 1e-9 * abs(highest)) if math.isfinite(highest) else math.inf


@_replacing
def partial_wasserstein(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """Return a plan G of total mass `m` that minimises `sum(G * M)`, with marginals <= `a`, `b`.

    Parameters
    ----------
    a, b, M
        As in `emd`, but the totals may differ.
    m : float, optional
        The mass to move. By default, the smaller of the two totals.
    nb_dummies : int
        Has no effect.
    log, **kwargs
        As in `ot.partial.partial_wasserstein`. `sparse=True` is as in `emd`.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.partial.partial_wasserstein([], [], ot.dist([[0.0], [5.0]], [[9.0], [1.0]]), m=0.5)
    array([[0. , 0.5],
           [0. , 0. ]])
    """
    solution, info = _solved("partial_wasserstein", a, b, M, m, None, log, kwargs)
    plan = plan_matrix(solution, kwargs.get("sparse", False))
    return (plan, info) if log else plan


@_replacing
def partial_wasserstein2(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """Return the cost of the plan of `partial_wasserstein`, which takes the same arguments.

    A tensor has a gradient for the matrix. The log also holds the plan, under "T".

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.partial.partial_wasserstein2([], [], ot.dist([[0.0], [5.0]], [[9.0], [1.0]]), m=0.5)
    np.float64(0.5)
    """
    solution, info = _solved("partial_wasserstein2", a, b, M, m, None, log, kwargs)
    value, sparse = solution.linear_value(), kwargs.get("sparse", False)
    return (value, info | {"T": plan_matrix(solution, sparse)}) if log else value


@_replacing
def partial_wasserstein_lagrange(
    a: Any, b: Any, M: Any, reg_m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """Return a plan G that minimises `sum(G * (M - reg_m))`, with marginals <= `a`, `b`.

    Parameters
    ----------
    reg_m : float, optional
        The reward for each unit of mass that moves. By default, higher than any cost.
    a, b, M, nb_dummies, log, **kwargs
        As in `partial_wasserstein`. The weights of each side sum to at most 1. In the log, "u" and
        "v" hold one dual per point, followed by one for the dummy point.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.partial.partial_wasserstein_lagrange([], [], ot.dist([[0.0], [5.0]], [[9.0], [1.0]]), 4)
    array([[0. , 0.5],
           [0. , 0. ]])
    """
    solution, info = _solved("partial_wasserstein_lagrange", a, b, M, None, reg_m, log, kwargs)
    plan = plan_matrix(solution, kwargs.get("sparse", False))
    return (plan, info) if log else plan
