"""Equal masses between n nodes a and n + 1 nodes b: a matching, and a tree of shortest paths.

Let each a have n + 1 units and each b have n. All b but a *spare* one are matched, at n units an
arc. The spare one then takes one unit from each a by a shortest path, which goes back along arcs of
the matching. Under n paths share such an arc, so none runs out. The plan then uses only arcs of the
matching and of the tree, which are tight under the matching's potentials less the distances.
"""

from functools import partial

import numpy as np

from ...problem.candidates import TOLERANCE
from ...problem.cost import centred
from ...problem.network import Network
from ...problem.types import FREE, LevelResult, Plan, Sides, Start
from ...runtime.jit import Floats, Integers
from ...runtime.run import Run, Threshold
from ..simplex.rounds import simplex
from .level import MatchingLevel
from .rounds import match_level
from .spare_tree import SpareTree
from .trees import count_subtrees


def _report(
    threshold: Threshold, level: MatchingLevel, direct: Floats, lower: float, upper: float
) -> None:
    """Turn bounds on the matching, the lower by the level's potentials, into bounds on the whole.

    The spare node's least price completes those potentials, and its direct arcs complete the plan.
    """
    n, potential = level.size, level.matching.potential
    least = (direct + potential).min()
    least -= potential.mean() + 8 * TOLERANCE * (abs(least) + np.abs(potential).mean())
    threshold.compare((n * lower + least) / (n + 1), (n * upper + direct.mean()) / (n + 1))


def _plan(owner: Integers, before: Integers) -> Plan:
    """Return each a's arc of the tree, with a unit for each path on it, and then the matching."""
    n = owner.size
    rows, sizes = np.arange(n), np.ones(n, np.int64)
    count_subtrees(before, np.bincount(before[before != FREE], minlength=n), sizes)
    parents = np.where(before == FREE, n, owner[before])
    flows = np.concatenate([sizes, n + 1 - sizes])
    return Plan(np.tile(rows, 2), np.concatenate([parents, owner]), flows[:, None])


def match_and_spread(
    whole: Network, square: Network, start: Start, run: Run
) -> tuple[LevelResult, float]:
    """Solve an ordered network from a start for its `square` part, which lacks the last b.

    Also returns the most by which the potentials violate an arc, beyond pricing's tolerance.
    If the matching stalls, the simplex method goes on from it and the direct arcs.
    """
    level = MatchingLevel(square, start, run)
    spare = np.full(level.size, level.size)
    direct = whole.of_arcs(np.arange(level.size), spare)
    report = None if run.threshold is None else partial(_report, run.threshold, level, direct)
    matched, has_stalled = match_level(level, True, report, run)
    owned = np.append(matched.partner.b, FREE)
    if has_stalled:
        partners = Sides(spare[:, None], owned[:, None])
        return simplex(whole, Start(centred(matched.potential.a), partners), run), 0.0
    tree = SpareTree(level, matched, direct, run)
    tree.grow()
    plan = _plan(matched.partner.a, tree.before)
    return LevelResult(plan, tree.potentials(), Sides(plan.b[: level.size], owned)), tree.excess()
