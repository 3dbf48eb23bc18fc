"""The ground cost: the distance between two points, to the power p.

A cloud is a C-ordered (n, d) float64 array, with the columns that `Space.place` returns.
"""

import numpy as np

from ..runtime.jit import Floats, Integers, inline, inner, kernel, shared, signed
from ..runtime.simd import WIDTH, Lanes, first_lane, load, repeat, root, smaller, store
from .metrics import Ground, has_chords
from .norms import fold, join
from .space import CURVED, FLAT, WRAPPED
from .sphere import AXES, great_circle, half_chords, least_angles
from .torus import wrapped_gaps

# Costs are capped here, so that their sums stay finite. Scaling keeps any plan far below it.
COST_CAP = 2.0**900
# Stands in for zero where a positive number is needed.
TINY = 2.0**-1000
# From this many axes on, vectors run along the axes of one pair, not across eight points.
MANY_AXES = 32


@inner
def _any_power(lengths: Lanes, p: float) -> Lanes:
    """Raise lanes to the power p, by multiplication when 2p is whole."""
    whole = int(p)
    if p != whole and p != whole + 0.5:
        return lengths**p
    result = repeat(1.0) if p == whole else root(lengths)
    while whole:
        if whole & 1:
            result *= lengths
        lengths = lengths * lengths
        whole >>= 1
    return result


@inline
def power(lengths: Lanes, p: float) -> Lanes:
    """Raise lanes of distances to the power p."""
    return lengths if p == 1.0 else lengths * lengths if p == 2.0 else _any_power(lengths, p)


@inline
def cost_of_sum(ground: Ground, sums: Lanes) -> Lanes:
    """Turn lanes of a norm's sums, or of angles, into costs."""
    if ground.norm != 2.0 or has_chords(ground):
        sums = power(sums, ground.p)
    elif ground.p != 2.0:
        sums = power(root(sums), ground.p)
    return smaller(sums, COST_CAP)


@inner
def pair_sum(ground: Ground, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the norm's sum between `a[i]` and `b[j]`, or on the sphere their angle."""
    if ground.kind == CURVED:
        return great_circle(ground.radius, a, i, b, j)
    if ground.kind == WRAPPED:
        sums = repeat(0.0)
        for axis in range(a.shape[1] // 2):
            sums = fold(ground, sums, wrapped_gaps(repeat(a[i, axis]), b, j, axis))
        return first_lane(sums)
    axes = a.shape[1]
    whole = axes - axes % WIDTH if axes >= MANY_AXES else 0
    sums = repeat(0.0)
    for axis in range(0, whole, WIDTH):
        sums = fold(ground, sums, load(a, (i, axis)) - load(b, (j, axis)))
    sums = repeat(join(ground, sums))
    for axis in range(whole, axes):
        sums = fold(ground, sums, repeat(a[i, axis] - b[j, axis]))
    return first_lane(sums)


@inline
def pair_cost(ground: Ground, a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the cost between `a[i]` and `b[j]`."""
    return first_lane(cost_of_sum(ground, repeat(pair_sum(ground, a, signed(i), b, signed(j)))))


@kernel
def _fill_costs(
    ground: Ground, a: Floats, rows: Integers, b: Floats, columns: Integers, costs: Floats
) -> None:
    for arc in range(rows.size):
        costs[arc] = pair_sum(ground, a, rows[arc], b, columns[arc])
    for start in range(0, costs.size, WIDTH):
        store(costs, start, cost_of_sum(ground, load(costs, start)))


@shared
def padded(size: int, multiple: int = WIDTH) -> int:
    """Round a size up to a multiple."""
    return size + -size % multiple


def arc_costs(ground: Ground, a: Floats, rows: Integers, b: Floats, columns: Integers) -> Floats:
    """Return the cost from `a[rows[k]]` to `b[columns[k]]` for each k."""
    costs = np.zeros(padded(rows.size))
    rows, columns = np.ascontiguousarray(rows, np.intp), np.ascontiguousarray(columns, np.intp)
    _fill_costs(ground, a, rows, b, columns, costs)
    return costs[: rows.size]


@inline
def scaled_ground(ground: Ground, factor: float) -> tuple[Ground, float]:
    """Scale lengths inside a kernel. Returns the new ground, and the factor for coordinates."""
    if not has_chords(ground):
        return ground, factor
    return Ground(ground.number, ground.norm, ground.kind, ground.p, ground.radius * factor), 1.0


@inline
def eight_costs(
    ground: Ground, a: Floats, columns: Floats, start: int, b: Floats, j: int, scratch: Floats
) -> Lanes:
    """Return the costs from `b[j]` to `a[start:start + 8]`, the same bits as `arc_costs` gives.

    The first rows of `columns` hold `a` transposed and padded. Lanes past the end of `a` are
    finite and mean nothing.
    """
    sums = repeat(0.0)
    if ground.kind == FLAT and b.shape[1] < MANY_AXES:
        for axis in range(b.shape[1]):
            sums = fold(ground, sums, load(columns, (axis, start)) - b[j, axis])
        return cost_of_sum(ground, sums)
    if ground.kind == WRAPPED:
        for axis in range(b.shape[1] // 2):
            sums = fold(ground, sums, wrapped_gaps(load(columns, (axis, start)), b, j, axis))
        return cost_of_sum(ground, sums)
    for lane in range(WIDTH):
        scratch[lane] = pair_sum(ground, a, min(start + lane, len(a) - 1), b, signed(j))
    return cost_of_sum(ground, load(scratch, 0))


@inline
def eight_rough_costs(ground: Ground, columns: Floats, start: int, b: Floats, j: int) -> Lanes:
    """Bound eight costs from below using chords, which is ten times as fast as exact costs."""
    squares = repeat(0.0)
    for axis in range(AXES):
        squares = fold(ground, squares, load(columns, (axis, start)) - b[j, axis])
    return cost_of_sum(ground, least_angles(ground.radius, half_chords(squares)))
