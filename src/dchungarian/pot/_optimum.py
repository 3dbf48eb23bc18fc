"""The optimum for masses that sum to 1, from the solver that suits the cost."""

import numpy as np

from .._api.solve import solve
from .._core.driver.stored import MatrixOptimum as Optimum
from .._solve_matrix import solve_matrix
from ._lazy.arrays import all_pairs
from ._lazy.backends import untraced
from ._lazy.formula import METRICS, Geometry
from ._stored import PotCost, Stored

# A matrix of up to this many entries is quicker to make than to do without.
_SMALL = 2**16
# With its largest entry in this range, a matrix of distances or their squares has lost no digits.
_SAFE = 1e-200, 1e200

Weights = np.ndarray | None


def _finite_points(geometry: Geometry, a: Weights, b: Weights) -> list[np.ndarray]:
    """Return both clouds with any NaN or infinity in padding replaced, or name the bad point."""
    clouds = [geometry.plain.x, geometry.plain.y]
    for side, (bad, masses) in enumerate(zip(geometry.non_finite(), (a, b), strict=True)):
        if (heavy := bad if masses is None else bad[masses[bad] > 0]).size:
            raise ValueError(
                f"Row {heavy[0]} of the {('source', 'target')[side]} points has a NaN or "
                "infinite coordinate. Drop or fill such rows."
            )
        if bad.size and masses is not None:
            clouds[side] = clouds[side].copy()
            clouds[side][bad] = clouds[side][masses.argmax()]
    return clouds


def points_of(
    geometry: Geometry, a: Weights, b: Weights
) -> tuple[np.ndarray, np.ndarray, str, float, float]:
    """Return `(x, y, metric, p, factor)`, such that an entry is `factor * metric(x, y) ** p`."""
    (p, log_scale), metric = geometry.power_law(), METRICS[geometry.metric][0]
    clouds = _finite_points(geometry, a, b)
    if not np.isfinite(log_scale):
        raise ValueError("The cost was multiplied or divided by NaN.")
    # Moving most of the factor into the points is exact, and keeps the duals from overflowing.
    shift = 0 if metric == "haversine" else round(log_scale / p)
    x, y = (np.ldexp(points, shift) if shift else points for points in clouds)
    return x, y, metric, p, 2 ** (log_scale - shift * p)


def _on_points(geometry: Geometry, a: Weights, b: Weights, n_jobs: int, duals: bool) -> Optimum:
    x, y, metric, p, factor = points_of(geometry, a, b)
    found = solve(x, y, p=p, metric=metric, a_weights=a, b_weights=b, dim=x.shape[1], n_jobs=n_jobs)
    plan = found.plan.tocoo()
    u, v = (dual * factor for dual in found.potentials) if duals else (np.empty(0),) * 2
    rows, cols = plan.row.astype(np.int64), plan.col.astype(np.int64)
    return Optimum(rows, cols, plan.data, float(found.cost * factor), u, v)


def _on_few_points(geometry: Geometry, a: Weights, b: Weights, duals: bool) -> Optimum | None:
    """Solve on the matrix between the points that count, if it is small and loses no digits."""
    plain, (p, log_scale) = geometry.plain, geometry.power_law()
    rows, cols = (slice(None) if w is None or duals or w.all() else w > 0 for w in (a, b))
    x, y = plain.x[rows], plain.y[cols]
    if len(x) * len(y) > _SMALL or p > 2 or not abs(log_scale) < 64:
        return None
    matrix = plain.finish(all_pairs(plain.metric, x, y))
    if not _SAFE[0] < matrix.max() < _SAFE[1]:
        return None
    found = solve_matrix(matrix, None if a is None else a[rows], None if b is None else b[cols])
    n, m = geometry.shape
    return Optimum(np.arange(n)[rows][found.rows], np.arange(m)[cols][found.columns], *found[2:])


@untraced
def optimum(cost: PotCost, a: Weights, b: Weights, n_jobs: int, *, duals: bool) -> Optimum:
    """Solve one problem. Unless `duals` is set, those of the result are not to be read.

    The duals of points with no mass take a pass over the whole cost, and short histograms on a
    large vocabulary would spend nearly all their time on it.
    """
    if isinstance(cost, Stored):
        return solve_matrix(cost.entries, a, b, n_jobs=n_jobs, idle_potentials=duals)
    return _on_few_points(cost, a, b, duals) or _on_points(cost, a, b, n_jobs, duals)
