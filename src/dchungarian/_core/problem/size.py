"""Which problems count as small."""

# Up to this many nodes in total, solving on the whole cost matrix is faster than coarsening.
DENSE_POINTS = 640


def is_small(n: int, m: int) -> bool:
    """Tell whether a problem with sides of these sizes is solved on its whole cost matrix."""
    return n + m <= DENSE_POINTS
