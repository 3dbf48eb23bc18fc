"""Reads the two clouds of one distance, matching or test."""

from typing import Any

import numpy as np

from .._core.costs.measured import cost_between
from .._core.geometry.measured import AnyGround
from .._core.geometry.metrics import Ground
from .._core.geometry.space import Space
from .._core.problem.problem import Problem, share_of
from .._core.runtime.jit import Floats, own_layout
from .clouds import Cloud, Reader
from .containers import Held
from .doubts import Doubts, is_flat_image, is_image, sums_to_one, warn, warn_of_images

# With more entries than this, the time that a `Reader` takes does not matter.
_PLAIN_ENTRIES = 1 << 14
# A flattened image has at least this many pixels.
_LEAST_PIXELS = 64
# As a `metric=`, `emd_dc` is called for every pair of rows, so these warnings come once a process.
_GIVEN = Doubts()


def _warn_of_flat_images(a: Floats, b: Floats) -> None:
    if not _GIVEN and a.size == b.size and is_flat_image(a) and is_flat_image(b):
        _GIVEN.warn(
            "images",
            "a and b look like histograms (flattened images), but each is read as a sample on the "
            "line, whose order does not count; pass support= for histograms, or dim=1 to confirm",
        )


def _as_plain(array: Any) -> Floats | None:
    is_plain = type(array) is np.ndarray and array.dtype.kind in "fiu"
    is_plain = is_plain and 0 < array.size <= _PLAIN_ENTRIES
    return own_layout(np.asarray(array, float)) if is_plain else None


def _plain_cloud(points: Any, dim: Any) -> Floats | None:
    """Return a plain array of numbers with shape (n, d), unless it looks like something else."""
    if (points := _as_plain(points)) is None:
        return None
    if dim is not None:
        fits = type(dim) is int and dim >= 1 and points.ndim and points.shape[1:] in ((), (dim,))
        return points.reshape(-1, dim) if fits and not points.size % dim else None
    if points.ndim == 1:
        return None if sums_to_one(points) else points.reshape(-1, 1)
    return points if points.ndim == 2 and not is_image(points) else None


def plain_pair(
    ground: AnyGround, a: Any, b: Any, a_weights: Any, b_weights: Any, dim: Any
) -> tuple[Ground, Floats, Floats, Floats | None, Floats | None] | None:
    """Return the arguments of `small_distance`, if all are small plain arrays of matching shapes.

    On 30 points a `Reader` would take longer than the solve. The values are not checked here: the
    kernel returns no result for any that a `Reader` would refuse.
    """
    if type(ground) is not Ground or type(ground.space) is not Space:
        return None
    x, y = _plain_cloud(a, dim), _plain_cloud(b, dim)
    if x is None or y is None or x.shape[1] != y.shape[1]:
        return None
    u = v = None
    if a_weights is not None or b_weights is not None:
        u, v = _as_plain(a_weights), _as_plain(b_weights)
        for points, given, weights in (x, a_weights, u), (y, b_weights, v):
            if given is not None and (weights is None or weights.shape != points.shape[:1]):
                return None
    if len(x) >= _LEAST_PIXELS and dim is None and a.ndim == b.ndim == 1 and not x[0, 0]:
        _warn_of_flat_images(x[:, 0], y[:, 0])
    return ground, x, y, u, v


def _are_counts(held: Held) -> bool:
    """Tell whether a sample has the name, the labels and the order that `value_counts` gives."""
    labels, values = held.along(0), held.values
    is_named = labels is not None and labels.is_count and not labels.is_plain
    return is_named and bool((values[1:] <= values[:-1]).all())


def _warn_of_histograms(a: Cloud, b: Cloud) -> None:
    first, second = a.given.values, b.given.values
    if first.ndim == second.ndim == 1:
        if sums_to_one(first) and sums_to_one(second):
            warn(
                "a and b are non-negative and sum to 1, but are read as samples on the line, not "
                "as histograms; pass support= for histograms, or dim=1 to confirm that they are "
                "samples"
            )
        elif _are_counts(a.given) and _are_counts(b.given):
            warn(
                "a and b look like value_counts(), but are read as samples on the line, whose "
                "labels do not count; pass the counted values as support=, or dim=1 to confirm"
            )
        else:
            _warn_of_flat_images(first, second)
    elif first.ndim == second.ndim:
        warn_of_images(first, second, "a and b", may_pass_dim=True)


def read_problem(
    reader: Reader, a: Any, b: Any, a_weights: Any, b_weights: Any, mass: float
) -> Problem:
    """Read the data arguments of `emd_dc` and `solve`."""
    first, second = reader.cloud(a, "a", a_weights), reader.cloud(b, "b", b_weights)
    if reader.guesses:
        _warn_of_histograms(first, second)
    cost = cost_between(reader.ground, first.points, second.points, as_given=True)
    return Problem(cost, first.weights, second.weights, share_of(mass))
