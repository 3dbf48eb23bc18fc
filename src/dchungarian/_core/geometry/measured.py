"""Metrics that only SciPy's `cdist` or the user's own function can evaluate."""

import copy
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NoReturn, Self

import numpy as np

from ..runtime.free_memory import require_room
from ..runtime.jit import Floats
from .metrics import NAMES, Ground, Metric

# One call of `cdist` compares about this many coordinates, so that Ctrl-C works between calls.
_BLOCK = 1 << 24
# A formula such as 1 - x @ y can round to just under zero. Values down to this count as zero.
_ROUNDING = -(2.0**-40)
# Under these metrics, a point is not at distance zero from itself.
_IRREGULAR = "russellrao", "kulczynski1"
# SciPy's names for the two metrics whose parameters it estimates from both clouds together.
_BY_VARIANCE, _BY_COVARIANCE = ("seuclidean", "se", "s"), ("mahalanobis", "mahal", "mah")


def cdist(*arguments: Any, **keywords: Any) -> Floats:
    """Call SciPy's `cdist`, which is imported late because that takes a quarter of a second."""
    from scipy.spatial import distance

    return distance.cdist(*arguments, **keywords)


@lru_cache(maxsize=64)
def is_known_to_scipy(name: str) -> bool:
    """Tell whether `cdist` takes this name. SciPy has no public list of them."""
    triangle = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    try:
        cdist(triangle, triangle, name)
    except ValueError:
        return False
    return True


def _inverse_covariance(pooled: Floats) -> Floats:
    count, axes = pooled.shape
    try:
        if count > axes:
            return np.linalg.inv(np.atleast_2d(np.cov(pooled.T))).T.copy()
    except np.linalg.LinAlgError:
        pass
    raise ValueError(
        f"metric='mahalanobis' needs the inverse of the points' covariance, but that of these "
        f"{count} points in {axes} dimensions is singular; drop the columns that others determine"
    )


class Measured:
    """A name that `cdist` knows, or a function of two points, to the power p.

    Only its values are known, so no geometric bound applies. If `is_regular`, it is symmetric, and
    zero from a point to itself.
    """

    def __init__(self, metric: str | Callable[..., Any], p: float) -> None:
        self.metric, self.p = Metric(metric, np.nan), p
        self._name = metric.lower() if isinstance(metric, str) else None
        self.is_regular = self._name is not None and self._name not in _IRREGULAR
        self._keywords: dict[str, Floats] = {}
        self._is_reversed = False

    def between(self, a: Floats, b: Floats) -> Self:
        """Estimate the metric's parameters as SciPy does, but once, so that all blocks agree."""
        if self._keywords or self._name not in _BY_VARIANCE + _BY_COVARIANCE:
            return self
        fixed, pooled = copy.copy(self), np.concatenate([a, b])
        if self._name in _BY_VARIANCE:
            fixed._keywords = {"V": pooled.var(axis=0, ddof=1)}
        else:
            fixed._keywords = {"VI": _inverse_covariance(pooled)}
        return fixed

    def reversed(self) -> Self:
        """Measure from b to a. All of SciPy's metrics are symmetric."""
        other = copy.copy(self)
        other._is_reversed = self._name is None and not self._is_reversed
        return other

    def _measure(self, a: Floats, b: Floats) -> Floats:
        if self._name is not None:
            return cdist(a, b, self._name, **self._keywords)
        a, b = a.copy(), b.copy()  # The function may write to its arguments.
        if self._is_reversed:
            return cdist(b, a, self.metric.name).T
        return cdist(a, b, self.metric.name)

    def lengths(self, a: Floats, b: Floats) -> Floats:
        """Return the distance matrix, computed in blocks. Invalid distances become infinity."""
        way_out = f"Use fewer points, or a metric that needs no matrix: {', '.join(NAMES)}."
        require_room((len(a), len(b)), 8, f"matrix of metric={self.metric.name!r}", way_out)
        lengths, step = np.empty((len(a), len(b))), 1 + _BLOCK // (b.size + 8 * len(b) + 1)
        for start in range(0, len(a), step):
            block = lengths[start : start + step] = self._measure(a[start : start + step], b)
            if not block.min(initial=0) >= 0:
                lengths[start : start + step] = np.where(block >= _ROUNDING, block.clip(0), np.inf)
        return lengths

    def refuse(self, x: Floats, y: Floats, rows: tuple[int, int] | None) -> NoReturn:
        """Raise the error for an invalid distance, and show the two points and the value."""
        value = self._measure(x[None], y[None])[0, 0]
        first, second = (np.array2string(point, threshold=8, precision=6) for point in (x, y))
        where = "" if rows is None else f" (row {rows[0]} of a and row {rows[1]} of b)"
        raise ValueError(
            f"metric={self.metric.name!r} gives {value} between the points {first} and "
            f"{second}{where}, but a distance must be finite and not negative; drop such points, "
            "or pass a matrix to dchungarian.pot.emd2, which takes negative and infinite costs"
        )


AnyGround = Ground | Measured
