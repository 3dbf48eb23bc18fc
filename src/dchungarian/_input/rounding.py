"""Making numbers equal that differ only by rounding, which a test would take for a change."""

import numpy as np

from .._core.drift.table import Column
from .._core.runtime.jit import Floats

# Float64 numbers this close, relative to their size or the column's, came from different sums.
_RESIDUE = 2.0**-48
# A float32 with more bits than this was rounded to float32, and is no short number such as 0.5.
_SHORT_BITS = 12
# A float32 stands for a float64 only if at most this many distinct values round to it. If more do,
# they are measurements that are finer than float32.
_FEW_TWINS = 3


def _narrowed(levels: Floats, precision: np.dtype) -> Floats:
    """Round numbers to a narrower type, unless they would overflow."""
    with np.errstate(over="ignore", under="ignore"):
        narrow = levels.astype(precision).astype(np.float64)
    return np.where(np.isfinite(narrow), narrow, levels)


def _as_twins(levels: Floats) -> Floats:
    """Replace a number by its float32, if the column has that too, whatever its type says."""
    narrow = _narrowed(levels, np.dtype(np.float32))
    is_long = np.ldexp(np.frexp(narrow)[0], _SHORT_BITS) % 1 != 0
    twins = narrow[(narrow == levels) & is_long & (narrow % 1 != 0)]
    first, last = narrow.searchsorted(twins), narrow.searchsorted(twins, side="right")
    twins = twins[(last - first > 1) & (last - first <= _FEW_TWINS)]
    return np.where(np.isin(narrow, twins), narrow, levels) if twins.size else levels


def without_rounding(column: Column, precision: np.dtype) -> Column:
    """Merge the levels of a numeric column. `precision` is the narrowest float of any sample."""
    if len(column.levels) < 2:
        return column
    is_wide = precision.itemsize >= 8
    levels = _as_twins(column.levels) if is_wide else _narrowed(column.levels, precision)
    sizes = np.abs(levels)
    weights = column.counts()[:-1] * (sizes > 0) + 1e-9
    usual = np.quantile(sizes, 0.75, weights=weights, method="inverted_cdf")
    with np.errstate(over="ignore"):
        gaps = np.diff(levels)
    # Near zero, the noise is that of the larger numbers which cancelled.
    is_near_zero = np.minimum(sizes[1:], sizes[:-1]) < _RESIDUE * usual
    scale = np.maximum(sizes[1:], np.where(is_near_zero, usual, 0))
    are_whole = (levels[1:] % 1 == 0) & (levels[:-1] % 1 == 0)
    is_new = np.append(True, gaps > np.where(are_whole, 0.0, _RESIDUE * scale))
    if is_new.all():
        return column
    places = np.append(is_new.cumsum() - 1, is_new.sum()).astype(np.int32)
    return Column(places[column.codes], column.levels[is_new])
