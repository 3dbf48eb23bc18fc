"""Rough statistics of large arrays, from a few of their rows."""

import numpy as np

from .jit import shared

# Multiplying by this, modulo 2**32, scatters consecutive numbers evenly.
GOLDEN = 2654435761


def sample_of(rows: np.ndarray, about: int = 64) -> np.ndarray:
    """Return a view of evenly spaced rows: by default enough to estimate a centre or a spread."""
    return rows[:: 1 + len(rows) // about]


def middle_of(rows: np.ndarray) -> np.ndarray:
    """Return a rough median along the first axis."""
    sample = sample_of(rows)
    return np.sort(sample, axis=0)[len(sample) // 2]


def scattered(count: int) -> np.ndarray:
    """Return a permutation of the rows in which every prefix is spread evenly over all rows."""
    return np.argsort(np.arange(count, dtype=np.uint32) * np.uint32(GOLDEN))


@shared
def scattered_place(draw: int, count: int) -> int:
    """Return one of `count` places. Consecutive draws are spread evenly over them."""
    return (draw * GOLDEN & 0xFFFFFFFF) * count >> 32


def radii_of(points: np.ndarray) -> np.ndarray:
    """Return how far a few points lie from a cloud's middle, each along its farthest axis."""
    return np.abs(sample_of(points) - middle_of(points)).max(axis=1)


def spread_of(points: np.ndarray) -> float:
    """Return a rough width of a cloud, which a heavy tail does not sway."""
    return float(middle_of(radii_of(points)))


def is_tighter(points: np.ndarray, others: np.ndarray, times: float = 4.0) -> bool:
    """Tell whether a cloud is many times narrower than another."""
    return spread_of(others) > times * spread_of(points)
