"""Checks of weights, in POT's terms and with its tolerances."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._input.arrays import as_floats, is_tensor
from .._input.weights import check_masses, residue_of
from ._lazy.backends import to_numpy

# POT accepts totals that agree to six decimals, in the sense of NumPy's `assert_almost_equal`.
_TOTALS_TOLERANCE = 1.5e-6


# A sum of float16 or bfloat16 weights may be off by this share.
_HALF_RESIDUE = 2.0**-8


class MismatchError(ValueError, AssertionError):
    """The weights do not match the cost or each other. Also an AssertionError, as in POT.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> try:
    ...     ot.emd2([1.0], [2.0], ot.dist([[0.0]], [[1.0]]))
    ... except AssertionError as error:
    ...     print(type(error).__name__)
    MismatchError
    """

    __module__ = "dchungarian.pot"


class Masses(NamedTuple):
    """One side's weights: as given, as a NumPy array (None if uniform), their sum and minimum.

    `residue` is the share of the mass that rounding in the weights' own type may have added.
    """

    given: Any
    values: np.ndarray | None
    total: float
    least: float
    residue: float


def rounding_of(given: Any, values: np.ndarray | None) -> float:
    """Return the share of the mass that may be rounding. `values` is `given` as a NumPy array."""
    dtype = getattr(given, "dtype", None)
    # The size is tested first, because a dtype's name takes as long to make as a small solve.
    if getattr(dtype, "itemsize", 0) == 2 and str(dtype).endswith("float16"):
        return _HALF_RESIDUE
    return residue_of(values)


def is_uniform(weights: Any) -> bool:
    """Tell whether `weights` is None or empty, which in POT means uniform weights."""
    if isinstance(weights, list | tuple):
        return not weights
    return weights is None or tuple(getattr(weights, "shape", ()))[:1] == (0,)


def checked_masses(weights: Any, size: int, name: str, *, columns: bool = False) -> list[Masses]:
    """Check the weights of one side; with `columns`, one set of them in each column."""
    if is_uniform(weights):
        return [Masses(weights, None, 1.0, 1 / size, rounding_of(weights, None))]
    masses = to_numpy(weights)
    # Keep float32: the dtype tells the solver how much rounding error the weights may have.
    if type(masses) is not np.ndarray or masses.dtype.char not in "fd":
        masses = as_floats(masses, name)
    if masses.ndim != 1 + columns or len(masses) != size:
        raise MismatchError(
            f"Dimension mismatch: the weights {name} have shape {masses.shape}, "
            f"but their side of the cost has {size} points."
        )
    totals, leasts = masses.sum(0, np.float64).tolist(), masses.min(0).tolist()
    if columns:
        given = weights if is_tensor(weights) else np.asarray(weights)
        sides = zip(given.T, np.ascontiguousarray(masses.T), totals, leasts, strict=True)
        residue = rounding_of(given, masses)
        found = [Masses(*side, residue) for side in sides]
    else:
        found = [Masses(weights, masses, totals, leasts, rounding_of(weights, masses))]
    for side in found:
        if not (side.least >= 0 and 0 < side.total < math.inf):
            check_masses(masses, name)
            check_masses(np.asarray(side.values), f"a column of {name}")
            raise ValueError(f"The sum of the weights {name} overflows. Scale them down.")
    return found


def check_sizes(n: int, m: int) -> None:
    """Raise MismatchError unless both sides have points."""
    if not n or not m:
        side = "target" if n else "source"
        raise MismatchError(f"The {side} cloud is empty: the cost has shape {(n, m)}.")


def check_totals(source: Masses, target: Masses) -> None:
    """Raise MismatchError unless both sides have the same mass."""
    is_half = max(source.residue, target.residue) == _HALF_RESIDUE
    tolerance = _HALF_RESIDUE * source.total if is_half else _TOTALS_TOLERANCE
    if abs(source.total - target.total) >= tolerance:
        raise MismatchError(
            f"The weights a and b must have the same sum, not {source.total:.9g} and "
            f"{target.total:.9g}. Divide each by its sum, or use an unbalanced solver."
        )
