"""One exact problem in POT's conventions, answered by our solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ot

from .._options import MAX_P
from .._solve import solve
from ._checks import check_points_are_finite, checked_weights, is_uniform
from ._cost import Cost, logger
from ._geometry import Geometry
from ._ground import METRICS
from ._plan import Plan

# A flow counts as a whole number if it is within this share of the total mass of one.
_WHOLE_ROUNDING = 1e-12
# POT's result code for an optimal plan.
_OPTIMAL = 1


def route(cost: Any) -> Geometry | str:
    """Return the formula of a cost that our solver takes, or else the reason why not."""
    if not isinstance(cost, Cost):
        return "the cost is a plain matrix"
    geometry = cost._unedited()
    if geometry is None:
        return "the entries of the cost no longer follow from its points"
    p, _ = geometry.power_law()
    if not 1 <= p <= MAX_P:
        return f"the cost is a distance to the power {p:g}, outside 1 to {MAX_P}"
    return geometry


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
            if np.abs(mass - whole).max() <= _WHOLE_ROUNDING * mass.sum():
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
    source, target, total = checked_weights(geometry, a, b, check_marginals=check_marginals)
    check_points_are_finite(geometry)
    p, log_scale = geometry.power_law()
    if not np.isfinite(log_scale):
        raise ValueError("The cost was multiplied or divided by NaN or infinity.")

    plain, metric, (n, m) = geometry.plain, METRICS[geometry.metric][0], geometry.shape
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
