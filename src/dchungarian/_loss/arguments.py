"""The loss's data as four stacks: the points and the weights of each side, with a batch axis."""

from typing import Any

import numpy as np
import torch

from .._input.arrays import as_floats
from .._input.clouds import Reader
from .._input.periodic import Periodic, periods_for
from .._input.spaces import metric_of
from .._input.support import Support


def _as_weights(given: Any, name: str, device: torch.device) -> torch.Tensor:
    """Return weights as a tensor. Others stay on the CPU, with all their digits and no gradient."""
    if isinstance(given, torch.Tensor):
        return given.to(device)
    if torch.compiler.is_compiling():
        return torch.as_tensor(given, dtype=torch.float64)
    return torch.from_numpy(np.array(as_floats(given, name), order="C"))


def as_stacks(x: Any, y: Any, x_weights: Any, y_weights: Any, device: Any) -> list[Any]:
    """Check the shapes of both clouds and both weights, and give each an axis for the batch."""
    for name, cloud in ("x", x), ("y", y):
        if not isinstance(cloud, torch.Tensor) or not cloud.is_floating_point():
            found = cloud.dtype if isinstance(cloud, torch.Tensor) else type(cloud).__name__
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
        weights = None if given is None else _as_weights(given, f"{name}_weights", device)
        if weights is not None and weights.shape != shape and weights.shape != shape[1:]:
            raise ValueError(
                f"{name}_weights must have one weight for each point of {name}, in shape {shape} "
                f"or {shape[1:]}, not {tuple(weights.shape)}"
            )
        stacks.append(None if weights is None else weights.expand(shape))
    return stacks


def _sites(support: Any, metric: Any, like: torch.Tensor) -> tuple[Any, Any]:
    """Return the points of a support, or None for a grid, and the metric for their columns."""
    if isinstance(support, torch.Tensor) or torch.compiler.is_compiling():
        if isinstance(support, str):
            return None, metric
        points = torch.as_tensor(support, device=like.device)
        return (points[:, None] if points.ndim == 1 else points), metric
    reader = Reader(metric, support=support)
    if not isinstance(reader.support, Support):
        return None, metric
    points = torch.from_numpy(np.array(reader.support.points, order="C"))
    return points, metric_of(reader.ground, reader.sites)


def histogram_stacks(x: Any, y: Any, support: Any, metric: Any) -> tuple[list[Any], Any, bool]:
    """Return the stacks of histograms, their metric, and whether they are a batch."""
    for name, masses in ("x", x), ("y", y):
        if not isinstance(masses, torch.Tensor):
            raise TypeError(f"{name} must be a tensor, not {type(masses).__name__}")
    sites, metric = _sites(support, metric, x)
    clouds, weights = [], []
    for name, masses in ("x", x), ("y", y):
        if sites is None and (masses.ndim < 2 or masses.ndim != x.ndim or 0 in masses.shape[1:]):
            raise ValueError(
                "with support='grid', x and y must have an axis for the batch, and then the same "
                f"number of others, but their shapes are {tuple(x.shape)} and {tuple(y.shape)}; "
                "for one pair pass x[None] and y[None]"
            )
        if sites is None:
            ticks = torch.meshgrid(*map(torch.arange, masses.shape[1:]), indexing="ij")
            points, masses = torch.stack(ticks, -1).flatten(0, -2).float(), masses.flatten(1)
        elif sites.ndim != 2 or masses.ndim not in (1, 2) or masses.shape[-1] != len(sites):
            raise ValueError(
                f"{name} must have one mass for each point of support, in shape (n,) or (B, n), "
                f"but its shape is {tuple(masses.shape)} and that of support {tuple(sites.shape)}"
            )
        else:
            points = sites if sites.is_floating_point() else sites.double()
        clouds.append(points.expand(*masses.shape[:-1], -1, -1))
        weights.append(masses.to(x.device))
    if weights[0].ndim == weights[1].ndim == 2 and len(x) != len(y):
        raise ValueError(
            "x and y must have the same number of histograms, but their shapes are "
            f"{tuple(x.shape)} and {tuple(y.shape)}"
        )
    stacks = as_stacks(clouds[0], clouds[1], weights[0], weights[1], x.device)
    return stacks, metric, max(x.ndim, y.ndim) > 1


def periods_in(metric: Any, columns: int) -> list[float]:
    """Return the period of each column, with zero where it has none, or [] if nothing wraps."""
    return periods_for(metric, columns, None, "x") if isinstance(metric, Periodic) else []
