"""Squared distances by a matrix product. Entries spoiled by cancellation are recomputed."""

from typing import Any

import numpy as np

# An entry below this fraction of |x|² + |y|² has lost too many digits ("spoiled"). The key is the
# item size: float32 has few digits to spare, and float64 keeps 12.
_CANCELLED = {4: 2.0**-4, 8: 2.0**-10}
# Up to this many spoiled entries in a row, subtracting the points is quicker than another product.
_FEW = 8


def _norms(points: Any) -> Any:
    return np.vecdot(points, points) if isinstance(points, np.ndarray) else (points * points).sum(1)


def _numbers(values: Any) -> np.ndarray:
    """Convert to NumPy, which is faster than PyTorch on a few numbers."""
    return values if isinstance(values, np.ndarray) else values.numpy(force=True)


def _origin(point: Any) -> Any:
    """Return a point to subtract from both clouds. No distance depends on it, so no gradient."""
    return point if isinstance(point, np.ndarray) else point.detach()


def _expand(x: Any, y: Any) -> tuple[Any, np.ndarray | None]:
    """Return |x|² + |y|² - 2 x·y, and the mask of its spoiled entries if there may be any."""
    left, right, share = _norms(x), _norms(y), _CANCELLED[x.itemsize]
    squared = x @ y.T
    squared *= -2
    squared += left[:, None]
    squared += right
    entries = squared if isinstance(x, np.ndarray) else squared.detach()
    left, right = share * _numbers(left), share * _numbers(right)
    if entries.min().item() >= left.max() + right.max():
        return squared, None
    return squared, _numbers(entries) < left[:, None] + right


@np.errstate(invalid="ignore", over="ignore")
def squared_by_product(x: Any, y: Any) -> Any:
    """Return all squared distances between two float32 or float64 arrays or tensors.

    Cancellation affects points that are much nearer to each other than to the origin. So each
    cluster of spoiled entries is recomputed by its own product, with the origin in the cluster.
    """
    first, last = _numbers(x[0]), _numbers(y[-1])
    # This is |first - last|² < 2 * share * (|first|² + |last|²): the clouds form one such cluster.
    far = (1 - 2 * _CANCELLED[x.itemsize]) * (first @ first + last @ last) < 2 * (first @ last)
    squared, spoiled = _expand(x - _origin(x[0]), y - _origin(x[0])) if far else _expand(x, y)
    if spoiled is None:
        return squared
    counts = np.count_nonzero(spoiled, axis=1)
    while counts[row := counts.argmax()] > _FEW:
        cols = np.flatnonzero(spoiled[row])
        rows = np.flatnonzero(spoiled[:, cols[0]])
        block, again = _expand(x[rows] - _origin(x[row]), y[cols] - _origin(x[row]))
        repaired = spoiled[np.ix_(rows, cols)] & (True if again is None else ~again)
        repaired[rows == row] = True  # At the origin nothing cancels.
        i, j = np.nonzero(repaired)
        squared[rows[i], cols[j]] = block[i, j]
        spoiled[rows[i], cols[j]] = False
        counts[rows] -= np.count_nonzero(repaired, axis=1)
    rows, cols = np.divmod(np.flatnonzero(spoiled), len(y))
    squared[rows, cols] = _norms(x[rows] - y[cols])
    return squared
