"""Checks of points, weights and costs, in POT's terms and with its tolerances."""

from typing import Any

import numpy as np
import ot

from ._cost import densify
from ._geometry import Geometry, as_float64

# POT accepts totals that agree to six decimals, in the sense of NumPy's `assert_almost_equal`.
_TOTALS_TOLERANCE = 1.5e-6


class MismatchError(ValueError, AssertionError):
    """The weights do not fit the cost or each other. POT asserts this, so both types catch it.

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


def is_uniform(weights: Any) -> bool:
    """Tell POT's two ways to ask for equal weights."""
    return weights is None or (np.ndim(weights) > 0 and len(weights) == 0)


def check_points(x1: Any, x2: Any, metric: str) -> None:
    """Check the shapes and dtypes of two clouds. As in POT, a cost matrix may hold NaN."""
    for name, x in (("source", x1), ("target", x2)):
        if x.ndim != 2:
            raise ValueError(
                f"The {name} points must have shape (n, d), not {tuple(x.shape)}. "
                "For samples on the line, pass x.reshape(-1, 1)."
            )
        if x.dtype.kind not in "biuf" if isinstance(x, np.ndarray) else x.is_complex():
            raise TypeError(f"The {name} points must be real numbers, not {x.dtype}.")
        if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
            row = np.ma.getmaskarray(x).any(axis=1).argmax()
            raise ValueError(f"Row {row} of the {name} points is masked. Drop or fill such rows.")
    if x1.shape[1] != x2.shape[1]:
        raise ValueError(
            "The source and target points must have the same number of dimensions, "
            f"not {x1.shape[1]} and {x2.shape[1]}."
        )
    if metric == "haversine" and x1.shape[1] != 2:
        raise ValueError(
            f"'haversine' needs 2 columns, latitude and longitude in radians, not {x1.shape[1]}."
        )


def check_points_are_finite(geometry: Geometry) -> None:
    """Raise ValueError, naming the first point with NaN or infinity."""
    if fault := geometry.first_non_finite():
        raise ValueError(
            f"Row {fault[1]} of the {('source', 'target')[fault[0]]} points has a NaN or "
            "infinite coordinate. Drop or fill such rows."
        )


def _check_masses(masses: np.ndarray, name: str) -> None:
    for fault, bad in (("NaN or infinite", ~np.isfinite(masses)), ("negative", masses < 0)):
        if bad.any():
            index = ", ".join(map(str, np.argwhere(bad)[0]))
            raise ValueError(
                f"The weight {name}[{index}] is {fault} ({masses[bad][0]}). "
                "Weights must be finite and at least 0."
            )
    if not masses.any(axis=0).all():
        raise ValueError(f"The weights {name} are all zero. Pass [] for equal weights.")


def check_dense_problem(a: Any, b: Any, cost: Any) -> None:
    """Refuse the input on which POT's exact solver returns a meaningless number."""
    cost = densify(cost)
    nx = ot.backend.get_backend(np.zeros(0) if isinstance(cost, list) else cost)
    if nx.__name__ not in ("numpy", "torch"):
        return
    for name, weights in (("a", a), ("b", b)):
        if not is_uniform(weights):
            _check_masses(as_float64(weights), name)
    if nx.issparse(cost):
        return
    entries = np.asarray(nx.to_numpy(cost))
    if entries.size and np.isnan(entries.min()):
        index = ", ".join(map(str, np.argwhere(np.isnan(entries))[0]))
        raise ValueError(f"The cost M[{index}] is NaN. Drop or fill the points that give it.")


def _checked_masses(weights: Any, size: int, name: str) -> np.ndarray:
    """Return the checked weights of one side in float64."""
    if is_uniform(weights):
        return np.full(size, 1 / size)
    if np.ma.is_masked(weights):
        raise ValueError(f"The weights {name} have masked entries. Fill them with 0.")
    if "complex" in str(getattr(weights, "dtype", "")):
        raise TypeError(f"The weights {name} must be real numbers, not {weights.dtype}.")
    masses = as_float64(weights)
    if masses.shape != (size,):
        raise MismatchError(
            f"Dimension mismatch: the weights {name} have shape {masses.shape}, "
            f"but their side of the cost has {size} points."
        )
    _check_masses(masses, name)
    return masses


def checked_weights(
    geometry: Geometry, a: Any, b: Any, *, check_marginals: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the weights of both sides in float64, and the total of the first."""
    if geometry.nx.__name__ == "numpy" and any(hasattr(w, "detach") for w in (a, b)):
        raise ValueError("The weights are tensors but the points are not. Use one kind for both.")
    n, m = geometry.shape
    source, target = _checked_masses(a, n, "a"), _checked_masses(b, m, "b")
    total = 1.0 if is_uniform(a) else source.sum()
    if check_marginals and abs(total - target.sum()) >= _TOTALS_TOLERANCE:
        raise MismatchError(
            f"The weights a and b must have the same sum, not {total:.9g} and "
            f"{target.sum():.9g}. Divide each by its sum, or use an unbalanced solver."
        )
    return source, target, total
