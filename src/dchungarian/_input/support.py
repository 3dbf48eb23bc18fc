"""Histograms: which point each mass belongs to, by its label or by its position."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.runtime.jit import Floats
from .containers import Held
from .doubts import Doubts
from .labels import Columns, Labels, in_row_order

GRID = "grid"


def _as_numbers(labels: Labels) -> Floats | None:
    """Return the labels as numbers, parsing text (as in a CSV header), or None if that fails."""
    try:
        numbers = np.array(labels.values, float)
    except (TypeError, ValueError):
        return None
    return numbers.reshape(len(numbers), -1) if numbers.size else None


def _is_ascending(labels: Labels) -> bool:
    if hasattr(labels.index, "is_monotonic_increasing"):
        return labels.index.is_monotonic_increasing
    try:
        return all(first < second for first, second in pairwise(labels.values))
    except TypeError:
        return False


class Support:
    """The points that histograms lie on, with the labels of their `rows`, if they have any.

    If a histogram's labels do not name these points, `bins` still aligns it with other histograms.
    """

    def __init__(self, points: Floats, rows: Labels | None, bins: Columns, doubts: Doubts) -> None:
        self.points, self.rows, self._bins, self._doubts = points, rows, bins, doubts

    @cached_property
    def _places(self) -> dict[tuple[float, ...], int]:
        return {tuple(point): place for place, point in enumerate(self.points.tolist())}

    def _by_value(self, numbers: Floats | None) -> list[int]:
        """Return the index of the point equal to each label, or -1; [] if the shapes do not fit."""
        if numbers is None or numbers.shape[1] != self.points.shape[1]:
            return []
        if numbers.shape == self.points.shape and np.allclose(numbers, self.points, 1e-7, 0):
            return list(range(len(numbers)))
        return [self._places.get(tuple(label), -1) for label in numbers.tolist()]

    def places_of(self, labels: Labels, name: str) -> list[int] | None:
        """Return the point that each label names, or None if the labels do not name points."""
        count, rows, numbers = len(self.points), self.rows, _as_numbers(labels)
        is_whole = len(labels.index) == count
        if rows is not None and labels.equals(rows) and not labels.are_keys and not rows.is_plain:
            return list(range(count))
        values = self._by_value(numbers)
        by_value = values if values and len({-1, *values}) > len(values) else None
        is_plain = numbers is not None and numbers.ravel().tolist() == list(range(len(numbers)))
        if is_plain and not labels.are_keys:
            if is_whole and labels.is_count and by_value not in (None, list(range(count))):
                self._doubt(name, "has the plain index 0, 1, 2, ..., whose labels are also points")
            if is_whole or not (labels.is_count or getattr(labels.index, "name", None)):
                return None
        by_index = None if rows is None else rows.places_of(labels)
        if by_index is None or rows is None:
            return by_value
        if rows.is_plain:
            is_meant = labels.are_keys or labels.is_count or getattr(labels.index, "name", None)
            is_safe = is_meant if is_whole else max(values, default=-1) < 0
            return by_value or (by_index if is_safe else None)
        if by_value not in (None, by_index) and by_value != list(range(count)):
            raise ValueError(
                f"the labels of {name} are both values of support and labels of its index, which "
                "gives two readings; pass support.to_numpy() to use its values, or "
                f"reindex {name} by support.index to use those labels"
            )
        return by_value or by_index

    def _doubt(self, name: str, why: str) -> None:
        self._doubts.warn(
            "bins",
            f"{name} {why}, but it is paired with support by position; reindex it in the order of "
            "support, and pass it as an array",
        )

    def _refuse_stray(self, labels: Labels, name: str) -> None:
        """Refuse a label that names no point, unless matching by position is plausible."""
        count, size, numbers = len(self.points), len(labels.index), _as_numbers(labels)
        named = {} if self.rows is None or self.rows.is_plain else self.rows.places
        values = self._by_value(numbers) or [-1] * size
        stray = [
            label
            for label, place in zip(labels.values, values, strict=True)
            if place < 0 and label not in named
        ]
        if not stray or labels.is_plain:
            return
        if size == count and not labels.are_keys:
            if not labels.is_count or 2 * len(stray) > size:
                return
            if numbers is not None and (np.diff(numbers, axis=0) == 1).all():  # Numbered bins.
                self._doubt(name, f"has the label {stray[0]!r}, which is no point of support")
                return
        raise ValueError(
            f"{name} has the label {stray[0]!r}, which is neither a point of support nor in its "
            f"index; add it to support or drop it, or pass an array of length {count} to go by "
            "position"
        )

    def masses(self, held: Held, name: str) -> Floats:
        """Return one mass for each point. A point that no label names has none."""
        masses, labels, count = held.values, held.along(0), len(self.points)
        if labels is not None and masses.ndim == 1:
            if (places := self.places_of(labels, name)) is not None:
                spread = np.zeros(count)
                spread[places] = masses
                return spread
            self._refuse_stray(labels, name)
        if masses.shape != (count,):
            raise ValueError(
                f"{name} must have length {count}, one weight for each point of support, but its "
                f"shape is {masses.shape}"
            )
        return masses if labels is None else self._by_position(masses, labels, name)

    def rows_of(self, table: Floats, header: Labels, name: str) -> Iterator[Floats]:
        """Return the `masses` of each row of a table, reading its header once."""
        numbers = np.arange(1.0, table.shape[1] + 1)
        if header.is_plain and len(numbers) == len(self.points):
            self._bins.order_of(header.values, name)
        source = self.masses(Held(numbers, (header,)), f"each row of {name}").astype(np.intp)
        return (np.append(0.0, row)[source] for row in table)

    def _by_position(self, masses: Floats, labels: Labels, name: str) -> Floats:
        """Order masses whose labels name no points like the first histogram with those labels."""
        if labels.is_count and not _is_ascending(labels) and (masses[1:] <= masses[:-1]).all():
            self._doubt(name, "is in the order of its counts, and its labels name no points")
        if self.rows is not None and (labels.is_plain or self.rows.displaced(labels)):
            return in_row_order(masses, labels, self.rows, (name, "support"), self._doubts)
        return masses if labels.is_plain else masses[self._bins.order_of(labels.values, name)]


class GridSupport:
    """The support of histograms that each lie on their own index grid.

    `ticks` are the first labels seen along each axis.
    """

    def __init__(self, ticks: dict[int, list[Any]], doubts: Doubts) -> None:
        self._doubts = doubts
        self._points: dict[tuple[int, ...], Floats] = {}
        self.ticks = {axis: Labels(values) for axis, values in ticks.items()}

    def points(self, held: Held, order: list[int], name: str) -> Floats:
        """Return the index of each entry, in the order of `ravel`, with the axes in `order`."""
        shape = held.values.shape
        if not any(held.labels) and order == sorted(order):
            if shape not in self._points:
                self._points[shape] = _product([np.arange(size) for size in shape])
            return self._points[shape]
        steps = [
            self._steps(held.along(axis), size, order.index(axis), name)
            for axis, size in enumerate(shape)
        ]
        return _product(steps)[:, order]

    def _steps(self, labels: Labels | None, size: int, axis: int, name: str) -> Any:
        """Return coordinates along one axis, aligned by label with the first histogram."""
        steps = np.arange(size)
        if labels is None:
            return steps
        first = self.ticks.setdefault(axis, labels)
        is_alike = labels.is_plain or (_is_ascending(labels) and labels.equals(first))
        if labels.is_count and not is_alike:
            self._doubts.warn(
                "bins",
                f"{name} seems to be labelled with the values that it counts, but support='grid' "
                "goes by position; pass those values as support",
            )
        if len(first.index) != size:
            return steps
        names = name, "the first histogram"
        return np.argsort(in_row_order(steps.astype(float), labels, first, names, self._doubts))


def _product(steps: list[Any]) -> Floats:
    points = np.empty((*map(len, steps), len(steps)))
    for axis, along in enumerate(np.ix_(*steps)):
        points[..., axis] = along
    return points.reshape(-1, len(steps))
