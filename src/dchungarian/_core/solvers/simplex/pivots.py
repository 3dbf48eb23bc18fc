"""Pivoting until no listed arc is violated, by whichever rule suits the depth of the basis."""

import math

import numpy as np

from ...problem.candidates import Candidates
from ...runtime.jit import Floats
from ...runtime.run import Run
from .basis import Basis, recompute_potentials
from .batches import note_reduced_costs, pivot_in_batch
from .cycles import new_cycle
from .patches import lay_patches, new_patches, take_up_patches
from .pivot_rule import DEEP, OPTIMAL, pivot_on_lists
from .trails import new_trails

# Steps between two checks for Ctrl-C: 0.1 s, or 0.5 s with a million nodes.
_BUDGET = 1 << 24
# The basis is *deep*, and patches are faster, once a typical pivot takes this much work.
_DEEP = 300.0
# A patch holds about `_PATCH * sqrt(nodes)` nodes.
_PATCH = 1.0
# Lists scanned to choose a pivot. Larger blocks save almost no pivots, however large the basis.
_BLOCK = 64
# The most steps and patch splits in one batch, per node.
_STEPS, _CUTS = 32, 0.06


def _pivot_in_batches(basis: Basis, candidates: Candidates, run: Run) -> int:
    """Run batches while their pivots change many potentials. Returns the number of pivots."""
    nodes, total, noted = basis.root, 0, np.empty(candidates.cost.shape)
    patches = new_patches(nodes, round(math.log2(_PATCH * math.sqrt(nodes))), int(_CUTS * nodes))
    room = patches.lift.size, basis.flow.shape[1]
    trails, cycle = new_trails(*room), new_cycle(*room)
    limits = _BLOCK, min(_STEPS * nodes, _BUDGET)
    while True:
        run.threads.checkpoint()
        note_reduced_costs(basis, candidates, noted)
        count = lay_patches(basis, patches)
        job = basis, patches, trails, cycle, count, candidates, noted
        pivots, moved, count = pivot_in_batch(*job, *limits)
        take_up_patches(basis, patches, trails, count)
        run.statistics.add(batches=1)
        total += pivots
        if moved < max(4 * nodes, _DEEP / 2 * pivots):
            return total


def pivot_until_optimal(
    basis: Basis, candidates: Candidates, anchor: Floats, run: Run
) -> tuple[int, bool]:
    """Return the number of pivots, and whether the basis was ever deep.

    `anchor` has the potential that each node takes if it hangs from the root.
    """
    total, was_deep = 0, False
    while True:
        run.threads.checkpoint()
        outcome, pivots = pivot_on_lists(basis, candidates, _BUDGET, _DEEP)
        total += pivots
        if outcome == OPTIMAL:
            run.statistics.add(pivots=total)
            return total, was_deep
        if outcome == DEEP:
            total, was_deep = total + _pivot_in_batches(basis, candidates, run), True
        else:
            recompute_potentials(basis, anchor, 0.0)
