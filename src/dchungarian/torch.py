"""An exact Wasserstein loss for PyTorch. This is the only module that needs PyTorch.

The solver finds the optimal plans on the CPU, and PyTorch then adds up the costs of their arcs. So
the gradient is that of a sum over about n pairs of points, and memory is linear.
"""

from typing import Any

import numpy as np

try:
    import torch
except ImportError as error:
    raise ImportError("dchungarian.torch needs PyTorch: install torch first") from error

from ._core.batch.plans import plans_of
from ._core.geometry.metrics import METRICS, NAMES, Ground
from ._core.geometry.tensors import angles_between, power
from ._input.options import check_ground, threads_for
from ._input.stacks import read_stack

__all__ = ["wasserstein_loss"]

_NAMES = {alias: row.name for row in METRICS for alias in (row.name, *row.aliases)}


def _solved(
    x: torch.Tensor,
    y: torch.Tensor,
    x_weights: torch.Tensor | None,
    y_weights: torch.Tensor | None,
    metric: str,
    p: float,
    room: int,
    n_jobs: int | None,
) -> list[torch.Tensor]:
    """Return the members of `Plans`, on the CPU."""
    ground = check_ground(metric, p)
    assert isinstance(ground, Ground)
    stacks = read_stack(x, x_weights, "x", ground), read_stack(y, y_weights, "y", ground)
    threads = threads_for(n_jobs)
    return [torch.from_numpy(np.array(part)) for part in plans_of(ground, *stacks, room, threads)]


# Inside `torch.compile` the solve is one opaque operator, so that the graph need not break.
_operator = torch.library.custom_op("dchungarian::plans", _solved, mutates_args=())


@_operator.register_fake
def _shapes(x: torch.Tensor, y: torch.Tensor, *options: Any) -> list[torch.Tensor]:
    arcs, floats = (x.shape[0], options[-2]), torch.float64
    parts = (arcs, torch.int64), (arcs, torch.int64), (arcs, floats), (x.shape[:2], floats)
    return [torch.empty(shape, dtype=dtype) for shape, dtype in (*parts, (y.shape[:2], floats))]


def _shrunk(vectors: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Divide each vector by its largest entry, so that its squares neither overflow nor underflow.

    Also returns those divisors. A zero vector becomes constant ones, so no derivative of it is NaN.
    """
    sizes = vectors.detach().abs().amax(-1, keepdim=True)
    return torch.where(sizes > 0, vectors / torch.where(sizes > 0, sizes, 1), 1), sizes[..., 0]


def _costs(x: torch.Tensor, y: torch.Tensor, metric: str, p: float) -> torch.Tensor:
    """Return the costs between matching points. Where those coincide, the gradient is zero."""
    if metric == "haversine":
        return power(angles_between(x, y), p)
    if metric == "cosine":
        x, y = (torch.nn.functional.normalize(_shrunk(points)[0], dim=-1) for points in (x, y))
        return power((x - y).square().sum(-1) / 2, p)
    if metric == "euclidean" and p == 2:
        return (x - y).square().sum(-1)
    norm = {"euclidean": 2.0, "cityblock": 1.0, "chebyshev": float("inf")}[metric]
    steps, sizes = _shrunk(x - y)
    return power(torch.linalg.vector_norm(steps, norm, dim=-1) * sizes, p)


def _through_weights(weights: torch.Tensor, potentials: torch.Tensor) -> torch.Tensor:
    """Return zeros, whose gradient for each cloud's shares of the mass is its potentials."""
    wide = torch.promote_types(weights.dtype, potentials.dtype)
    weights = _shrunk(torch.where(weights > 0, weights, 0).to(wide))[0]
    shares = (weights / weights.sum(1, keepdim=True)).to(potentials.dtype)
    return (potentials.nan_to_num() * (shares - shares.detach())).sum(1)


def _as_weights(given: Any, device: torch.device) -> torch.Tensor:
    """Return weights as a tensor. Others stay on the CPU, with all their digits and no gradient."""
    if isinstance(given, torch.Tensor):
        return given.to(device)
    return torch.from_numpy(np.array(given, order="C"))


def _as_stacks(x: Any, y: Any, x_weights: Any, y_weights: Any) -> list[Any]:
    """Check the shapes of both clouds and both weights, and give each an axis for the batch."""
    for name, cloud in ("x", x), ("y", y):
        if not isinstance(cloud, torch.Tensor) or not cloud.is_floating_point():
            found = getattr(cloud, "dtype", type(cloud).__name__)
            raise TypeError(f"{name} must be a tensor of a floating dtype, not {found}")
        if cloud.ndim not in (2, 3) or 0 in cloud.shape[-2:]:
            raise ValueError(
                f"{name} must have shape (n, d) or (B, n, d), with n and d at least 1, not "
                f"{tuple(cloud.shape)}; for samples on the line pass {name}[..., None]"
            )
    if x.shape[-1] != y.shape[-1] or (x.ndim == y.ndim and x.shape[:-2] != y.shape[:-2]):
        raise ValueError(
            "x and y must have the same number of clouds and of coordinates, but their shapes are "
            f"{tuple(x.shape)} and {tuple(y.shape)}"
        )
    count = x.shape[0] if x.ndim == 3 else y.shape[0] if y.ndim == 3 else 1
    stacks: list[Any] = [cloud.expand(count, -1, -1) for cloud in (x, y)]
    for name, cloud, given in ("x", x, x_weights), ("y", y, y_weights):
        shape = count, cloud.shape[-2]
        weights = None if given is None else _as_weights(given, x.device)
        if weights is not None and weights.shape not in (shape, shape[1:]):
            raise ValueError(
                f"{name}_weights must have one weight for each point of {name}, in shape {shape} "
                f"or {shape[1:]}, not {tuple(weights.shape)}"
            )
        stacks.append(None if weights is None else weights.expand(shape))
    return stacks


def wasserstein_loss(
    x: torch.Tensor,
    y: torch.Tensor,
    *,
    p: float = 2,
    metric: str = "euclidean",
    x_weights: torch.Tensor | None = None,
    y_weights: torch.Tensor | None = None,
    reduction: str = "mean",
    n_jobs: int | None = None,
) -> torch.Tensor:
    """Compute the exact transport cost between clouds, with its gradients.

    The loss of a pair is the Wasserstein distance to the power p, with no root taken.

    Parameters
    ----------
    x, y : Tensor of shape (n, d) and (m, d), or (B, n, d) and (B, m, d)
        One pair of clouds, or a batch of pairs. If only one is a batch, the other meets each of its
        clouds. They may be on any device.
    p : float, default 2
        The power, from 1 to 64.
    metric : {"euclidean", "cityblock", "chebyshev", "cosine", "haversine"}, default "euclidean"
        The distance between points, as in `emd_dc`.
    x_weights, y_weights : Tensor of shape (n,) and (m,), or (B, n) and (B, m), optional
        Non-negative masses, scaled to sum to 1 for each cloud. A weight of zero marks padding. Its
        point may hold anything, and both get a zero gradient.
    reduction : {"mean", "sum", "none"}, default "mean"
        How the losses of a batch are combined.
    n_jobs : int, optional
        Threads, as in `emd_dc`. They share out the pairs.

    Returns
    -------
    Tensor
        It has the dtype and the device of `x`, and gradients for both clouds and both weights.

    Raises
    ------
    ValueError, TypeError
        For bad input. A NaN in a point with mass names the pair and the point.

    Examples
    --------
    >>> import torch
    >>> from dchungarian.torch import wasserstein_loss
    >>> x = torch.tensor([[0.0, 0.0], [1.0, 0.0]], requires_grad=True)
    >>> loss = wasserstein_loss(x, torch.tensor([[1.0, 2.0], [0.0, 2.0]]))
    >>> loss.backward()
    >>> loss.item(), x.grad.tolist()
    (4.0, [[0.0, -2.0], [0.0, -2.0]])
    """
    if reduction not in ("mean", "sum", "none"):
        raise ValueError(f"reduction must be 'mean', 'sum' or 'none', not {reduction!r}")
    if not isinstance(metric, str) or metric not in _NAMES:
        raise ValueError(f"metric must be one of {', '.join(map(repr, NAMES))}, not {metric!r}")
    a, b, *weights = stacks = _as_stacks(x, y, x_weights, y_weights)
    n, m = a.shape[1], b.shape[1]
    room = n if n == m and x_weights is None and y_weights is None else n + m
    solve: Any = _solved
    if torch.compiler.is_compiling():  # A NumPy scalar would reach the operator as a tensor.
        solve, p = _operator, float(p)
    plain = [None if part is None else part.detach() for part in stacks]
    rows, columns, *floats = solve(*plain, metric, p, room, n_jobs)
    dtype = torch.promote_types(torch.promote_types(x.dtype, y.dtype), torch.float32)
    flows, *potentials = (part.to(dtype).to(x.device) for part in floats)
    ends = [
        cloud.gather(1, places.to(cloud.device)[..., None].expand(-1, -1, x.shape[-1]))
        for cloud, places in ((a.to(dtype), rows), (b.to(x.device, dtype), columns))
    ]
    losses = (flows * _costs(ends[0], ends[1], _NAMES[metric], p)).sum(1)
    for side, potential in zip(weights, potentials, strict=True):
        if side is not None and side.is_floating_point() and side.device == x.device:
            losses = losses + _through_weights(side, potential)
    if reduction == "none" and max(x.ndim, y.ndim) == 3:
        return losses.to(x.dtype)
    return (losses.mean() if reduction == "mean" else losses.sum()).to(x.dtype)
