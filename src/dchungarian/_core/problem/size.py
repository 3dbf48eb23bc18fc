"""The one table of which problems count as small, and so are solved on their whole cost matrix."""

from ..geometry.metrics import Ground
from ..runtime.jit import shared

# The fields of a row of the table, as kernels take it. A named tuple would cost each call 0.5 us.
Limits = tuple[int, int, int]
# Up to `PLAIN` entries, a problem is solved as it is. Beyond, it is worth a look for a shortcut,
# such as points that coincide. This is also the size of the coarsest level of a large problem.
# `TRANSPORT` is the limit for any masses, and `MATCHING` for equal sizes and masses.
PLAIN, TRANSPORT, MATCHING = range(3)
# At each limit, the small path takes about as long as the path for large problems.
TABLE: dict[str, Limits] = {
    "stored": (110_000, 1_600_000, 1_100_000),
    "up to 3 columns": (110_000, 1_600_000, 1_100_000),
    "more columns": (110_000, 2_000_000, 1_600_000),
    # Sparse matrices, the sphere, and powers that need `pow`: one entry takes 20 ns or more.
    "slow": (110_000, 110_000, 110_000),
}
# The lists and the basis take as much time and memory for each row as this many entries do.
_ROW_ENTRIES = 16


def limits_for(ground: Ground, columns: int) -> Limits:
    """Return the row of the table for points with this many columns."""
    if ground.space.has_slow_lengths or ground.p % 0.5:
        return TABLE["slow"]
    return TABLE["up to 3 columns" if columns <= 3 else "more columns"]


@shared
def entries_in(n: int, m: int) -> int:
    """Return the size of a problem, as the table counts it."""
    return (min(n, m) + _ROW_ENTRIES) * max(n, m)


@shared
def fits(limits: Limits, n: int, m: int, is_matching: bool) -> bool:
    return entries_in(n, m) <= (limits[MATCHING] if is_matching else limits[TRANSPORT])


def is_plain(n: int, m: int) -> bool:
    return entries_in(n, m) <= TABLE["stored"][PLAIN]
