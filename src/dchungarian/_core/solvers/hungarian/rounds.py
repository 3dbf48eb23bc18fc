"""The divide-and-conquer Hungarian method with column generation, for unit masses.

A round matches every b along candidate arcs. Pricing then finds arcs of negative reduced cost, adds
them to the candidates and frees their b. The round after which there is none has proved the
matching optimal.

Every list keeps its arc of the last perfect matching, so a search always finds a path. A round
adds a violated arc, and may drop another for it, so the rounds need not end. Once they stall, the
simplex method takes over.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ...problem.cost import centred
from ...problem.network import Network
from ...problem.types import LevelResult, Sides, Start, matched
from ...runtime.run import Run
from ..simplex.rounds import simplex
from .conquest import Conquest
from .level import MatchingLevel

# A level is calm if its first round left under this share of its points violated. Its lists are
# then good enough to pass on, and if it is only a start for another, it needs no more rounds.
# Other levels go on to the end: on clustered clouds, leaving them early doubles the time.
_CALM = 0.05
# A level has stalled after this many rounds, or once they have freed each point this many times.
# That happens with p = 1 between near copies with a few points moved: the potentials then form a
# cone, and the b at its tip needs thousands of arcs. Other clouds stay under a third of either.
_STALLED_ROUNDS, _STALLED_FREED = 40, 5

# Takes a lower and an upper bound on the mean cost of the optimal matching.
Report = Callable[[float, float], None]


def match_level(
    level: MatchingLevel, is_final: bool, report: Report | None, run: Run
) -> tuple[LevelResult, bool]:
    """Run a level's rounds, and tell whether they stalled.

    Before and after each matching, `report` may end the solve.
    """
    cost = level.network.cost
    conquest, calm = Conquest(level.matching, cost, run), False
    free, freed = np.arange(level.size), 0
    for rounds in itertools.count(1):
        run.statistics.add(rounds=1)
        if report is not None:
            report(level.lower_bound(), np.inf)
        conquest.match(level.candidates, free)
        result = level.result()
        if report is not None:
            report(-np.inf, level.matching.paid.mean())
        free = level.price(result)
        calm = calm or (rounds == 1 and free.size < _CALM * level.size)
        if not free.size or (calm and not is_final):
            break
        freed += free.size
        if rounds >= _STALLED_ROUNDS or freed > _STALLED_FREED * level.size:
            return result, True
        level.release(result, free)
    if calm and not is_final and cost.can_prolong_candidates():
        return result._replace(candidates=level.candidates), False
    return result, False


def hungarian(network: Network, start: Start, run: Run) -> LevelResult:
    """Match an ordered network, from a start whose first partners are a perfect matching.

    If it stalls, the simplex method finishes the final level.
    """
    report = run.threshold.compare if start.is_final and run.threshold is not None else None
    level = MatchingLevel(network, start, run)
    result, has_stalled = match_level(level, start.is_final, report, run)
    if not (has_stalled and start.is_final):
        return result
    partners = Sides(result.partner.a[:, None], result.partner.b[:, None])
    plan, potential, _, _ = simplex(network, Start(centred(result.potential.a), partners), run)
    return matched(plan.b[np.argsort(plan.a)], *potential, network.mass.a)
