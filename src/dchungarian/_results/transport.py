"""The result of a solve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.costs.measured import MeasuredCost, cost_between
from .._core.costs.points import PointCost
from .._core.driver.proof import completed
from .._core.geometry.measured import AnyGround
from .._core.geometry.scale import distance_of, unscaled
from .._core.problem.problem import Problem, Share
from .._core.problem.types import Duals, Sides, Solution
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Statistics
from .._input.options import check_ground
from .._input.spaces import metric_of, placed
from .certificate import Certificate, certificate_of
from .pickles import check_format, public
from .plots import plot_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.sparse import csr_array

_FORMAT = 3
_COUNTS = "rounds", "searches", "settled", "pivots", "queries", "refinements"


@public
@dataclass(frozen=True, eq=False, repr=False)
class Transport:
    """An optimal plan between two clouds, and the potentials that prove it. Made by `solve`.

    It is picklable, and keeps its own copy of the clouds. Its attributes cannot be reassigned. Its
    arrays are writable, as PyTorch requires, and `certify` checks them as they are when called.

    Attributes
    ----------
    distance : float
        The p-Wasserstein distance.
    cost : float
        ``distance ** p``, which is the value that POT returns. The cost and the potentials can
        overflow or underflow float64 even when the distance does not; `certify` is not affected.
    plan : scipy.sparse.csr_array of shape (n, m)
        The mass moved between each pair of rows: at most n + m - 1 entries, which sum to `mass`.
    assignment : ndarray of shape (n,) or None
        ``b[assignment[i]]`` is the partner of ``a[i]``. None unless the clouds have equal sizes and
        equal weights, and all the mass moves.
    potentials : tuple of ndarray
        ``(u, v)`` with ``u[i] + v[j] <= cost(i, j)`` for all pairs, and equality on the plan.
        With ``mass < 1``, points that keep some mass have the highest potential in their cloud.
        Potentials of zero-mass points are computed on first access, or by `certify` or pickling.
    stats : mapping
        The ``"method"`` used, the ``"route"`` that the problem took through the solver, and counts
        over all levels: ``"rounds"`` of pricing, ``"searches"``, points ``"settled"`` by them,
        ``"pivots"``, pricing ``"queries"`` and ``"refinements"``. For the reference method, also
        the arrays ``"cell_points"`` and ``"cell_searches"``.

    Examples
    --------
    >>> from dchungarian import solve
    >>> transport = solve([[0, 0], [4, 0]], [[0, 3]], a_weights=[3, 1])
    >>> transport
    Transport(distance=3.5, p=1, shape=(2, 1), method='simplex')
    >>> transport.plan.toarray().tolist()
    [[0.75], [0.25]]
    """

    distance: float
    cost: float
    plan: "csr_array"
    assignment: Integers | None
    potentials: tuple[Floats, Floats]
    stats: Mapping[str, Any]
    # Plain values only, since they are pickled. `_inputs` is the problem. `_scaled` has the cost
    # and the potentials (offsets in "base", remainders in "rest") in the solver's units. Until
    # `potentials` is first read, it may cover only the points with mass, listed in "rows".
    _inputs: dict[str, Any] = field(kw_only=True)
    _scaled: dict[str, Any] = field(kw_only=True)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Compute the missing potentials on first access: it can be far slower than solving."""
            if name != "potentials" or "_scaled" not in vars(self):
                raise AttributeError(f"'Transport' object has no attribute {name!r}")
            scaled = _with_idle_points(self._inputs, self._scaled)
            potentials = _shown(_duals_of(scaled), _ground_of(self._inputs).p, scaled["exponent"])
            vars(self).update(_scaled=scaled, potentials=potentials)
            return potentials

    def __repr__(self) -> str:
        mass = "" if self._inputs["mass"] == 1 else f"mass={self._inputs['mass']}, "
        return (
            f"Transport(distance={self.distance:.6g}, p={self._inputs['p']:g}, {mass}"
            f"shape={self.plan.shape}, method={self.stats['method']!r})"
        )

    def certify(self) -> Certificate:
        """Check the marginals, feasibility over all pairs and the duality gap, in linear memory.

        It does not repeat the solver's search, but it shares the solver's costs and pricing.

        Returns
        -------
        Certificate
            The three errors. It is truthy when they prove the plan optimal to 1e-9.

        Examples
        --------
        >>> from dchungarian import solve
        >>> bool(solve([[0, 0], [4, 0]], [[0, 3], [1, 1], [2, 5]]).certify())
        True
        """
        potentials, scaled, p = self.potentials, self._scaled, _ground_of(self._inputs).p
        problem, duals, exponent = _problem_of(self._inputs), _duals_of(scaled), scaled["exponent"]
        # The internal potentials are more precise, but are used only if they match the public ones.
        if not all(map(np.array_equal, potentials, _shown(duals, p, exponent))):
            u, v = (unscaled(np.asarray(side, float), p, -exponent) for side in potentials)
            duals = Duals(Sides(-u[:, None], v[:, None]), Sides(np.zeros_like(u), np.zeros_like(v)))
        plan = self.plan.tocoo()
        claim = scaled["cost"] if self._agrees_with(scaled["cost"], exponent) else math.inf
        return certificate_of(problem, exponent, plan, duals, claim, self._inputs["mass"])

    def _agrees_with(self, cost: float, exponent: int) -> bool:
        """Tell whether `assignment`, `distance` and `cost` match the plan and its scaled cost."""
        if self.assignment is not None and not np.array_equal(
            self.assignment, self.plan.tocsr().indices
        ):
            return False
        shown = _values(cost, _ground_of(self._inputs), exponent, self._inputs["mass"])
        pairs = zip((self.distance, self.cost), shown, strict=True)
        return all(math.isclose(*pair, rel_tol=1e-14) for pair in pairs)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw two clouds in the plane and the plan between them. Needs the extra ``plot``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from dchungarian import solve
        >>> solve([[0, 0], [1, 0]], [[1, 2], [0, 2]]).plot().get_title()
        '$W_{1}$ = 2'
        """
        inputs = self._inputs
        title = f"$W_{{{inputs['p']:g}}}$ = {self.distance:.4g}"
        title += "" if inputs["mass"] == 1 else f", mass {inputs['mass']:.15g}"
        return plot_plan(inputs["a"], inputs["b"], self.plan.tocoo(), inputs["metric"], title, ax)

    def __getstate__(self) -> dict[str, Any]:
        plan = self.plan.data, self.plan.indices, self.plan.indptr
        return {
            "potentials": self.potentials,
            **vars(self),
            "plan": plan,
            "stats": dict(self.stats),
            "format": _FORMAT,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(stored := state.pop("format"), _FORMAT, "Transport")
        if stored == 1:  # Format 1 stored one offset per point, as a 1-D array.
            base = tuple(side[:, None] for side in state["_scaled"]["base"])
            state["_scaled"] = {**state["_scaled"], "base": base}
        state["_inputs"] = {"mass": 1.0, **state["_inputs"]}  # Before format 3, mass was 1.
        state["plan"] = _sparse(state["plan"], state["_inputs"])
        vars(self).update(_frozen(state))


def _ground_of(inputs: dict[str, Any]) -> AnyGround:
    return check_ground(inputs["metric"], inputs["p"])


def _problem_of(inputs: dict[str, Any]) -> Problem:
    ground = _ground_of(inputs)
    a, b = (placed(inputs[name], name, ground, inputs["metric"]) for name in "ab")
    return Problem(cost_between(ground, a, b), inputs["a_weights"], inputs["b_weights"])


def _duals_of(scaled: dict[str, Any]) -> Duals:
    return Duals(Sides(*scaled["base"]), Sides(*scaled["rest"]))


def _with_idle_points(inputs: dict[str, Any], scaled: dict[str, Any]) -> dict[str, Any]:
    """Extend the potentials from the points with mass to all."""
    scaled = dict(scaled)
    if (rows := scaled.pop("rows", None)) is None:
        return scaled
    cost = _problem_of(inputs).cost.scaled(scaled["exponent"])
    base, rest = completed(cost, _duals_of(scaled), Sides(*rows), Run())
    return {**scaled, "base": tuple(base), "rest": tuple(rest)}


def _sparse(entries: tuple[Any, ...], inputs: dict[str, Any]) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array(entries, shape=(len(inputs["a"]), len(inputs["b"])))


def _frozen(members: dict[str, Any]) -> dict[str, Any]:
    """Put the plan in canonical form, in place, and make the statistics read-only."""
    members["plan"].sum_duplicates()
    return {**members, "stats": MappingProxyType(members["stats"])}


def _values(cost: float, ground: AnyGround, exponent: int, mass: float) -> tuple[float, float]:
    """Return the distance and the cost in the caller's units, from the cost of a unit of mass."""
    distance = ground.metric.shown(distance_of(cost, ground.p, exponent) * mass ** (1 / ground.p))
    return distance, float(unscaled(np.array(cost), ground.p, exponent)) * mass


def _shown(duals: Duals, p: float, exponent: int) -> tuple[Floats, Floats]:
    """Return (u, v) in the caller's units."""
    whole = duals.rounded()
    return unscaled(0.0 - whole.a, p, exponent), unscaled(whole.b, p, exponent)


def transport_of(problem: Problem, solution: Solution, statistics: Statistics) -> Transport:
    """Build the public `Transport` from a solution, in the user's units."""
    mass = problem.partial.a if isinstance(problem.partial, Share) else 1.0
    clouds, exponent, duals = problem.cost, solution.exponent, solution.duals
    assert isinstance(clouds, PointCost | MeasuredCost)
    ground, (base, rest) = clouds.ground, duals
    p = ground.p / 2 if ground.metric.is_squared else ground.p
    inputs: dict[str, Any] = {"p": p, "metric": metric_of(ground, clouds.a), "mass": mass}
    for name, points, weights in zip("ab", (clouds.a, clouds.b), problem[1:3], strict=True):
        is_shared = name == "b" and points is clouds.a
        inputs[name] = inputs["a"] if is_shared else ground.metric.space.restore(points)
        inputs[f"{name}_weights"] = None if weights is None else weights.copy()
    stats: dict[str, Any] = {name: statistics.counts.get(name, 0) for name in _COUNTS}
    if statistics.cells:
        stats["cell_points"], stats["cell_searches"] = np.array(statistics.cells).T.copy()
    ends = Sides(solution.plan.a, solution.plan.b)
    # On a small problem, sorting here takes half the time of SciPy's COO to CSR conversion.
    order = (ends.a.astype(np.int64) * clouds.shape[1] + ends.b).argsort()
    starts = ends.a[order].searchsorted(np.arange(clouds.shape[0] + 1))
    plan = _sparse((solution.plan.shares()[order] * mass, ends.b[order], starts), inputs)
    plan.has_canonical_format = True  # A plan has each arc once.
    distance, cost = _values(solution.cost, ground, exponent, mass)
    members = {
        "plan": plan,
        "assignment": plan.indices.astype(np.intp) if problem.is_matching else None,
        "potentials": _shown(duals, ground.p, exponent),
        "stats": {"method": solution.method, "route": solution.route, **stats},
    }
    scaled = {"exponent": exponent, "cost": solution.cost, "base": tuple(base), "rest": tuple(rest)}
    transport = Transport(distance, cost, **_frozen(members), _inputs=inputs, _scaled=scaled)
    if solution.rows is not None:
        scaled["rows"] = tuple(solution.rows)
        del vars(transport)["potentials"]
    return transport
