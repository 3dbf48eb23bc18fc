"""The family that asks whether rows lie near rows of their own sample (Schilling, 1986)."""

from itertools import pairwise

import numpy as np

from ..runtime.jit import Floats, Integers, kernel, unsigned
from .family import Chunk, Evidence, Family, surprise
from .survey import NEIGHBOURS, Survey

# The views count each row's nearest neighbours up to these ranks. A last one counts only the
# shortest edges of all, this many for each row, which join the rows of a small and tight group.
_RANKS, _SHORTEST = (3, 9, NEIGHBOURS), 0.4


@kernel
def count_by_edge(edges: Integers, inside: np.ndarray, counts: Integers) -> None:
    """Count for each split the edges with both ends inside, and then the ends that are inside."""
    both, ends = counts[0], counts[1]
    for edge in range(len(edges)):
        first, second = inside[unsigned(edges[edge, 0])], inside[unsigned(edges[edge, 1])]
        for split in range(unsigned(first.size)):
            both[split] += first[split] & second[split]
            ends[split] += first[split] + second[split]


class Neighbours(Family):
    """A change in fine structure, such as the shape of one group or a curved dependence."""

    weight = 1.5

    def __init__(self, survey: Survey, rng: np.random.Generator) -> None:
        (count, width), order = survey.neighbours.shape, rng.permutation(len(survey.neighbours))
        rows = np.broadcast_to(survey.by_cell.astype(np.int32)[:, None], (count, width))
        edges, starts = np.stack([rows, survey.neighbours[survey.by_cell]], axis=2), (0, *_RANKS)
        self._edges = [edges[:, low:high].reshape(-1, 2) for low, high in pairwise(starts)]
        wanted = int(_SHORTEST * count)
        shortest = survey.squares[survey.by_cell[order]].ravel().argpartition(wanted)[: wanted + 1]
        self._edges.append(edges[order[shortest // width], shortest % width])

    def measure(self, chunk: Chunk) -> Floats:
        """Sum (inside - share)(inside - share) over the edges, which suits unequal sizes too."""
        share, sums = chunk.sizes / len(chunk.inside), []
        for edges in self._edges:
            counts = np.zeros((2, share.size), np.int32)
            count_by_edge(edges, chunk.inside, counts)
            products = counts[0] - share * counts[1] + share**2 * len(edges)
            sums.append(products / (share * (1 - share)))
        return np.vstack([np.cumsum(sums[:-1], axis=0), sums[-1]])

    def evidence(self, measured: Floats) -> Evidence:
        return Evidence(surprise(measured), np.full(len(measured), 1 / len(measured)))


def local_surplus(survey: Survey, labels: Integers) -> Floats:
    """Return the share of each row's neighbours that are in its sample, less that of all others."""
    overall = (np.bincount(labels)[labels] - 1) / (labels.size - 1)
    return (labels[survey.neighbours] == labels[:, None]).mean(axis=1) - overall
