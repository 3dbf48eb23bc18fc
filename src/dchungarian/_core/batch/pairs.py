"""Distances for many pairs of packed clouds; the small ones in one compiled loop."""

import numpy as np

from ..arithmetic.masses import total_weight
from ..costs.measured import cost_between
from ..driver.solve import distance
from ..geometry.measured import AnyGround, Measured
from ..geometry.metrics import Ground
from ..problem.problem import Problem, share_of
from ..problem.size import TRANSPORT, Limits, limits_for
from ..runtime.jit import Floats, Integers, allocating_kernel, inline, inner, kernel, part_of_kernel
from ..runtime.run import Run
from ..small.points import distance_between
from ..small.solve import ABOVE_RESIDUE
from .packed import Packed

# Coordinates compared between two checks for Ctrl-C: about a tenth of a second.
_CALL_WORK = 1 << 29
# Solving takes as long as comparing this many more coordinates for each pair of points.
_SOLVING = 40
# Products of weights are safe if the product of their totals is between this and its inverse.
_LIGHTEST = 2.0**-100


@inline
def _compare_rows(a: Floats, i: int, b: Floats, j: int) -> int:
    for axis in range(a.shape[1]):
        if a[i, axis] != b[j, axis]:
            return -1 if a[i, axis] < b[j, axis] else 1
    return 0


@kernel
def _compare(x: Packed, i: int, y: Packed, j: int) -> int:
    """Order two clouds, so that a pair is always solved in the same direction; 0 if equal."""
    first, other, count = x.starts[i], y.starts[j], x.starts[i + 1] - x.starts[i]
    if count != y.starts[j + 1] - other:
        return y.starts[j + 1] - other - count
    for at in range(count):
        order = _compare_rows(x.points, first + at, y.points, other + at)
        if order != 0:
            return order
        if x.weights[first + at] != y.weights[other + at]:
            return -1 if x.weights[first + at] < y.weights[other + at] else 1
    return 0


@inner
def _cancel_shared(a: Floats, a_weights: Floats, b: Floats, b_weights: Floats) -> float:
    """Remove the mass that two sorted clouds share at equal points. Returns the share left.

    Each side is first multiplied by the other's total, so that integer weights stay integers. This
    is 1.4 times as fast between images of digits.
    """
    a_total, b_total = total_weight(a_weights), total_weight(b_weights)
    if not _LIGHTEST < a_total * b_total < 1 / _LIGHTEST:
        return 1.0
    for i in range(len(a)):
        a_weights[i] *= b_total
    for j in range(len(b)):
        b_weights[j] *= a_total
    i = j = 0
    while i < len(a) and j < len(b):
        order = _compare_rows(a, i, b, j)
        if order == 0:
            shared = min(a_weights[i], b_weights[j])
            a_weights[i], b_weights[j] = a_weights[i] - shared, b_weights[j] - shared
        i, j = i + (order <= 0), j + (order >= 0)
    return total_weight(a_weights) / (a_total * b_total)


@part_of_kernel
def _small_distance(
    ground: Ground, x: Packed, i: int, y: Packed, j: int, share: float, most: float, limits: Limits
) -> float:
    """Solve one pair. For p = 1, mass that both have at one place can stay there."""
    rows, columns = slice(x.starts[i], x.starts[i + 1]), slice(y.starts[j], y.starts[j + 1])
    a = x.points[rows]
    b = y.points[columns]
    a_weights = x.weights[rows]
    b_weights = y.weights[columns]
    left, is_matching = 1.0, x.even[i] and y.even[j] and len(a) == len(b)
    if ground.p == 1 and share == 1 and a.shape[1] > 1 and not is_matching:
        a_weights, b_weights = a_weights.copy(), b_weights.copy()
        left = _cancel_shared(a, a_weights, b, b_weights)
    # What is left of a weight has the rounding error of the whole weight.
    request = (share, ABOVE_RESIDUE / left, most / left) if left < 1 else (share, 0.0, most)
    return left * distance_between(ground, (a, a_weights, b, b_weights), request, limits)


@allocating_kernel
def _small_distances(
    ground: Ground,
    x: Packed,
    rows: Integers,
    y: Packed,
    columns: Integers,
    share: float,
    limits: Limits,
    out: Floats,
) -> None:
    """Replace each pair's `most`, in `out`, by its distance."""
    for pair in range(out.size):
        i, j = rows[pair], columns[pair]
        order = _compare(x, i, y, j)
        if order == 0:
            out[pair] = 0.0
        else:
            first, i, second, j = (x, i, y, j) if order < 0 else (y, j, x, i)
            out[pair] = _small_distance(ground, first, i, second, j, share, out[pair], limits)


def _cloud(packed: Packed, index: int) -> tuple[Floats, Floats | None]:
    rows = packed.rows(index)
    return packed.points[rows], None if packed.even[index] else packed.weights[rows]


def _by_driver(
    ground: AnyGround, x: Packed, i: int, y: Packed, j: int, share: float, run: Run
) -> float:
    """Solve one pair, in the same direction whichever cloud comes first."""
    clouds, order = (_cloud(x, i), _cloud(y, j)), _compare(x, i, y, j)
    if isinstance(ground, Measured):
        run.threads.checkpoint()
        if order == 0 and ground.is_zero_on(clouds[0][0]):
            return 0.0
        ground = ground.reversed() if order > 0 else ground
    (a, a_weights), (b, b_weights) = clouds[::-1] if order > 0 else clouds
    return distance(Problem(cost_between(ground, a, b), a_weights, b_weights, share_of(share)), run)


def distances(
    ground: AnyGround,
    x: Packed,
    rows: Integers,
    y: Packed,
    columns: Integers,
    run: Run,
    share: float = 1.0,
    most: Floats | None = None,
) -> Floats:
    """Return the distance from cloud `rows[k]` of `x` to cloud `columns[k]` of `y`, for each k.

    Only this `share` of the mass moves. A distance above `most[k]` may be given as infinite.
    """
    rows, columns = np.ascontiguousarray(rows, np.intp), np.ascontiguousarray(columns, np.intp)
    if isinstance(ground, Measured):
        pairs = zip(rows, columns, strict=True)
        return np.array([_by_driver(ground, x, i, y, j, share, run) for i, j in pairs])
    out = np.full(rows.size, np.inf) if most is None else np.array(most, np.float64)
    limits = limits_for(ground, axes := x.points.shape[1])
    entries = (x.starts[rows + 1] - x.starts[rows]) * (y.starts[columns + 1] - y.starts[columns])
    largest = min(entries.max(initial=1), limits[TRANSPORT])
    step = 1 + _CALL_WORK // (largest * (axes + _SOLVING))
    for at in range(0, rows.size, step):
        run.threads.checkpoint()
        part = slice(at, at + step)
        _small_distances(ground, x, rows[part], y, columns[part], share, limits, out[part])
    for pair in np.flatnonzero(np.isnan(out)):
        out[pair] = _by_driver(ground, x, rows[pair], y, columns[pair], share, run)
    return out
