"""The divide-and-conquer Hungarian method with column generation, for unit masses.

A round matches every b along candidate arcs. Pricing then finds arcs of negative reduced cost, adds
them to the candidates and frees their b. The round after which there is none has proved the
matching optimal.

Every list keeps its arc of the last perfect matching, so a search always finds a path. A round
adds a violated arc, and may drop another for it, so the rounds need not end. Once they stall, the
simplex method takes over.
"""

import numpy as np

from ...problem.cost import centred
from ...problem.network import Network
from ...problem.types import LevelResult, Sides, Start, matched
from ...runtime.run import Run
from ..simplex.rounds import simplex
from .conquest import Conquest
from .level import MatchingLevel

# A coarse level stops after its first round if that left under this share of its nodes violated.
# Other levels go on to the end: on clustered clouds, leaving them early doubles the time.
_CALM = 0.05
# A level has stalled after this many rounds, or once they have freed each point this many times.
# That happens with p = 1 between near copies with a few points moved: the potentials then form a
# cone, and the b at its tip needs thousands of arcs. Other clouds stay under a third of either.
_STALLED_ROUNDS, _STALLED_FREED = 40, 5


def _finish_by_simplex(network: Network, stalled: LevelResult, run: Run) -> LevelResult:
    run.statistics.has_stalled = True
    partners = Sides(stalled.partner.a[:, None], stalled.partner.b[:, None])
    plan, potential, _ = simplex(network, Start(centred(stalled.potential.a), partners), run)
    return matched(plan.b[np.argsort(plan.a)], *potential, network.mass.a)


def hungarian(network: Network, start: Start, run: Run) -> LevelResult:
    """Match an ordered network, from a start whose first partners are a perfect matching."""
    threshold = run.threshold if start.is_final else None
    level = MatchingLevel(network, start, run)
    conquest = Conquest(level.matching, run)
    free, freed, rounds = np.arange(level.size), 0, 0
    while True:
        run.statistics.add(rounds=1)
        if threshold is not None:
            threshold.compare(level.lower_bound(), np.inf)
        conquest.match(level.candidates, free)
        result = level.result()
        if threshold is not None:
            threshold.compare(-np.inf, level.matching.paid.mean())
        free = level.price(result)
        rounds, freed = rounds + 1, freed + free.size
        if not free.size or (not start.is_final and rounds == 1 and freed < _CALM * level.size):
            return result
        if rounds >= _STALLED_ROUNDS or freed > _STALLED_FREED * level.size:
            return _finish_by_simplex(network, result, run) if start.is_final else result
        level.release(result, free)
