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
# SciPy's names for the two metrics whose parameters it estimates from both clouds together.
_BY_VARIANCE, _BY_COVARIANCE = ("seuclidean", "se", "s"), ("mahalanobis", "mahal", "mah")
# Inverting a covariance squares the ratio of the points' narrowest spread to their widest. Under
# this ratio that loses too many digits, so the points are whitened instead.
_NARROW = 1e-3
# Rounding to up to `_DECIMALS` places explains a spread only if that is under this ratio.
_DECIMALS, _FLAT = 6, 0.1
# A spread of at most this fraction of the coordinates' size is only their rounding error. The
# second is for columns that were stored as float32.
_NOISE, _SINGLE_NOISE = 16 * np.finfo(float).eps, 2.0**-22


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


def _noise_of(pooled: Floats) -> Floats:
    """Return each column's relative rounding error.

    A column was rounded to float32 if that type holds all its values, and most need nearly all its
    digits. Its values decide, and not its dtype, so that equal numbers give equal distances.
    """
    digits = np.ldexp(np.frexp(pooled)[0], 24)
    is_single = (digits % 1 == 0).all(axis=0) & (pooled % 1 != 0).any(axis=0)
    is_full = (digits % 16 != 0).sum(axis=0) > np.count_nonzero(pooled, axis=0) / 2
    return np.where(is_single & is_full, _SINGLE_NOISE, _NOISE)


def _last_places(pooled: Floats) -> Floats:
    """Return the last decimal place that each column was rounded to, such as 0.01, or zero."""
    places = np.zeros(pooled.shape[1])
    for digits in range(_DECIMALS, 0, -1):
        shifted = pooled.clip(-1e9, 1e9) * 10.0**digits
        slack = np.minimum(_SINGLE_NOISE * np.abs(shifted), 0.02)
        places[(np.abs(shifted - shifted.round()) <= slack).all(axis=0)] = 10.0**-digits
    return places * (pooled % 1 != 0).any(axis=0)


def _whitening(pooled: Floats, noise: Floats, places: Floats) -> Floats | None:
    """Return a matrix that gives the points unit covariance, or None if inverting theirs is safe.

    Directions in which the points do not vary are mapped to zero, as by the pseudo-inverse.
    """
    count, axes = pooled.shape
    if count <= axes:
        raise ValueError(
            f"metric='mahalanobis' needs more points than columns, but the covariance of these "
            f"{count} points in {axes} dimensions is singular; use more points or fewer columns"
        )
    centred = pooled - pooled[0]  # This makes a constant column exactly zero.
    centred -= centred.mean(axis=0)
    units = np.where(centred.any(axis=0), centred.std(axis=0), np.inf)
    _, spreads, directions = np.linalg.svd(centred / units / (count - 1) ** 0.5, False)
    # Rounding to a place q adds a spread of q / √12. Few points can be that flat by chance.
    rounding = np.sqrt(directions**2 @ (places / units) ** 2 / 12) * (count > 3 * axes)
    is_rounding = spreads < np.minimum(1.5 * rounding, _FLAT * spreads[0])
    if spreads[-1] > _NARROW * spreads[0] and not is_rounding.any():
        return None
    noise = _NOISE * spreads[0] + abs(directions) @ (noise * abs(pooled).max(axis=0) / units)
    is_real = (spreads > np.minimum(noise, _NARROW * spreads[0])) & ~is_rounding
    return directions.T / units[:, None] / np.where(is_real, spreads, np.inf)


class Measured:
    """A name that `cdist` knows, or a function of two points, to the power p.

    Only its values are known, so no geometric bound applies. If it `has_scales`, they are estimated
    from the points. `columns` has the names of the coordinates, if known, for error messages.
    """

    def __init__(self, metric: str | Callable[..., Any], p: float) -> None:
        self.metric, self.p = Metric(metric, np.nan), p
        self._name = metric.lower() if isinstance(metric, str) else None
        self.is_symmetric = self._name is not None
        # `cdist` also estimates scales for a function that has one of these names.
        known_as = (self._name or "").removeprefix("test_") or getattr(metric, "__name__", None)
        self._by_variance = known_as in _BY_VARIANCE
        self.has_scales = self._by_variance or known_as in _BY_COVARIANCE
        self.columns: list[Any] = []
        self._keywords: dict[str, Floats] = {}
        self._exponents: np.ndarray | None = None
        self._whitening: tuple[Floats, Floats] | None = None
        self._is_reversed = False

    def between(self, a: Floats, b: Floats) -> Self:
        """Estimate the metric's scales as SciPy does, but once, so that all blocks agree."""
        if self._keywords or not self.has_scales:
            return self
        fixed, given = copy.copy(self), np.concatenate([a, b])
        # A column's unit does not matter, so choose one in which its squares cannot overflow.
        fixed._exponents = -np.frexp(abs(given).max(axis=0))[1]
        pooled = np.ldexp(given, fixed._exponents)
        if self._by_variance:
            fixed._keywords = {"V": self._variances(pooled)}
            return fixed
        places = np.ldexp(_last_places(given), fixed._exponents)
        if (matrix := _whitening(pooled, _noise_of(given), places)) is None:
            fixed._keywords = {"VI": np.linalg.inv(np.atleast_2d(np.cov(pooled.T))).T.copy()}
        else:
            fixed._keywords, fixed._whitening = {"VI": np.eye(len(matrix))}, (pooled[0], matrix)
        return fixed

    def _variances(self, pooled: Floats) -> Floats:
        """Compare the values themselves: a constant column's variance can be rounding noise."""
        if not (spans := np.ptp(pooled, axis=0)).all():
            at = int(spans.argmin())
            raise ValueError(
                "metric='seuclidean' divides each column by its standard deviation, but column "
                f"{self.columns[at] if at < len(self.columns) else at!r} has the same value in all "
                f"{len(pooled)} points compared; drop that column"
            )
        return pooled.var(axis=0, ddof=1)

    def reversed(self) -> Self:
        """Measure from b to a. All of SciPy's metrics are symmetric."""
        other = copy.copy(self)
        other._is_reversed = not self.is_symmetric and not self._is_reversed
        return other

    def is_zero_on(self, points: Floats) -> bool:
        """Tell whether a cloud is known to be at distance zero from itself.

        Under "russellrao" it is not, nor under "dice" if it has values other than 0 and 1. An
        undefined distance from a point to itself, such as 0 / 0, counts as zero.
        """
        if self.has_scales or not self.is_symmetric:
            return self.is_symmetric
        return not any(abs(self._measure(x, x)[0, 0]) > -_ROUNDING for x in points[:, None])

    def _rescaled(self, points: Floats) -> Floats:
        if self._exponents is not None:
            points = np.ldexp(points, self._exponents)
        if self._whitening is None:
            return points
        origin, matrix = self._whitening
        return np.einsum("ij,jk->ik", points - origin, matrix)  # BLAS may round equal rows apart.

    def _measure(self, a: Floats, b: Floats) -> Floats:
        a, b = self._rescaled(a), self._rescaled(b)
        if self._name is not None:
            return cdist(a, b, self._name, **self._keywords)
        a, b = a.copy(), b.copy()  # The function may write to its arguments.
        if self._is_reversed:
            return cdist(b, a, self.metric.name, **self._keywords).T
        return cdist(a, b, self.metric.name, **self._keywords)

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
