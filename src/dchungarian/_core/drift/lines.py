"""The families that look at one number or category at a time: columns, axes, and cells."""

import numpy as np

from ..runtime.jit import Floats
from .bins import ALL_BINS, GAPS, LOCATION, ONE_BIN, SPREAD, VIEWS, Bins, bins_of
from .family import Chunk, Evidence, Family, surprise_of_squares
from .survey import Survey, cells_of
from .table import Column, column_of

# The weights of a numeric column's views, in the order of `Bins.measure`, and those of a category.
_OF_NUMBERS, _OF_LEVELS = (6.0, 2.0, 2.0, 0.5, 1.0), (6.0, 0.0, 2.0, 3.0, 3.0)
# Of the columns' weight, this share goes to small changes in many of them together.
_TOGETHER = 0.2
# The principal axes that are looked along, and their weight together beside that of the three
# measures of how far out a row lies.
_AXES, _AXES_WEIGHT, _FROM_CENTRE, _FROM_NEIGHBOURS, _FROM_PLANE = 5, 1.0, 1.5, 0.7, 0.3
# The numbers of k-means cells. Each is another chance that a cell fits the group that changed.
_CELLS = 4, 7, 11, 16, 24, 48


def _weights_of(bins: Bins, is_category: bool) -> Floats:
    """Return the weights of a column's views. One that is fixed, or repeats another, has none."""
    weights = np.array(_OF_LEVELS if is_category else _OF_NUMBERS)
    weights[: GAPS + 1] *= bins.scores.any(axis=1)
    weights[ALL_BINS:] *= np.count_nonzero(bins.sizes[:-1]) > 2
    return weights / (weights.sum() or 1.0)


class AlongLines(Family):
    """All views of each of some columns. `shares` says how much each of those counts."""

    def __init__(self, columns: list[Column], shares: Floats) -> None:
        self._bins = list(map(bins_of, columns))
        kinds = zip(self._bins, (column.is_category for column in columns), strict=True)
        self._weights, self._shares = np.array([_weights_of(*kind) for kind in kinds]), shares

    def measure(self, chunk: Chunk) -> Floats:
        return np.vstack([bins.measure(chunk) for bins in self._bins])

    def evidence(self, measured: Floats) -> Evidence:
        """Return one row for each column."""
        logs = np.zeros((len(self._bins), measured.shape[1]))
        for at, views in enumerate(measured.reshape(len(logs), VIEWS, -1)):
            if (used := self._weights[at] > 0).any():
                own = Evidence(surprise_of_squares(views[used]), self._weights[at, used])
                logs[at] = own.pooled()
        return Evidence(logs, self._shares / self._shares.sum())


class ByColumn(AlongLines):
    """A change in one column, or a small one in many. The last rows of evidence are for that."""

    weight = 4.0

    def __init__(self, columns: list[Column]) -> None:
        super().__init__(columns, np.ones(len(columns)))

    def evidence(self, measured: Floats) -> Evidence:
        logs, weights = super().evidence(measured)
        views = measured.reshape(len(logs), VIEWS, -1)
        # A category of several levels has no location, so its count over all bins stands in.
        levels = views[:, ALL_BINS] / np.maximum(views[:, ALL_BINS].mean(axis=1, keepdims=True), 1)
        moves = np.where(self._weights[:, LOCATION, None] > 0, views[:, LOCATION], levels)
        sums = np.array([(moves + views[:, GAPS]).sum(axis=0), views[:, SPREAD].sum(axis=0)])
        shares = np.append(weights * (1 - _TOGETHER), np.array([0.85, 0.15]) * _TOGETHER)
        return Evidence(np.vstack([logs, surprise_of_squares(sums)]), shares)


class Axes(AlongLines):
    """A change along a principal axis, or in how far out the rows lie."""

    weight = 1.3

    def __init__(self, survey: Survey) -> None:
        axes = list(survey.points.T[:_AXES])
        lines = [*axes, survey.from_centre, survey.from_neighbours, survey.from_plane]
        far_out = [_FROM_CENTRE, _FROM_NEIGHBOURS, _FROM_PLANE]
        shares = [_AXES_WEIGHT / len(axes)] * len(axes) + far_out
        super().__init__(list(map(column_of, lines)), np.array(shares))


class ByCluster(Family):
    """A group of like rows that has become more or less common."""

    weight = 1.3

    def __init__(self, survey: Survey, rng: np.random.Generator) -> None:
        cells = (cells_of(survey.points, count, rng) for count in _CELLS)
        self._bins = [bins_of(Column(codes, [None] * (codes.max() + 1))) for codes in cells]

    def measure(self, chunk: Chunk) -> Floats:
        return np.vstack([bins.measure(chunk)[[ALL_BINS, ONE_BIN]] for bins in self._bins])

    def evidence(self, measured: Floats) -> Evidence:
        return Evidence(surprise_of_squares(measured), np.full(len(measured), 1 / len(measured)))
