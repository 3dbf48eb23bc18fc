"""The divide-and-conquer Hungarian method with column generation, for unit masses.

A round matches every b along candidate arcs. Pricing then finds violated arcs, adds them to the
candidates and frees their b. If it finds none, the matching is optimal.

Every list keeps its arc of the last perfect matching, so a search always finds a path. A new arc
may replace an older one, so the rounds might never end. If they stall, the simplex method takes
over.
"""

import numpy as np

from ...problem.cost import centred
from ...problem.network import Network
from ...problem.types import LevelResult, Sides, Start, matched
from ...runtime.run import Run
from ..simplex.rounds import simplex
from .conquest import Conquest
from .level import MatchingLevel

# A coarse level stops after its first round if less than this fraction of its nodes is violated.
# All other levels run to the end: on clustered clouds, stopping them early doubles the time.
_FEW = 0.05
# A level has stalled after this many rounds, or once they have freed each point this many times.
# That happens with p = 1 between near copies with a few points moved: the potentials then form a
# cone, and the b at its tip needs thousands of arcs. Other clouds stay below a third of each limit.
_STALLED_ROUNDS, _STALLED_FREED = 40, 5
# The finest level has also stalled if its progress is too slow: a round frees many nodes, and at
# least this share of the number that was freed three rounds earlier. That happens with p = 1 where
# whole lines of points tie, as on a shifted lattice.
_STEADY = 0.8


def _has_stalled(freed: list[float], is_final: bool) -> bool:
    """Judge by the share of the nodes that each round so far has freed."""
    is_steady = is_final and len(freed) > 3 and freed[-1] > max(_STEADY * freed[-4], _FEW)
    return is_steady or len(freed) >= _STALLED_ROUNDS or sum(freed) > _STALLED_FREED


def _finish_by_simplex(network: Network, stalled: LevelResult, run: Run) -> LevelResult:
    run.statistics.has_stalled = True
    partners = Sides(stalled.partner.a[:, None], stalled.partner.b[:, None])
    plan, potential, _ = simplex(network, Start(centred(stalled.potential.a), partners), run)
    return matched(plan.b[np.argsort(plan.a)], *potential, network.mass.a)


def hungarian(network: Network, start: Start, run: Run) -> LevelResult:
    """Match two clouds in cell order. The first partners in `start` must be a perfect matching."""
    level = MatchingLevel(network, start, run)
    conquest = Conquest(level.matching, run)
    free, freed = np.arange(level.size), list[float]()
    while True:
        run.statistics.add(rounds=1)
        conquest.match(level.candidates, free)
        result = level.result()
        free = level.price(result)
        freed.append(free.size / level.size)
        if not free.size or (not start.is_final and len(freed) == 1 and freed[0] < _FEW):
            return result
        if _has_stalled(freed, start.is_final):
            return _finish_by_simplex(network, result, run) if start.is_final else result
        level.release(result, free)
