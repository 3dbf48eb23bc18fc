"""What kernels need of each norm, for eight differences at a time.

A *sum* is what `fold` accumulates over the axes: the norm itself, or for L2 its square.
"""

import math

from ..runtime.jit import inline
from ..runtime.simd import Lanes, if_below, larger, least, repeat, total
from .metrics import Ground


@inline
def fold(ground: Ground, sums: Lanes, differences: Lanes) -> Lanes:
    """Add the differences along one more axis to the sums."""
    if ground.norm == 2.0:
        return sums + differences * differences
    return sums + abs(differences) if ground.norm == 1.0 else larger(abs(differences), sums)


@inline
def join(ground: Ground, sums: Lanes) -> float:
    """Combine the partial sums in the eight lanes into one."""
    return total(sums) if ground.norm <= 2.0 else -least(0.0 - sums)


@inline
def gradient(ground: Ground, differences: Lanes, sums: Lanes) -> tuple[Lanes, Lanes]:
    """Return one axis of a subgradient of the norm; for L2, times the norm.

    Also returns the `sums` to pass for the next axis.
    """
    if ground.norm == 2.0:
        return differences, sums
    signs = if_below(differences, 0.0, -1.0, repeat(1.0))
    if ground.norm == 1.0:
        return signs, sums
    # Only the first axis that reaches the maximum counts.
    sizes = abs(differences)
    return if_below(sizes, sums, 0.0, signs), if_below(sizes, sums, sums, math.inf)
