"""The cost of a plan in PyTorch operations, from which autograd gets every derivative."""

from typing import Any

import torch

from .._core.geometry.tensors import angles_between, power, squared_angles
from .plans import Solved

_NORMS = {"euclidean": 2.0, "cityblock": 1.0, "chebyshev": float("inf")}


def _shrunk(vectors: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Divide each vector by its largest entry, so that its squares neither overflow nor underflow.

    Also returns those divisors. A zero vector becomes constant ones, so no derivative of it is NaN.
    """
    sizes = vectors.detach().abs().amax(-1, keepdim=True)
    return torch.where(sizes > 0, vectors / torch.where(sizes > 0, sizes, 1), 1), sizes[..., 0]


def _steps(x: torch.Tensor, y: torch.Tensor, periods: list[float]) -> torch.Tensor:
    steps = x - y
    if not periods:
        return steps
    turns = torch.tensor(periods, dtype=steps.dtype, device=steps.device)
    return steps - turns * (steps.detach() / turns).round().nan_to_num(0, 0, 0)


def costs_of(
    x: torch.Tensor, y: torch.Tensor, metric: str, periods: list[float], p: Any
) -> torch.Tensor:
    """Return the costs between matching points. Where those coincide, the gradient is zero.

    A cost that is smooth there takes no root, which would lose its second derivative.
    """
    known = p if isinstance(p, float) else None
    if metric == "haversine":
        return squared_angles(x, y) if known == 2 else power(angles_between(x, y), p)
    if metric == "cosine":
        x, y = (torch.nn.functional.normalize(_shrunk(points)[0], dim=-1) for points in (x, y))
        drops = (x - y).square().sum(-1) / 2
        return drops if known == 1 else power(drops, p)
    if known == 2 and (metric == "euclidean" or x.shape[-1] == 1):
        return _steps(x, y, periods).square().sum(-1)
    steps, sizes = _shrunk(_steps(x, y, periods))
    return power(torch.linalg.vector_norm(steps, _NORMS[metric], dim=-1) * sizes, p)


def share_changes(weights: torch.Tensor, potentials: torch.Tensor) -> torch.Tensor:
    """Return zeros that have the derivatives of each point's share of its cloud's mass.

    A point with no mass and no finite potential is padding, and has none.
    """
    wide = torch.promote_types(weights.dtype, potentials.dtype)
    weights = _shrunk(torch.where((weights > 0) | potentials.isfinite(), weights, 0).to(wide))[0]
    shares = (weights / weights.sum(1, keepdim=True)).to(potentials.dtype)
    return shares - shares.detach()


def flow_changes(found: Solved, changes: list[torch.Tensor]) -> torch.Tensor:
    """Return zeros that have the derivatives of the flows, given the `share_changes`."""
    signed = torch.cat([changes[0], -changes[1]], 1)
    order, places = found.order.to(signed.device), found.places.to(signed.device)
    sums = torch.nn.functional.pad(signed.gather(1, order).cumsum(1), (1, 0))
    return sums.gather(1, places[:, 1]) - sums.gather(1, places[:, 0])
