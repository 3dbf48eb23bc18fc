"""Partial and unbalanced transport, where some mass may stay in place, in POT's conventions."""

from typing import Any

import numpy as np
import ot

from .._core.driver.optimum import Options
from .._core.driver.partial_optimum import move_at_price, move_mass, move_with_tv
from .._core.problem.types import Optimum
from .._input.options import check_jobs
from ._exact import Answer, checked_sides, template
from ._lazy.backends import as_float64
from ._stored import PotCost


class PartialProblem:
    """A checked problem whose totals may differ. Each method is one rule for how much moves."""

    def __init__(self, caller: str, cost: PotCost, a: Any, b: Any, n_threads: Any = 1) -> None:
        self._cost, self._threads = cost, check_jobs(ot.utils.check_number_threads(n_threads))
        source, (target,) = checked_sides(caller, cost, a, b, check_marginals=False)
        self._sides, self._like = (source, target), template(cost, source, target)
        self._rounding = max(source.residue, target.residue)
        self._a, self._b = (
            np.full(size, 1 / size) if side.values is None else as_float64(side.values)
            for side, size in zip(self._sides, cost.shape, strict=True)
        )
        self._solver_cost, self._factor = cost.for_solver(self._a, self._b)

    def _solution(self, found: Optimum) -> Answer:
        """Wrap an optimum. As in POT, the weights get no gradient."""
        source, target = (side._replace(given=None) for side in self._sides)
        found = found.times(self._factor)
        return Answer(self._cost, source, target, found, self._like, center_dual=False)

    def of_mass(self, mass: float, duals: bool) -> Answer:
        """Move a total of `mass`, choosing the part that is cheapest to move."""
        most = min(side.total for side in self._sides)
        if not 0 <= mass <= most * (1 + self._rounding):
            raise ValueError(
                f"Problem infeasible. The mass m must be from 0 to the lesser sum of the weights, "
                f"{most:.9g}, not {mass}."
            )
        options = Options(self._threads, duals, self._rounding)
        found = move_mass(self._solver_cost, self._a, self._b, min(mass, most), options)
        return self._solution(found)

    def require_probabilities(self) -> None:
        """Refuse weights that sum to more than 1, as POT's Lagrangian solver does."""
        if (most := max(side.total for side in self._sides)) > 1 + self._rounding:
            raise ValueError(
                f"Problem infeasible. The weights a and b must each sum to at most 1, not "
                f"{most:.9g}. Divide both by the greater sum."
            )

    def at_price(self, price: float, duals: bool) -> Answer:
        """Move the mass that costs less than `price` per unit."""
        if np.isnan(price):
            raise ValueError("reg_m must be a number or None, not NaN.")
        price, options = price / self._factor, Options(self._threads, duals)
        return self._solution(move_at_price(self._solver_cost, self._a, self._b, price, options))

    def with_tv(self, unbalanced: Any) -> tuple[Answer, float]:
        """Solve with a total-variation penalty on the marginals. Also return the penalty paid."""
        parts = unbalanced if isinstance(unbalanced, list | tuple) else [unbalanced]
        rates = np.concatenate([np.empty(0), *(as_float64(part).ravel() for part in parts)])
        if rates.size not in (1, 2) or not (rates >= 0).all() or rates.min() == np.inf:
            raise ValueError(
                f"unbalanced must be a number or a pair, at least 0 and not both infinite, not "
                f"{unbalanced}. For balanced transport pass None."
            )
        pair = float(rates[0]) / self._factor, float(rates[-1]) / self._factor
        options = Options(self._threads)
        found, penalty = move_with_tv(self._solver_cost, self._a, self._b, pair, options)
        return self._solution(found), penalty * self._factor
