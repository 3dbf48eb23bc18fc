"""Reads clouds in any input format into checked points and masses in a common space."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.measured import Measured
from .._core.runtime.jit import Floats
from .arrays import is_sparse, require_finite
from .containers import Held, unpack, unpack_histogram
from .doubts import Doubts
from .labels import Columns, Labels, in_row_order, latitude_first
from .options import check_count, check_flag, check_ground
from .spaces import placed, require_directions, takes_angles
from .support import GRID, GridSupport, Support
from .weights import check_masses

MAX_POINTS = 100_000_000


class Cloud(NamedTuple):
    """Points as the solvers take them, and their masses, or None for equal ones.

    `given` is what the user passed, as numbers, in its own shape.
    """

    points: Floats
    weights: Floats | None
    given: Held


class Memory(NamedTuple):
    """The labels that a `Reader` has seen, as plain lists that an estimator can store."""

    columns: Sequence[list[Any]] = ()
    headers: Sequence[list[Any]] = ()
    axes: tuple[Any, ...] | None = None
    support_rows: list[Any] | None = None
    ticks: dict[int, list[Any]] | None = None


_NOTHING = Memory()


def require_size(count: int, name: str) -> None:
    if count > MAX_POINTS:
        raise ValueError(
            f"{name} has {count:,} points, and the limit is {MAX_POINTS:,}; subsample it"
        )


def _shaped(values: Floats, name: str, dim: int | None) -> Floats:
    """Return the numbers of a cloud with shape (n, d)."""
    if values.ndim == 2:
        if dim not in (None, values.shape[1]):
            raise ValueError(
                f"{name} has {values.shape[1]} columns, but dim={dim}; flatten it or omit dim"
            )
        return values
    if values.ndim != 1:
        advice = "; for many clouds use pairwise_wasserstein, and for images support='grid'"
        raise ValueError(
            f"{name} must have shape (n, d), or (n,) for a sample on the line, "
            f"not {values.shape}{advice if values.ndim and name in 'ab' else ''}"
        )
    if values.size % (dim or 1):
        raise ValueError(f"{name} has {values.size} values, which is not a multiple of dim={dim}")
    return values.reshape(-1, dim or 1)


class Reader:
    """Reads the clouds that one call compares, and aligns each with those before it.

    The first five arguments are the user's. `memory` (labels) and `width` (number of coordinates)
    come from an earlier reader, whose clouds will be compared with these. If points
    `may_have_gaps`, they need not be finite, since a transformer gets them first.
    """

    def __init__(
        self,
        metric: Any = "euclidean",
        p: Any = 2,
        dim: Any = None,
        support: Any = None,
        weighted: Any = False,
        memory: Memory = _NOTHING,
        width: int | None = None,
        *,
        may_have_gaps: bool = False,
    ) -> None:
        self.ground = check_ground(metric, p)
        if dim is not None and support is not None:
            raise ValueError("pass dim (flattened clouds) or support (histograms), not both")
        self.doubts, self._may_have_gaps = Doubts(), may_have_gaps
        self.dim = None if dim is None else check_count(dim, "dim")
        self.weighted = check_flag(weighted, "weighted")
        self._memory, self._axes, self.metric = memory, memory.axes, metric
        self._width, self._first = width, "the fitted clouds"
        self.support: Support | GridSupport | None = None
        if support is not None:
            self._read_support(support)

    @property
    def guesses(self) -> bool:
        """Whether the data's shape alone decides how it is read, because no option says so."""
        return self.dim is None and self.support is None and not self.weighted

    @property
    def has_scales(self) -> bool:
        """Whether the metric estimates its scales from the points, even those with no mass."""
        return isinstance(self.ground, Measured) and self.ground.has_scales

    @cached_property
    def _columns(self) -> Columns:
        """The names of coordinates."""
        return Columns(self._memory.columns)

    @cached_property
    def headers(self) -> Columns:
        """The names of the bins of histograms, or of the entries of flattened clouds."""
        return Columns(self._memory.headers)

    def memory(self) -> Memory:
        """Return the labels seen so far."""
        rows = self.support.rows if isinstance(self.support, Support) else None
        ticks = self.support.ticks if isinstance(self.support, GridSupport) else {}
        return Memory(
            self._columns.namings,
            self.headers.namings,
            self._axes,
            rows.values if rows else None,
            {axis: labels.values for axis, labels in ticks.items()},
        )

    def _read_support(self, support: Any) -> None:
        if self.weighted:
            raise ValueError("with support, each row already holds masses; omit weighted=True")
        if isinstance(support, str):
            if support != GRID:
                raise ValueError(f"support must be points or {GRID!r}, not {support!r}")
            if takes_angles(self.ground):
                raise ValueError(
                    "support='grid' counts steps, which are no angles; for metric='haversine' pass "
                    "each cell's latitude and longitude as support"
                )
            self.support = GridSupport(self._memory.ticks or {}, self.doubts)
            return
        points, held = self._points(support, "support")
        self.sites = self._placed(points, "support")
        if isinstance(self.ground, Measured):
            self.ground = self.ground.between(points, points)
        known = self._memory.support_rows
        rows = held.along(0) if known is None else Labels(known)
        self.support = Support(points, rows, self.headers, self.doubts)

    def cloud(
        self, data: Any, name: str, weights: Any = None, *, may_be_empty: bool = False
    ) -> Cloud:
        """Read one cloud. `weights` is the user's `<name>_weights` argument."""
        cloud = self._cloud(data, name, weights, may_be_empty)
        if self.ground.metric.name == "cosine":
            require_directions(cloud.points, cloud.weights, name)
        return cloud

    def _cloud(self, data: Any, name: str, weights: Any, may_be_empty: bool) -> Cloud:
        if self.support is not None:
            if weights is not None:
                raise ValueError(
                    "with support, a and b are the masses; omit a_weights and b_weights"
                )
            return self._histogram(data, name)
        points, held = self._points(data, name, may_be_empty)
        if not len(points):
            return Cloud(points, None, held)
        if self.weighted:
            if points.shape[1] < 2:
                raise ValueError(
                    "with weighted=True each point needs coordinates and then its mass, but "
                    f"{name} has one value a point; for flat rows pass dim, counting the mass"
                )
            weights = check_masses(points[:, -1], f"the mass column of {name}")
            points = points[:, :-1]
            if self.has_scales and weights is not None:  # Padding must not change the scales.
                points, weights = points[weights > 0], weights[weights > 0]
        elif weights is not None:
            rows = held.along(0) if len(held.values) == len(points) else None
            weights = self._weights(weights, len(points), rows, name)
        return Cloud(self._in_space(self._placed(points, name), name), weights, held)

    def _placed(self, points: Floats, name: str) -> Floats:
        names = next(iter(self._columns.namings), None) if callable(self.metric) else None
        return placed(points, name, self.ground, self.metric, names)

    def _in_space(self, points: Floats, name: str) -> Floats:
        """Refuse points whose dimension differs from the first cloud's."""
        if self._width is None:
            self._width, self._first = points.shape[1], name
        elif points.shape[1] != self._width:
            what = "coordinates (columns)" if self.support is None else "axes"
            restore = self.ground.metric.space.restore
            first, own = (
                restore(np.empty((0, k))).shape[1] for k in (self._width, points.shape[1])
            )
            raise ValueError(
                f"{self._first} and {name} must have the same dimension, not {first} and {own}: "
                f"{name} has {own} {what}"
            )
        return points

    def _points(self, data: Any, name: str, may_be_empty: bool = False) -> tuple[Floats, Held]:
        """Return finite coordinates with shape (n, d), and aligned columns."""
        if (shape := getattr(data, "shape", None)) and isinstance(shape[0], int):
            require_size(shape[0] // (self.dim or 1), name)
        held = unpack(data, name)
        if held.axes is not None and len(held.axes) == 2:
            self._axes = self._axes or held.axes
            if held.axes[0] == self._axes[-1] or held.axes[1] == self._axes[0]:
                held = held.transposed()
        if held.labels and held is not data:
            held = self._in_header_order(held, name)
        points = _shaped(held.values, name, self.dim if held.values.size else None)
        if not points.size and (len(points) or not may_be_empty):
            raise ValueError(
                f"{name} is empty (shape {held.values.shape}); a cloud needs at least one point"
            )
        if held.labels and (order := self._order_of(held, name)) != sorted(order):
            points = points[:, order]
        if self.weighted:  # A row with no mass is padding, and may hold anything.
            points = np.where(points[:, -1:] == 0, 0.0, points)
        if not self._may_have_gaps:
            require_finite(points, name)
        return points, held

    def _in_header_order(self, held: Held, name: str) -> Held:
        """Reorder the named entries of a flattened cloud, as if it were a row of a table."""
        header = held.along(0)
        if header is None or held.values.ndim != 1 or self.dim in (None, 1):
            return held
        if not (header.is_unique and all(isinstance(label, str) for label in header.values)):
            return held
        order = self.headers.order_of(header.values, name)
        return Held(held.values[order], (Labels([header.values[at] for at in order]),))

    def _order_of(self, held: Held, name: str) -> list[int]:
        """Return the order in which to take a cloud's coordinates, or [] to keep their order."""
        on_sphere = takes_angles(self.ground)
        if held.values.ndim == 1:
            flat = held.along(0)
            is_named = on_sphere and flat is not None and self.dim is not None
            return latitude_first(flat.values[: self.dim], name) if flat and is_named else []
        if (names := held.along(1)) is None:
            return []
        order = self._columns.order_of(names.values, name, on_sphere=on_sphere)
        if isinstance(self.ground, Measured):
            self.ground.columns = self._columns.namings[0]
        return order

    def _weights(self, data: Any, count: int, rows: Labels | None, owner: str) -> Floats | None:
        held = unpack(data, name := f"{owner}_weights")
        if held.values.shape != (count,):
            raise ValueError(
                f"{name} must have length {count}, one weight for each point of {owner}, but its "
                f"shape is {held.values.shape}"
            )
        if check_masses(held.values, name) is None:
            return None
        return in_row_order(held.values, held.along(0), rows, (name, owner), self.doubts)

    def _histogram(self, data: Any, name: str) -> Cloud:
        if data is None:
            raise TypeError(f"with support, {name} must be a histogram, not None")
        if isinstance(self.support, Support):
            if is_sparse(data) and data.shape[:-1] in ((), (1,)):
                data = data.toarray().ravel()
            held = unpack_histogram(data, name)
            return Cloud(self.sites, check_masses(self.support.masses(held, name), name), held)
        assert isinstance(self.support, GridSupport)
        require_size(math.prod(getattr(data, "shape", ())), name)
        held = unpack(data.toarray() if is_sparse(data) else data, name)
        if not held.values.ndim or not held.values.size:
            raise ValueError(
                f"with support='grid', {name} must be a histogram with at least one axis and one "
                f"entry, but its shape is {held.values.shape}"
            )
        masses, order = check_masses(held.values, name), list(range(held.values.ndim))
        if held.axes is not None:
            order = self._columns.order_of(list(held.axes), name)
        points = self._placed(self.support.points(held, order, name), name)
        return Cloud(self._in_space(points, name), None if masses is None else masses.ravel(), held)
