"""Which problems count as small."""

# Up to this many nodes on both sides together, a whole cost matrix beats another level.
DENSE_POINTS = 640


def is_small(n: int, m: int) -> bool:
    """Tell whether a problem with sides of these sizes is solved on its whole cost matrix."""
    return n + m <= DENSE_POINTS
