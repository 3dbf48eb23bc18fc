"""POT's `solve_batch` and `solve_sample_batch`, which are exact here if there is no `reg`."""

import math
from typing import Any

import numpy as np
import ot

from .._core.runtime.free_memory import require_room
from .._input.arrays import is_tensor
from ._checks import MismatchError, check_totals, rounding_of
from ._dist import dist
from ._exact import solve_exact
from ._forward import FOREIGN_ARRAYS, is_foreign, pass_on, signed_as
from ._lazy.backends import as_float64, cast, is_floating, to_numpy, untraced
from ._lazy.family import densify
from ._stored import as_cost

_NOT_EXACT = "not exact transport"
_GRADIENTS = None, "detach", "envelope", "autodiff", "last_step"


def _reason_for_pot(options: dict[str, Any], *arrays: Any) -> str | None:
    has_reg = options["reg"] is not None and bool(options["reg"] != 0)
    if has_reg or options["method"] != "auto" or options["grad"] not in _GRADIENTS:
        return _NOT_EXACT
    return FOREIGN_ARRAYS if is_foreign(options["a"], options["b"], *arrays) else None


def _weights_of(weights: Any, count: int, name: str) -> Any:
    if weights is None:
        return [None] * count
    if (values := np.atleast_2d(to_numpy(weights))).ndim != 2 or len(values) not in (1, count):
        raise MismatchError(
            f"{name} needs a row for each of the {count} problems, not the shape {values.shape}."
        )
    return np.broadcast_to(values, (count, values.shape[1]))


@untraced
def _solved(M: Any, a: Any, b: Any) -> tuple[np.ndarray, ...]:
    """Return the plans, and the potentials of both sides."""
    (count, n, m), matrices = M.shape, to_numpy(M)
    require_room((count * n, m), 8, "stack of plans", "Use dchungarian.torch.wasserstein_loss.")
    plans, u, v = np.zeros((count, n, m)), np.empty((count, n)), np.empty((count, m))
    rounding = max(rounding_of(side, np.asarray(to_numpy(side))) for side in (a, b))
    for at, sides in enumerate(
        zip(_weights_of(a, count, "a"), _weights_of(b, count, "b"), strict=True)
    ):
        try:
            cost = as_cost(matrices[at])
            answer = solve_exact("solve_batch", cost, *sides, check_marginals=False)
            # POT checks no totals here, so those that differ only by rounding must pass.
            if not math.isclose(answer.source.total, answer.target.total, rel_tol=rounding):
                check_totals(answer.source, answer.target)
        except ValueError as error:
            raise type(error)(f"In problem {at} of the batch: {error}") from None
        plans[at, answer.found.rows, answer.found.columns] = answer.found.masses
        u[at], v[at] = answer.duals()
    return plans, u, v


def _widened(M: Any, weights: Any) -> Any:
    """Return the costs in the dtype of the weights if that is wider, as POT's results then are."""
    is_alike = is_tensor(weights) if is_tensor(M) else isinstance(weights, np.ndarray)
    if not (is_alike and is_floating(weights) and weights.itemsize > M.itemsize):
        return M
    return M.to(weights.dtype) if is_tensor(M) else M.astype(weights.dtype)


def _result(M: Any, options: dict[str, Any]) -> Any:
    M = M if is_tensor(M) else np.asarray(M)
    if M.ndim != 3:
        raise ValueError(f"The costs M must have shape (B, n, m), not {tuple(M.shape)}.")
    nx, sides = ot.backend.get_backend(M), (options["a"], options["b"])
    M = M if is_floating(M) else cast(as_float64(M), nx.from_numpy(np.empty(0)))
    M = _widened(_widened(M, sides[0]), sides[1])
    plans, *duals = (cast(part, M) for part in _solved(M, *sides))
    costs = nx.detach(M) if options["grad"] in (None, "detach") else M
    value = (nx.where(plans > 0, costs, nx.zeros((), type_as=M)) * plans).sum((1, 2))
    for weights, dual in zip(sides, duals, strict=True):
        if options["grad"] in ("autodiff", "last_step") and is_tensor(weights):
            value = value + (dual * cast(weights - weights.detach(), M)).sum(1)
    members = {"potentials": tuple(duals), "plan": plans, "backend": nx, "log": {"n_iter": 0}}
    return ot.utils.OTResult(value=value, value_linear=value, **members)


@signed_as(ot.solve_batch)
def solve_batch(M: Any, **options: Any) -> Any:
    """Solve a stack of transport problems, and return an `OTResult` whose members are stacks.

    Parameters
    ----------
    M : array or tensor of shape (B, n, m)
    a, b : array or tensor of shape (B, n) and (B, m), optional
        Masses. Each problem's two totals must be equal.
    reg, method
        With no `reg` and with ``method="auto"`` the result is exact. Otherwise the call goes to
        `ot.solve_batch`, which approximates, and which alone uses the other parameters.
    grad : str, default "envelope"
        The value has a gradient for `M`, unless this is "detach". With "autodiff" or "last_step"
        it has one for the masses too. The plan has none, since an exact plan moves in jumps.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> ot.solve_batch([[[0.0, 1.0], [1.0, 4.0]], [[0.0, 5.0], [5.0, 4.0]]]).value
    array([1., 2.])
    """
    if reason := _reason_for_pot(options, M):
        return pass_on(ot.solve_batch, reason, M, **options)
    return _result(M, options)


@signed_as(ot.solve_sample_batch)
def solve_sample_batch(X_a: Any, X_b: Any, **options: Any) -> Any:
    """Do what `solve_batch` does, between two stacks of clouds.

    Parameters
    ----------
    X_a, X_b : array or tensor of shape (B, n, d) and (B, m, d)
        A stack of one cloud meets each cloud of the other.
    metric, p
        As in `ot.dist_batch`. The other parameters are those of `solve_batch`.

    See Also
    --------
    dchungarian.torch.wasserstein_loss : The values and their gradients, in linear memory.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> x = np.arange(6.0).reshape(2, 3, 1)
    >>> ot.solve_sample_batch(x, x + 2).value
    array([4., 4.])
    """
    if reason := _reason_for_pot(options, X_a, X_b):
        return pass_on(ot.solve_sample_batch, reason, X_a, X_b, **options)
    metric, X_b = options["metric"].lower(), X_a if X_b is None else X_b
    fewer, count = sorted((len(X_a), len(X_b)))
    if not metric.endswith("euclidean") or not fewer or fewer not in (1, count):
        return _result(ot.dist_batch(X_a, X_b, metric, options["p"]), options)
    # POT's formula for these metrics loses the digits of clouds that are far from the origin.
    sides = (list(stack) * (count // len(stack)) for stack in (X_a, X_b))
    costs = [densify(dist(x, y, metric)) for x, y in zip(*sides, strict=True)]
    return _result(ot.backend.get_backend(costs[0]).stack(costs), options)
