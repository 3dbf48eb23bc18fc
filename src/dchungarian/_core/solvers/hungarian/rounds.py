"""The divide-and-conquer Hungarian method with column generation, for unit masses.

A round matches every b along candidate arcs. Pricing then finds arcs of negative reduced cost, adds
them to the candidates and frees their b. The round after which there is none has proved the
matching optimal.

Every list keeps its arc of the last perfect matching, so a search always finds a path. A round
adds a violated arc, and may drop another for it; but the lists double in length now and then, so
in the end none is dropped and the rounds stop.
"""

import itertools

import numpy as np

from ...problem.network import Network
from ...problem.types import LevelResult, Start
from ...runtime.run import Run
from .conquest import Conquest
from .level import Level

# Hard clouds need about a dozen rounds on a level, so lists seldom widen.
_ROUNDS_TO_WIDEN = 24
# A level is calm if its first round left under this share of its points violated. Its lists are
# then good enough to pass on, and if it is only a start for another, it needs no more rounds.
_CALM = 0.05


def hungarian(network: Network, start: Start, run: Run) -> LevelResult:
    """Match an ordered network, from a start whose first partners are a perfect matching."""
    level, threshold = Level(network, start, run), run.threshold if start.is_final else None
    conquest, calm = Conquest(level.matching, network.cost, run), False
    free = np.arange(level.size)
    for rounds in itertools.count(1):
        run.statistics.add(rounds=1)
        if threshold is not None:
            threshold.compare(level.lower_bound(), np.inf)
        conquest.match(level.candidates, free)
        result = level.result()
        if threshold is not None:
            threshold.compare(0.0, level.matching.paid.mean())
        free = level.price(result)
        calm = calm or (rounds == 1 and free.size < _CALM * level.size)
        if not free.size or (calm and not start.is_final):
            break
        level.release(result, free)
        if rounds % _ROUNDS_TO_WIDEN == 0:
            level.widen()
    if calm and not start.is_final and network.cost.can_prolong_candidates():
        return result._replace(candidates=level.candidates)
    return result
