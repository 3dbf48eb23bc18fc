"""An exact Wasserstein loss for PyTorch. No other public module needs PyTorch.

The solver finds the optimal plans on the CPU, and PyTorch then adds up the costs of their arcs. So
the gradient is that of a sum over about n pairs of points, and memory is linear.
"""

from typing import Any

try:
    import torch
except ImportError as error:
    raise ImportError("dchungarian.torch needs PyTorch: install torch first") from error

from ._core.geometry.metrics import METRICS, NAMES
from ._input.periodic import Periodic
from ._loss.arguments import as_stacks, histogram_stacks, periods_in
from ._loss.plans import PLANS, POTENTIALS, TOURS, is_eager, solved
from ._loss.sums import costs_of, flow_changes, share_changes

__all__ = ["wasserstein_loss"]

_NAMES = {alias: row.name for row in METRICS for alias in (row.name, *row.aliases)}


def _is_autocast(device: str) -> bool:
    return torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device)


def _losses(
    stacks: list[Any], metric: Any, p: Any, n_jobs: Any, are_histograms: bool, like: torch.Tensor
) -> torch.Tensor:
    """Return each pair's loss, on the device of `like`, in a dtype at least as wide as it."""
    (a, b, *weights), device = stacks, like.device
    name, periods = _NAMES[getattr(metric, "metric", metric)], periods_in(metric, a.shape[-1])
    eager = is_eager([part for part in stacks if part is not None])
    moves = [
        part is not None
        and part.is_floating_point()
        and part.device == device
        and (not eager or (part.requires_grad and torch.is_grad_enabled()))
        for part in stacks
    ]
    wanted = PLANS if not any(moves[2:]) else TOURS if any(moves[:2]) else POTENTIALS
    found = solved(stacks, p, n_jobs, (name, periods, are_histograms, wanted), eager)
    # Few devices have float64, so points that came without a tensor are subtracted on the CPU.
    wide = torch.promote_types(torch.promote_types(a.dtype, b.dtype), torch.float32)
    dtype = torch.promote_types(like.dtype, torch.float32 if are_histograms else wide)
    ends = [
        cloud.to(a.device, torch.promote_types(wide, dtype)).gather(
            1, places.to(a.device)[..., None].expand(-1, -1, a.shape[-1])
        )
        for cloud, places in ((a, found.rows), (b, found.columns))
    ]
    is_traced = torch.compiler.is_compiling() and not isinstance(p, (int, float))
    costs = costs_of(ends[0], ends[1], name, periods, torch.as_tensor(p) if is_traced else float(p))
    costs = costs.to(dtype).to(device)
    losses, changes = (found.flows.to(dtype).to(device) * costs).sum(1), []
    if wanted == PLANS:
        return losses
    potentials = (part.to(dtype).to(device) for part in (found.u, found.v))
    for side, potential, is_moving in zip(weights, potentials, moves[2:], strict=True):
        changes.append(share_changes(side, potential) if is_moving else torch.zeros_like(potential))
        if is_moving:
            known = torch.where((side > 0) | potential.isfinite(), potential.nan_to_num(), 0)
            losses = losses + (known * changes[-1]).sum(1)
    if wanted == TOURS:  # This adds only the mixed derivatives, by a point and by a weight.
        cost_changes = (costs - costs.detach()).nan_to_num()
        losses = losses + (flow_changes(found, changes) * cost_changes).sum(1)
    return losses


def wasserstein_loss(
    x: torch.Tensor,
    y: torch.Tensor,
    *,
    p: float = 2,
    metric: str | Periodic = "euclidean",
    x_weights: torch.Tensor | None = None,
    y_weights: torch.Tensor | None = None,
    support: Any = None,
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
    metric : {"euclidean", "cityblock", "chebyshev", "cosine", "haversine"} or Periodic
        The distance between points, as in `emd_dc`. By default it is "euclidean".
    x_weights, y_weights : Tensor of shape (n,) and (m,), or (B, n) and (B, m), optional
        Non-negative masses, scaled to sum to 1 for each cloud. A point with a weight of zero may
        hold anything, and gets a zero gradient. So does its weight, if the point is not finite.
    support : Tensor or array_like of shape (n,) or (n, d), or "grid", optional
        Then `x` and `y` are histograms on these points, of shape (n,) or (B, n). With "grid" they
        are batches of images or volumes, and the first axis is always the batch. Every bin gets a
        gradient, the empty ones too.
    reduction : {"mean", "sum", "none"}, default "mean"
        How the losses of a batch are combined.
    n_jobs : int, optional
        Threads, as in `emd_dc`. They share out the pairs.

    Returns
    -------
    Tensor
        It has the dtype and the device of `x`, and gradients for both clouds and both weights.
        Half precision becomes float32 under autocast or beside a `y` of another dtype. Integers
        always do.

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
    if not isinstance(metric, Periodic) and not (isinstance(metric, str) and metric in _NAMES):
        raise ValueError(
            f"metric must be one of {', '.join(map(repr, NAMES))}, or a Periodic, not {metric!r}"
        )
    if support is None:
        stacks = as_stacks(x, y, x_weights, y_weights, getattr(x, "device", None))
        is_batch = max(x.ndim, y.ndim) == 3
    elif x_weights is None and y_weights is None:
        stacks, metric, is_batch = histogram_stacks(x, y, support, metric)
    else:
        raise ValueError("with support, x and y are the masses; omit x_weights and y_weights")
    losses = _losses(stacks, metric, p, n_jobs, support is not None, x)
    if reduction != "none" or not is_batch:
        losses = losses.mean() if reduction == "mean" else losses.sum()
    if x.is_floating_point() and x.element_size() >= 4:
        return losses.to(x.dtype)
    stays_half = x.is_floating_point() and x.dtype == y.dtype and not _is_autocast(x.device.type)
    return losses.to(x.dtype if stays_half else torch.float32)
