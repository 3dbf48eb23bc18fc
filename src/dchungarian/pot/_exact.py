"""One exact problem in POT's conventions, answered by our solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ot

from dchungarian._solve import solve
from dchungarian.pot._cost import Cost, densify, logger
from dchungarian.pot._geometry import Geometry, as_float64
from dchungarian.pot._ground import METRICS
from dchungarian.pot._plan import Plan

# POT accepts totals that agree to six decimals, in the sense of NumPy's `assert_almost_equal`.
_TOTALS_TOLERANCE = 1.5e-6
# The powers that the solver takes.
_POWERS = (1, 64)
# POT's result code for an optimal plan.
_OPTIMAL = 1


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


def route(cost: Any) -> Geometry | str:
    """Return the formula of a cost that our solver takes, or else the reason why not."""
    if not isinstance(cost, Cost):
        return "the cost is a plain matrix"
    geometry = cost._unedited()
    if geometry is None:
        return "the entries of the cost no longer follow from its points"
    p, _ = geometry.power_law()
    if not _POWERS[0] <= p <= _POWERS[1]:
        return f"the cost is a distance to the power {p:g}, outside {_POWERS[0]} to {_POWERS[1]}"
    return geometry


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


def _masses(weights: Any, size: int, name: str) -> np.ndarray:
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


def _template(geometry: Geometry, a: Any, b: Any) -> Any:
    """Return an empty array with the floating dtype that POT gives to results."""
    nx = geometry.nx
    arrays = [w for w in (a, b) if not is_uniform(w) and isinstance(w, nx.__type__)]
    floating = [w for w in arrays if nx.is_floating_point(w)]
    return nx.zeros((0,), type_as=floating[0] if floating else geometry.like)


@dataclass(frozen=True)
class Solution:
    """The optimum of one problem: in float64 here, in the caller's dtype from the methods."""

    geometry: Geometry
    weights: tuple[Any, Any]
    like: Any
    exact_plan: Plan
    cost: float
    u: np.ndarray
    v: np.ndarray

    def _cast(self, values: Any) -> Any:
        return self.geometry.nx.from_numpy(values, type_as=self.like)

    def plan(self) -> Plan:
        """Return the plan: integer, as in POT, if both weights are and rounding loses nothing."""
        nx, mass = self.geometry.nx, self.exact_plan.mass
        if all(isinstance(w, nx.__type__) and not nx.is_floating_point(w) for w in self.weights):
            whole = np.rint(mass)
            if np.abs(mass - whole).max() <= 1e-12 * mass.sum():
                return self.exact_plan._replace(mass=nx.from_numpy(whole, type_as=self.weights[0]))
        return self.exact_plan._replace(mass=self._cast(mass))

    def value(self, cost: Cost | None = None) -> Any:
        """Return the optimal cost; as a tensor, with the gradients that POT gives it.

        The gradient for the matrix is the plan, so only the entries on the plan enter the graph.
        """
        nx, (rows, cols, mass, _) = self.geometry.nx, self.exact_plan
        if nx.__name__ == "numpy":
            return self.cost
        matrix = None if cost is None else cost._graph()
        inputs = [self.geometry.at(rows, cols) if matrix is None else matrix[rows, cols]]
        gradients = [nx.from_numpy(mass, type_as=inputs[0])]
        for weights, dual in zip(self.weights, (self.u, self.v), strict=True):
            if isinstance(weights, nx.__type__) and not is_uniform(weights):
                inputs.append(weights)
                gradients.append(self._cast(dual - dual.mean()))
        return nx.set_gradients(self._cast(self.cost), tuple(inputs), tuple(gradients))

    def log(self, cost: Any) -> dict[str, Any]:
        """Return the log of POT's exact solvers."""
        u, v = self._cast(self.u), self._cast(self.v)
        return {"cost": cost, "u": u, "v": v, "warning": None, "result_code": _OPTIMAL}


def solve_exact(
    caller: str,
    geometry: Geometry,
    a: Any,
    b: Any,
    *,
    center_dual: bool = True,
    check_marginals: bool = True,
    n_threads: Any = 1,
) -> Solution:
    """Check a problem, solve it, and undo the solver's scaling of masses and lengths."""
    n_jobs = ot.utils.check_number_threads(n_threads)
    if geometry.nx.__name__ == "numpy" and any(hasattr(w, "detach") for w in (a, b)):
        raise ValueError("The weights are tensors but the points are not. Use one kind for both.")
    n, m = geometry.shape
    source, target = _masses(a, n, "a"), _masses(b, m, "b")
    total = 1.0 if is_uniform(a) else source.sum()
    if check_marginals and abs(total - target.sum()) >= _TOTALS_TOLERANCE:
        raise MismatchError(
            f"The weights a and b must have the same sum, not {total:.9g} and "
            f"{target.sum():.9g}. Divide each by its sum, or use an unbalanced solver."
        )
    check_points_are_finite(geometry)
    p, log_scale = geometry.power_law()
    if not np.isfinite(log_scale):
        raise ValueError("The cost was multiplied or divided by NaN or infinity.")

    plain, metric = geometry.plain, METRICS[geometry.metric][0]
    logger.debug("%s: solved by dchungarian (%d x %d points, %s, p=%g)", caller, n, m, metric, p)
    # Moving most of the factor into the points is exact, and keeps the duals from overflowing.
    shift = 0 if metric == "haversine" else round(log_scale / p)
    transport = solve(
        np.ldexp(plain.x, shift),
        np.ldexp(plain.y, shift),
        p=p,
        metric=metric,
        a_weights=None if is_uniform(a) else source,
        b_weights=None if is_uniform(b) else target,
        n_jobs=n_jobs,
    )
    unit = transport.plan.tocoo()
    plan = Plan(unit.row.astype(np.int64), unit.col.astype(np.int64), unit.data * total, (n, m))
    u, v = (dual * 2 ** (log_scale - shift * p) for dual in transport.potentials)
    if center_dual or not (source.all() and target.all()):  # POT centres for zero weights anyway.
        offset = (target @ v / target.sum() - source @ u / source.sum()) / 2
        u, v = u + offset, v - offset
    cost = float(plan.mass @ plain.at(plan.rows, plan.cols))
    return Solution(geometry, (a, b), _template(geometry, a, b), plan, cost, u, v)
