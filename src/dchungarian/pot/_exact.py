"""Exact problems in POT's conventions: its masses, dtypes, duals and gradients."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import ot

from .._core.driver.optimum import Options, move_all
from .._core.problem.types import Optimum
from .._input.arrays import is_tensor
from .._input.options import check_jobs
from ._checks import Masses, check_sizes, check_totals, checked_masses
from ._lazy.backends import cast, is_floating, untraced
from ._log import logger
from ._plan import SparsePlan
from ._stored import PotCost, Stored

# A flow is treated as an integer if it is off by at most this times the total mass.
_WHOLE_ROUNDING = 1e-12
# POT's result code for an optimal plan.
_OPTIMAL = 1


def _is_array(weights: Any, cost: PotCost) -> bool:
    """Tell whether the weights have the cost's array type. Others, such as lists, set no dtype."""
    return is_tensor(weights) if is_tensor(cost.like) else isinstance(weights, np.ndarray)


def template(cost: PotCost, source: Masses, target: Masses) -> Any:
    """Return an array with the dtype that POT gives to results, or float64 for an integer one."""
    sides = (target, source) if source.values is None else (source, target)
    for side in sides:
        if _is_array(side.given, cost) and is_floating(side.given):
            return side.given
    if is_floating(cost.like):
        return cost.like
    return cost.like.new_empty(0).double() if is_tensor(cost.like) else np.empty(0)


class Answer(NamedTuple):
    """The optimum of one problem, stored in float64. Methods return the dtype of `like`."""

    cost: PotCost
    source: Masses
    target: Masses
    found: Optimum
    like: Any
    center_dual: bool

    @property
    def total(self) -> float:
        return float(self.found.cost)

    def plan(self) -> SparsePlan:
        """Return the plan. As in POT, integer weights give an integer plan, if that is exact."""
        mass, like = self.found.masses, self.like
        sides = self.source.given, self.target.given
        if all(_is_array(given, self.cost) and not is_floating(given) for given in sides):
            whole = np.rint(mass)
            if np.abs(mass - whole).max() <= _WHOLE_ROUNDING * mass.sum():
                mass, like = whole, sides[0]
        return SparsePlan(self.found.rows, self.found.columns, cast(mass, like), self.cost.shape)

    def duals(self) -> tuple[np.ndarray, np.ndarray]:
        u, v, source, target = self.found.u, self.found.v, self.source, self.target
        if not self.center_dual and source.least and target.least:  # As in POT.
            return u, v
        left, right = (
            dual.mean() if side.values is None else side.values @ dual / side.total
            for side, dual in ((source, u), (target, v))
        )
        return u + (right - left) / 2, v - (right - left) / 2

    def value(self) -> Any:
        """Return the optimal cost; as a tensor, with the gradients that POT gives it.

        The gradient for the matrix is the plan, so only the entries on the plan enter the graph.
        """
        if not is_tensor(self.like):
            return self.total
        found, value, gradients = self.found, cast(self.total, self.like), []
        if any(tensor.requires_grad for tensor in self.cost.tensors):
            entries = self.cost.at(found.rows, found.columns)
            gradients.append((entries, cast(found.masses, entries)))
        for side, dual in ((self.source, found.u), (self.target, found.v)):
            if side.values is not None and getattr(side.given, "requires_grad", False):
                gradients.append((side.given, cast(dual - dual.mean(), side.given)))
        if not gradients:
            return value
        return ot.backend.get_backend(value).set_gradients(value, *zip(*gradients, strict=True))

    def linear_value(self) -> Any:
        """Return `sum(plan * cost)` in the type of that sum, as POT's partial solvers do."""
        if not is_tensor(self.like):
            return np.result_type(self.like, self.cost.like.dtype).type(self.total)
        entries = self.cost.at(self.found.rows, self.found.columns)
        linear = (cast(self.found.masses, self.like) * entries).sum()
        return cast(self.total, linear) + (linear - linear.detach())

    def log(self, cost: Any) -> dict[str, Any]:
        """Return the log of POT's exact solvers."""
        u, v = (cast(dual, self.like) for dual in self.duals())
        return {"cost": cost, "u": u, "v": v, "warning": None, "result_code": _OPTIMAL}


def checked_sides(
    caller: str, cost: PotCost, a: Any, b: Any, columns: bool = False, check_marginals: bool = True
) -> tuple[Masses, list[Masses]]:
    """Check the weights against the cost, and log that our solver takes the problem."""
    n, m = cost.shape
    check_sizes(n, m)
    if not is_tensor(cost.like) and (is_tensor(a) or is_tensor(b)):
        raise ValueError("The weights are tensors but the cost is not. Use one kind for both.")
    (source,), targets = checked_masses(a, n, "a"), checked_masses(b, m, "b", columns=columns)
    for target in targets if check_marginals else ():
        check_totals(source, target)
    form = "matrix" if type(cost) is Stored else "points"
    logger.debug("%s: solved by dchungarian (%d x %d %s)", caller, n, m, form)
    return source, targets


@untraced
def _optimum(
    cost: PotCost, a: np.ndarray | None, b: np.ndarray | None, options: Options
) -> Optimum:
    a, b = (side if side is None else np.asarray(side, np.float64) for side in (a, b))
    solver_cost, factor = cost.for_solver(a, b)
    return move_all(solver_cost, a, b, options).times(factor)


def solve_each(
    caller: str,
    cost: PotCost,
    a: Any,
    b: Any,
    *,
    columns: bool = False,
    log: bool = True,
    center_dual: bool = True,
    check_marginals: bool = True,
    n_threads: Any = 1,
) -> Iterator[Answer]:
    """Check a problem and solve it; with `columns`, once for each column of `b`.

    Pass `log=False` if `Answer.log` will not be called.
    """
    n_jobs = check_jobs(ot.utils.check_number_threads(n_threads))
    source, targets = checked_sides(caller, cost, a, b, columns, check_marginals)
    duals = log or getattr(a, "requires_grad", False) or getattr(b, "requires_grad", False)
    like = template(cost, source, targets[0]) if targets else None
    for target in targets:
        options = Options(n_jobs, bool(duals), max(source.residue, target.residue))
        found = _optimum(cost, source.values, target.values, options)
        yield Answer(cost, source, target, found, like, center_dual)


def solve_exact(caller: str, cost: PotCost, a: Any, b: Any, **options: Any) -> Answer:
    """Check one problem and solve it. The options are those of `solve_each`."""
    (solution,) = solve_each(caller, cost, a, b, **options)
    return solution
