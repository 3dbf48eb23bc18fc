"""Iterative refinement: solving for a correction to the potentials, until they are a proof.

The potentials so far become fixed dual offsets, so that tolerances apply only to the correction. If
`flattened` makes the potentials smaller, each offset is rounded to one float. If not, as when only
very light points move far, the offsets keep all their digits, and each pass adds about 40 bits.
"""

from collections.abc import Callable

import numpy as np

from ..arithmetic.dual_offsets import in_digits
from ..problem.candidates import TOLERANCE
from ..problem.network import Network
from ..problem.precision import ACCURACY, flattened, is_inflated, is_tight, mean_size, total_cost
from ..problem.types import Duals, LevelResult, Sides, Solution, Start, with_zero_duals
from ..runtime.jit import Floats
from ..runtime.run import Run
from .proof import STRETCH

# A correction may be up to this many times the full potential (offset plus correction). The
# solvers' tolerance on the correction is then within the proof's tolerance on the full potential.
_MOST_CANCELLED = STRETCH / TOLERANCE / 2


def _is_precise(solution: Solution, costs: Floats) -> bool:
    """Tell whether the solver's tolerances are negligible, in total and at every node."""
    plan, total, duals = solution[:3]
    if is_inflated(plan, duals.rest, total) or not is_tight(plan, duals, costs):
        return False
    if not duals.offset.a.size:
        return True
    whole = np.abs(np.concatenate(duals.rounded()))
    cancelled = np.abs(np.concatenate(duals.rest)) - _MOST_CANCELLED * whole
    return bool(2 * TOLERANCE * cancelled.max() <= ACCURACY * total)


def absorbed(duals: Duals) -> Sides:
    """Add a correction to its offsets, exactly."""
    parts = np.column_stack([np.concatenate(duals.offset), np.concatenate(duals.rest)])
    return Sides(*np.split(in_digits(parts), [duals.rest.a.size]))


class Passes:
    """Judges each pass, and chooses the next one's offsets for as long as passes make progress.

    Its methods get a pass's solution, and the costs of its arcs.
    """

    def __init__(self) -> None:
        self._flat_size = np.inf
        # Lowest cost, mean correction and largest correction so far; None for rounded offsets.
        self._least: Floats | None = None

    def final(self, solution: Solution, costs: Floats) -> Solution | None:
        """Return the result, if this pass is the last."""
        if not costs.any():
            shape = solution.duals.rest.a.size, solution.duals.rest.b.size
            return with_zero_duals(solution.plan, 0.0, shape)
        return solution if _is_precise(solution, costs) else None

    def next_offsets(self, solution: Solution, costs: Floats) -> Sides | None:
        """Return new offsets, or None if none of flattened size, cost and correction halved."""
        plan, total, duals = solution[:3]
        flat = flattened(plan, duals.rounded(), costs)
        if (size := mean_size(plan, flat)) < self._flat_size / 2:
            self._flat_size, self._least = size, None
            return Sides(flat.a[:, None], flat.b[:, None])
        largest = np.abs(np.concatenate(duals.rest)).max()
        now = np.array([total, mean_size(plan, duals.rest), largest])
        if self._least is None:
            self._least = np.full(now.size, np.inf)
        elif (now < self._least / 2).any():
            self._least = np.minimum(self._least, now)
        else:
            return None
        return absorbed(duals)


def refine(
    network: Network,
    result: LevelResult,
    solver: Callable[[Network, Start, Run], LevelResult],
    run: Run,
    passes: Passes,
) -> Solution:
    """Turn the finest level's result into a solution."""
    while True:
        plan, potential, partner = result
        costs = network.cost.of_arcs(plan.a, plan.b)
        solution = Solution(plan, total_cost(plan, costs), Duals(network.offset, potential))
        if (final := passes.final(solution, costs)) is not None:
            return final
        if (offset := passes.next_offsets(solution, costs)) is None:
            return solution._replace(is_proved=False)
        network = network._replace(offset=offset)
        start = Start(np.zeros(potential.a.size), Sides(partner.a[:, None], partner.b[:, None]))
        result = solver(network, start, run)
        run.statistics.add(refinements=1)
