"""Distances in PyTorch operations, which autograd can follow. Imported only when tensors come."""

from typing import Any

import torch


class _Probe(torch.autograd.Function):
    """Does nothing. `torch.func` refuses it, as it has no `setup_context`."""

    @staticmethod
    def forward(ctx: Any) -> None:
        return None


def has_values(*tensors: torch.Tensor) -> bool:
    """Tell whether code may branch on the values. Tracers and `torch.func` forbid that."""
    if tensors[0].is_meta or torch.compiler.is_compiling() or torch.jit.is_tracing():
        return False
    try:
        _Probe.apply()
    except RuntimeError:
        return False
    # Only in forward mode does this make a new tensor.
    return all(torch.autograd.forward_ad.unpack_dual(x).primal is x for x in tensors)


def flat_at_zero(values: torch.Tensor) -> torch.Tensor:
    """Block the gradient at zeros, where a later root would make it infinite.

    Unlike `relu` and `sqrt`, this does not save its result, so that can be edited in place.
    """
    is_followed = values.requires_grad or not has_values(values)
    return torch.threshold(values, 0, 0) if is_followed else values


def power(values: torch.Tensor, exponent: Any) -> torch.Tensor:
    """Raise distances to a positive power, with a zero gradient at zero."""
    return flat_at_zero(flat_at_zero(values) ** exponent)


def _haversines(x: torch.Tensor, y: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the squares of the sine and the cosine of half the angle."""
    half, across = (x - y) / 2, x[..., 0].cos() * y[..., 0].cos()
    near = half[..., 0].sin() ** 2 + across * half[..., 1].sin() ** 2
    return near, (y[..., 0] + half[..., 0]).sin() ** 2 + across * half[..., 1].cos() ** 2


def _angles(near: torch.Tensor, far: torch.Tensor) -> torch.Tensor:
    return 2 * torch.atan2(power(near.abs(), 0.5), power(far.abs(), 0.5))


def angles_between(x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """Return the core's haversine formula in PyTorch, since autograd cannot follow a kernel."""
    return _angles(*_haversines(x, y))


def squared_angles(x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """Return the squares of those. Tiny ones come from a series, which is smooth at zero."""
    near, far = _haversines(x, y)
    is_tiny = near.abs() < 2.0**-28
    angles = _angles(torch.where(is_tiny, 1, near), far)
    return torch.where(is_tiny, 4 * near * (1 + near / 3), angles.square())
