"""Solving again for a correction to the potentials, until they are precise enough to be a proof.

The potentials so far become a fixed base, so that tolerances apply only to the correction. Where
flattening makes them smaller, they are rounded to one float. Where it cannot, as when only very
light points move far, the base keeps all their digits, and each pass adds some forty bits.
"""

import numpy as np

from .base import in_digits
from .duals import STRETCH
from .ground import Ground
from .jit import Floats
from .levels import Solver, solve_by_levels
from .precision import ACCURACY, flattened, is_inflated, is_tight, mean_size, plan_costs
from .problem import Cloud, Found, Sides, Start, no_bases, whole_potentials
from .shortlist import TOLERANCE
from .workers import Workers

# A correction may be this many times its whole potential. What the solvers forgive on it is then
# within what a proof forgives on the whole.
_MOST_CANCELLED = STRETCH / TOLERANCE / 2


def _is_sure(found: Found, costs: Floats) -> bool:
    """Tell whether the solver's tolerances are negligible, on the whole and at every point."""
    plan, base, correction, _ = found
    if is_inflated(plan, correction, costs) or not is_tight(plan, base, correction, costs):
        return False
    if not base.a.size:
        return True
    whole = np.abs(np.concatenate(whole_potentials(base, correction)))
    cancelled = np.abs(np.concatenate(correction)) - _MOST_CANCELLED * whole
    return bool(2 * TOLERANCE * cancelled.max() <= ACCURACY * (plan.shares() * costs).sum())


def _absorbed(base: Sides, correction: Sides) -> Sides:
    """Add a correction to a base, exactly."""
    parts = np.column_stack([np.concatenate(base), np.concatenate(correction)])
    return Sides(*np.split(in_digits(parts), [len(base.a)]))


class _Rebaser:
    """Chooses each pass's base, for as long as passes make progress."""

    def __init__(self) -> None:
        self._flat_size = np.inf
        # The least cost and corrections on a base of digits; None while the base is rounded.
        self._least: Floats | None = None

    def next_base(self, found: Found, costs: Floats) -> Sides | None:
        """Return None unless the flattened potentials, the cost or the correction have halved."""
        plan, base, correction, _ = found
        flat = flattened(plan, whole_potentials(base, correction), costs)
        if (size := mean_size(plan, flat)) < self._flat_size / 2:
            self._flat_size, self._least = size, None
            return Sides(flat.a[:, None], flat.b[:, None])
        largest = np.abs(np.concatenate(correction)).max()
        now = np.array([(plan.shares() * costs).sum(), mean_size(plan, correction), largest])
        if self._least is None:
            self._least = np.full(now.size, np.inf)
        elif (now < self._least / 2).any():
            self._least = np.minimum(self._least, now)
        else:
            return None
        return _absorbed(base, correction)


def solve_and_refine(ground: Ground, a: Cloud, b: Cloud, solver: Solver, workers: Workers) -> Found:
    """Solve between clouds in cell order. A cost of zero needs no proof beyond zero potentials."""
    workers.expect(2 * (a.size + b.size))
    plan, potential, guide, _ = solve_by_levels(ground, a, b, solver, workers)
    workers.target, rebaser = None, _Rebaser()
    while (costs := plan_costs(ground, a, b, plan)).any():
        found = Found(plan, Sides(a.base, b.base), potential)
        if _is_sure(found, costs):
            return found
        if (base := rebaser.next_base(found, costs)) is None:
            return found._replace(is_sure=False)
        a, b = a._replace(base=base.a), b._replace(base=base.b)
        start = Start(np.zeros(a.size), Sides(guide.a[:, None], guide.b[:, None]))
        plan, potential, guide, _ = solver(ground, a, b, start, workers)
        workers.count(refinements=1)
    zeros = Sides(np.zeros(a.size), np.zeros(b.size))
    return Found(plan, no_bases(zeros), zeros)
