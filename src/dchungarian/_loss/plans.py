"""The solve, as one operator that tracers, `torch.compile` and `torch.func` cannot look into."""

import sys
from typing import Any, NamedTuple

import numpy as np
import torch

from .._core.batch.plans import plans_of
from .._core.batch.sensitivity import price_idle_points, tours
from .._core.geometry.metrics import Ground
from .._core.geometry.tensors import has_values
from .._input.doubts import warn_of_images
from .._input.options import check_ground, threads_for
from .._input.periodic import Periodic
from .._input.stacks import read_stack

# How much is wanted: the plans alone, the potentials of all points too, or also the `tours`.
PLANS, POTENTIALS, TOURS = range(3)


class Solved(NamedTuple):
    """The members of `Plans`, and the results of `tours`, on the CPU. Unwanted ones are empty."""

    rows: torch.Tensor
    columns: torch.Tensor
    flows: torch.Tensor
    u: torch.Tensor
    v: torch.Tensor
    order: torch.Tensor
    places: torch.Tensor


def _room(x: torch.Tensor, y: torch.Tensor, x_weights: Any, y_weights: Any) -> int:
    n, m = x.shape[1], y.shape[1]
    return n if n == m and x_weights is None and y_weights is None else n + m


def _solved(*arguments: Any) -> tuple[torch.Tensor, ...]:
    x, y, x_weights, y_weights, p, n_jobs, name, periods, are_histograms, wanted = arguments
    if isinstance(p, torch.Tensor):
        p, n_jobs = p.item(), n_jobs.item() if isinstance(n_jobs, torch.Tensor) else n_jobs
    metric = Periodic([period or None for period in periods], metric=name) if periods else name
    ground = check_ground(metric, p)
    assert isinstance(ground, Ground)
    (a, a_gaps), (b, b_gaps) = (
        read_stack(points, weights, side, ground, metric, are_histograms)
        for points, weights, side in ((x, x_weights, "x"), (y, y_weights, "y"))
    )
    if len(x) and not (are_histograms or periods or name == "cosine"):
        warn_of_images(a.points[0], b.points[0], "x and y", may_pass_dim=False)
    plans = plans_of(ground, a, b, _room(x, y, x_weights, y_weights), threads_for(n_jobs))
    if wanted >= POTENTIALS:
        price_idle_points(ground, a, b, plans.u, plans.v)
        price_idle_points(ground, b, a, plans.v, plans.u)
        plans.u[a_gaps], plans.v[b_gaps] = np.nan, np.nan
    rest = tours(plans) if wanted == TOURS else (np.empty((len(x), 0), np.int64) for _ in "ab")
    rows = plans.rows.copy()  # An operator's results may not share memory.
    return tuple(map(torch.from_numpy, (rows, *plans[1:], *rest)))


_operator = torch.library.custom_op(
    "dchungarian::plans",
    _solved,
    mutates_args=(),
    schema="(Tensor x, Tensor y, Tensor? x_weights, Tensor? y_weights, Tensor p, Tensor? n_jobs, "
    "str metric, float[] periods, bool are_histograms, int wanted) -> "
    f"({', '.join(['Tensor'] * len(Solved._fields))})",
)


@_operator.register_fake
def _shapes(x: torch.Tensor, y: torch.Tensor, *rest: Any) -> tuple[torch.Tensor, ...]:
    (count, n), m, room = x.shape[:2], y.shape[1], _room(x, y, *rest[:2])
    ends = [(n + m,), (2, room)] if rest[-1] == TOURS else [(0,), (0,)]
    shapes = (room,), (room,), (room,), (n,), (m,), *ends
    dtypes = [torch.int64] * 2 + [torch.float64] * 3 + [torch.int64] * 2
    return tuple(torch.empty(count, *x, dtype=t) for x, t in zip(shapes, dtypes, strict=True))


@_operator.register_vmap
def _mapped(info: Any, axes: tuple[Any, ...], *arguments: Any) -> tuple[Any, Any]:
    """Join the mapped axis to the batch."""
    stacks = [
        None
        if part is None
        else (part.expand(info.batch_size, *part.shape) if axis is None else part.movedim(axis, 0))
        for part, axis in zip(arguments[:4], axes, strict=False)
    ]
    found = _operator(*(x if x is None else x.flatten(0, 1) for x in stacks), *arguments[4:])
    return tuple(part.unflatten(0, (info.batch_size, -1)) for part in found), (0,) * len(found)


def is_eager(tensors: list[torch.Tensor]) -> bool:
    """Tell whether nothing records or transforms this call."""
    if torch.compiler.is_compiling():
        return False
    tracing = sys.modules.get("torch.fx.experimental.proxy_tensor")
    if tracing is not None and tracing.get_proxy_mode() is not None:
        return False
    are_plain = all(type(x) in (torch.Tensor, torch.nn.Parameter) for x in tensors)
    return are_plain and has_values(*tensors)


def solved(stacks: list[Any], p: Any, n_jobs: Any, options: tuple[Any, ...], eager: bool) -> Solved:
    """Solve all pairs. An `eager` call skips the operator, whose first use takes seconds."""
    plain = [None if part is None else part.detach() for part in stacks]
    if eager:
        return Solved(*_solved(*plain, p, n_jobs, *options))
    jobs = None if n_jobs is None else torch.as_tensor(n_jobs)
    return Solved(*_operator(*plain, torch.as_tensor(p, dtype=torch.float64), jobs, *options))
