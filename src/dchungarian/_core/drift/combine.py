"""From the families' evidence to p-values: for the whole table, each column and each pair."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..batch.splits import Splits
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from .family import Chunk, Evidence, Family, reaching
from .lines import Axes, ByCluster, ByColumn
from .neighbours import Neighbours
from .pairs import Correlations
from .smooth import Smooth
from .survey import Survey
from .table import Column


class Verdict(NamedTuple):
    """The p-value, and the adjusted ones of columns and pairs by their places, strongest first."""

    pvalue: float
    by_column: dict[int, float]
    by_pair: dict[tuple[int, int], float]


def families_for(columns: list[Column], survey: Survey, rng: np.random.Generator) -> list[Family]:
    """Prepare the families that a table has use for. The first is always `ByColumn`."""
    families: list[Family] = [ByColumn(columns), Neighbours(survey, rng), Smooth(survey, rng)]
    if len(columns) > 1:
        families += [Axes(survey), ByCluster(survey, rng)]
        if (pairs := Correlations(columns, rng)).columns.size:
            families.append(pairs)
    return families


def measure(
    families: list[Family], splits: Splits, chosen: Iterable[Integers], run: Run
) -> list[Floats]:
    """Measure some splits. Each family's array has axes for samples, its rows, and splits.

    Each sample is compared with all the others. Of two samples, one is enough.
    """
    labels, count = np.array(list(chosen)), len(splits.sizes)
    found: list[list[Floats]] = [[] for _ in families]
    for sample in range(count if count > 2 else 1):
        inside = labels == sample
        sizes = np.array([np.count_nonzero(split) for split in inside], float)
        chunk = Chunk(np.ascontiguousarray(inside.T).view(np.uint8), sizes, splits.odds(sample))
        for family, parts in zip(families, found, strict=True):
            run.threads.checkpoint()
            parts.append(family.measure(chunk))
    pairs = zip(families, found, strict=True)
    return [family.contrasted(np.array(parts)) for family, parts in pairs]


def _over_samples(family: Family, measured: Floats) -> Evidence:
    """Pool the evidence that each sample differs from the others."""
    parts = [family.evidence(rows) for rows in measured]
    logs = np.logaddexp.reduce([part.logs for part in parts]) - np.log(len(parts))
    return Evidence(logs, parts[0].weights)


def _share_reaching(statistics: Floats, observed: float) -> float:
    return float(reaching(np.array(observed), statistics) / statistics.size)


def _adjusted(logs: Floats) -> dict[int, float]:
    """Give each row a p-value that allows for all rows, by Westfall and Young's step-down rule."""
    order = (-logs[:, 0]).argsort(kind="stable")
    highest = np.maximum.accumulate(logs[order[::-1]])[::-1]
    pvalues = np.maximum.accumulate(list(map(_share_reaching, highest, logs[order, 0])))
    return dict(zip(order.tolist(), pvalues.tolist(), strict=True))


def verdict(families: list[Family], measured: list[Floats], columns: int) -> Verdict:
    """Rank the first split, which is the observed one, among all."""
    evidence = list(map(_over_samples, families, measured))
    by_pair: dict[tuple[int, int], float] = {}
    weights = np.array([family.weight for family in families])
    total = Evidence(np.array([part.pooled() for part in evidence]), weights).pooled()
    if isinstance(pairs := families[-1], Correlations):
        logs, weights = _over_samples(pairs, pairs.with_caution(measured[-1]))
        for view, pvalue in _adjusted(logs + np.log(weights)[:, None]).items():
            first, second = pairs.columns[view].tolist()
            by_pair.setdefault((first, second), pvalue)
    return Verdict(_share_reaching(total, total[0]), _adjusted(evidence[0].logs[:columns]), by_pair)
