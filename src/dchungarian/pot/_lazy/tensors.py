"""The distances of `arrays` in ordinary PyTorch operations. Imported only for tensors."""

from typing import Any

import numpy as np
import torch

from ..._core.geometry.tensors import angles_between, flat_at_zero, has_values, power
from . import arrays
from .arrays import PRODUCT_WORK, SINGLE_DIM
from .product import squared_by_product

# Up to this many coordinates, a pass over the matrix for each is faster than a product.
_FEW_COLUMNS = 3
# Below this many subtractions, call overhead dominates, and NumPy's is lower than PyTorch's.
_LITTLE_WORK = 2**18
# The same limit for a matrix that needs gradients.
_LITTLE_GRAPH = 2**13
# With POT's float32 formula, an entry below this fraction of |x|² + |y|² has lost 8 bits.
_CANCELLED = 2.0**-8


def autocast_dtype(metric: str, x: torch.Tensor) -> torch.dtype | None:
    """Return the dtype that autocast gives to POT's matrix, if it acts on it."""
    device = x.device.type
    if metric.endswith("euclidean") and x.dtype != torch.float64 and not x.is_meta:
        return torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else None
    return None


def _working(points: torch.Tensor) -> torch.Tensor:
    """Return the points in the dtype to compute in."""
    dim = points.shape[-1]
    if _FEW_COLUMNS < dim < SINGLE_DIM and points.device.type != "mps":  # MPS has no float64.
        return points.double()
    return points if points.itemsize >= 4 else points.float()


def _by_differences(metric: str, x: torch.Tensor, y: torch.Tensor, *, at_once: bool) -> Any:
    """Sum the absolute or squared differences of points that broadcast."""
    term = torch.abs if metric == "cityblock" else torch.square
    if at_once:
        return term(x - y).sum(-1)
    terms = (term(left - right) for left, right in zip(x.unbind(-1), y.unbind(-1), strict=True))
    total = next(terms)
    for column in terms:
        total += column
    return total


def _without_looking(x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """Return squared distances with no branch on a value, which `vmap` and tracers cannot take.

    `cdist` has the accurate values but lacks some derivatives, so a product supplies those.
    """
    exact = torch.cdist(x.detach(), y.detach(), compute_mode="donot_use_mm_for_euclid_dist") ** 2
    x, y = x - x[0].detach(), y - x[0].detach()
    product = (x * x).sum(1)[:, None] + (y * y).sum(1) - 2 * (x @ y.T)
    return exact + (product - product.detach())


class _SmallSquared(torch.autograd.Function):
    """Squared distances between few points, as one node of the graph.

    float32 entries are rounded as in POT, unless cancellation spoils them. Otherwise an optimiser
    that stops when its loss stalls would end at a different point here than with POT.
    """

    @staticmethod
    def forward(ctx: Any, x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        ctx.save_for_backward(x, y)
        left, right = x.numpy(force=True), y.numpy(force=True)
        squared = arrays.all_pairs("sqeuclidean", left, right)
        if x.dtype == torch.float32:
            with np.errstate(all="ignore"):
                rows, cols = np.vecdot(left, left)[:, None], np.vecdot(right, right)
                expanded = -2 * (left @ right.T) + rows + cols
                np.copyto(squared, expanded, where=squared > _CANCELLED * (rows + cols))
        return torch.from_numpy(squared).clone()

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> Any:
        x, y = ctx.saved_tensors
        pulls = (x[:, None] - y) * (2 * gradient)[:, :, None]
        return pulls.sum(1), -pulls.sum(0) if ctx.needs_input_grad[1] else None


def _finish(metric: str, total: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    return (power(total, 0.5) if metric == "euclidean" else flat_at_zero(total)).to(dtype)


def paired(metric: str, x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """Return the distances between matching points of `x` and `y`, which broadcast."""
    dtype, x, y = x.dtype, _working(x), _working(y)
    if metric == "haversine":
        return _finish(metric, angles_between(x, y), dtype)
    return _finish(metric, _by_differences(metric, x, y, at_once=True), dtype)


def all_pairs(metric: str, x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """Return the matrix of distances between two clouds of one floating dtype, in that dtype."""
    if autocast_dtype(metric, x):
        with torch.autocast(x.device.type, enabled=False):
            return all_pairs(metric, x, y)
    (n, dim), m = x.shape, y.shape[0]
    if has_values(x) and x.is_cpu and x.itemsize >= 4 and n * m * dim < _LITTLE_WORK:
        if not (x.requires_grad or y.requires_grad):
            points = x.numpy(force=True)
            matrix = arrays.all_pairs(metric, points, points if x is y else y.numpy(force=True))
            return torch.from_numpy(matrix).clone()  # NumPy's memory could not be resized.
        if metric.endswith("euclidean") and n * m * dim <= _LITTLE_GRAPH:
            squared = _SmallSquared.apply(x, y)
            return power(squared, 0.5) if metric == "euclidean" else flat_at_zero(squared)
    if metric == "haversine" or (dim > _FEW_COLUMNS and n * m * dim < PRODUCT_WORK):
        return paired(metric, x[:, None], y)
    dtype, x, y = x.dtype, _working(x), _working(y)
    if metric == "cityblock" or dim <= _FEW_COLUMNS:
        total = _by_differences(metric, x[:, None], y.T.contiguous().T, at_once=False)
    elif not has_values(x):
        total = _without_looking(x, y)
    else:
        total = squared_by_product(x, y)
    return _finish(metric, total, dtype)
