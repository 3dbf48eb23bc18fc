"""Validation of weights, shared by all interfaces."""

import numpy as np

from .._core.arithmetic.masses import RESIDUE
from .._core.runtime.jit import Floats
from .arrays import first_of, non_finite_name

# Sums of weights may be off by this many roundings of the weights' own type.
_ROUNDINGS = 4


def check_masses(masses: Floats, name: str) -> Floats | None:
    """Check that masses are finite, non-negative and not all zero. Return None if all equal."""
    lightest, heaviest = masses.min(), masses.max()
    if not (lightest >= 0 and heaviest < np.inf):
        is_bad = ~((masses >= 0) & (masses < np.inf))
        index, value = ", ".join(map(str, np.argwhere(is_bad)[0])), masses[is_bad][0]
        fault = "negative" if value < 0 else "NaN" if np.isnan(value) else "infinite"
        found = f"has the negative weight {value:g}"
        if not np.isfinite(value):
            found = f"contains {non_finite_name(value)}, first"
        raise ValueError(
            f"{name} {found} {first_of(is_bad)}; weights must be finite and at least 0, but "
            f"{name if name.isidentifier() else 'entry '}[{index}] is {fault}"
        )
    if heaviest == 0:
        raise ValueError(f"{name} is all zero; at least one weight must be positive")
    return masses if lightest < heaviest else None


def residue_of(weights: np.ndarray | None) -> float:
    """Return the fraction of the total mass that may be rounding error, given the dtype."""
    is_single = weights is not None and weights.dtype == np.float32
    return _ROUNDINGS * float(np.finfo(np.float32).eps) if is_single else RESIDUE
