"""The two clouds of one distance, matching or test."""

from typing import Any

import numpy as np

from .._core.costs.measured import AnyGround, cost_between
from .._core.driver.shortcut import has_shortcut, shortcut_distance
from .._core.geometry.metrics import Ground
from .._core.problem.network import Problem
from .._core.runtime.memory import own_layout
from .clouds import Cloud, Reader
from .containers import Held
from .doubts import is_image, sums_to_one, warn


def plain_distance(ground: AnyGround, a: Any, b: Any, dim: Any) -> float | None:
    """Return the distance between two small arrays of one shape, which need no `Reader`.

    Returns None for all else, and for whatever a reader would convert, refuse or doubt.
    """
    if not (type(a) is type(b) is np.ndarray and a.shape == b.shape and type(ground) is Ground):
        return None
    if dim is not None:
        if type(dim) is not int or dim < 1 or a.size % dim or a.shape[1:] not in ((), (dim,)):
            return None
        a, b = a.reshape(-1, dim), b.reshape(-1, dim)
    if a.ndim != 2 or not has_shortcut(*a.shape) or ground.metric.place is not own_layout:
        return None
    if a.dtype.kind not in "fiu" or b.dtype.kind not in "fiu":
        return None
    a, b = own_layout(np.asarray(a, float)), own_layout(np.asarray(b, float))
    return None if dim is None and is_image(a) else shortcut_distance(ground, a, b)


def problem_of(ground: AnyGround, a: Cloud, b: Cloud) -> Problem:
    """Return the problem of moving one cloud onto another."""
    return Problem(cost_between(ground, a.points, b.points, as_given=True), a.weights, b.weights)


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
    elif first.ndim == second.ndim and is_image(first) and is_image(second):
        warn(
            f"a and b look like images, but each row is read as a point in {first.shape[1]} "
            f"dimensions; pass support='grid' for images, or dim={first.shape[1]} to confirm that "
            "they are clouds"
        )


def read_problem(reader: Reader, a: Any, b: Any, a_weights: Any, b_weights: Any) -> Problem:
    """Read the data arguments of `emd_dc` and `solve`."""
    first, second = reader.cloud(a, "a", a_weights), reader.cloud(b, "b", b_weights)
    if reader.guesses:
        _warn_of_histograms(first, second)
    return problem_of(reader.ground, first, second)
