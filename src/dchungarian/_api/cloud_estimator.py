"""What the scikit-learn estimators share: reading clouds and labels, and `preprocess`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.batch.packed import Packed
from .._core.batch.pulls import CHUNK_POINTS
from .._core.geometry.measured import AnyGround
from .._core.runtime.jit import Floats
from .._core.runtime.run import Seed
from .._input.arrays import is_sparse
from .._input.clouds import Memory, Reader
from .._input.collection import Members, members_of, read_chunks, read_members, rows_of
from .._input.containers import unpack
from .._input.labels import Columns, Labels, listed
from .._input.options import check_flag, check_ground, check_jobs, check_seed
from .._input.preprocess import applied, fitted_to, has_inverse, transformed_clouds, undone
from .._input.support import GridSupport, Support
from .._results.pickles import check_format


class CloudEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A transformer of collections of clouds.

    `fit` fixes the `_options` by which clouds are read, and remembers their `_labels` and their
    `_width`, the number of coordinates before `preprocess`. A pickle holds only plain values.
    """

    _FORMAT: ClassVar[int] = 1
    dim: int | None
    support: ArrayLike | str | None
    weighted: bool
    preprocess: Any
    n_jobs: int | None
    random_state: Seed | np.random.RandomState
    progress: bool

    def _options_now(self) -> dict[str, Any]:
        names = "dim", "support", "weighted"
        return {"metric": "euclidean", "p": 2} | {name: getattr(self, name) for name in names}

    def _ground(self) -> AnyGround:
        return check_ground(self._options["metric"], self._options["p"])

    def _reader(self, *known: Any) -> Reader:
        """Return a reader. Points for `preprocess` are any numbers; the metric gets its output."""
        is_raw, options = self.preprocess_ is not None, self._options
        reading = options["dim"], options["support"], options["weighted"], *known
        if is_raw:
            return Reader("euclidean", 2, *reading, may_have_gaps=True)
        return Reader(options["metric"], options["p"], *reading)

    def _names(self) -> list[Any] | None:
        """Return the names of the fitted clouds' coordinates, if they had any."""
        names: list[Any] = next(iter(self._labels["columns"]), [])[: self._width]
        return names if len(names) == self._width else None

    def _members(self, X: Any, reader: Reader, *, reset: bool) -> Members:
        """Split a collection into clouds. scikit-learn also validates a table with no header."""
        if reset:
            for name in "n_features_in_", "feature_names_in_":
                self.__dict__.pop(name, None)
        if (members := members_of(X, "X")) is not None:
            return members
        if np.ma.isMaskedArray(X):
            return rows_of(X, "X", reader)
        is_plain = is_sparse(X) or (isinstance(X, np.ndarray) and X.dtype.names is None)
        table = X if is_plain else unpack(X, "X")
        if (header := None if is_plain else table.along(1)) is not None:
            self._check_header(header.values, reader, reset=reset)
        elif reset or not isinstance(reader.support, GridSupport):
            values = X if is_plain else table.values
            table = validate_data(
                self, values, reset=reset, accept_sparse="csr", ensure_all_finite=False
            )
        return rows_of(table, "X", reader)

    def _check_header(self, names: list[Any], reader: Reader, *, reset: bool) -> None:
        """Record a table's columns as scikit-learn does, or check them against the fitted ones.

        The order is not checked here, since `labels` aligns it. Histograms may omit bins.
        """
        if reset:
            self.n_features_in_ = len(names)
            if all(isinstance(name, str) for name in names):
                self.feature_names_in_ = np.array(names, object)
            return
        if isinstance(reader.support, GridSupport) or (
            reader.support and reader.support.places_of(Labels(names), "X") is not None
        ):
            return
        fitted = list(getattr(self, "feature_names_in_", []))
        is_named = fitted and all(isinstance(name, str) for name in names)
        if is_named and Columns([fitted]).known_order(names) is None:
            raise ValueError(
                "The feature names should match those that were passed during fit, but X has "
                f"{listed(names)}, and the fitted table had {listed(fitted)}; rename the columns"
            )
        if len(names) != getattr(self, "n_features_in_", len(names)):
            raise ValueError(
                f"X has {len(names)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input; pass rows of other lengths in a list"
            )

    @contextmanager
    def _restored_on_failure(self) -> Iterator[None]:
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise

    def _fit_clouds(self, X: Any) -> tuple[Packed, AnyGround]:
        """Check the common options, read the training clouds, and fit `preprocess` to them."""
        check_jobs(self.n_jobs)
        check_flag(self.progress, "progress")
        self._options, self.preprocess_ = self._options_now(), self.preprocess
        ground, reader = self._ground(), self._reader()
        clouds = read_members(self._members(X, reader, reset=True), "X", reader)
        self._labels, self._width = reader.memory()._asdict(), clouds.points.shape[1]
        if isinstance(reader.support, Support):
            self._options["support"] = reader.support.points.copy()
        self._has_inverse = False
        if self.preprocess is None:
            return clouds, reader.ground
        self.preprocess_ = fitted_to(self.preprocess, clouds.points, self._names())
        clouds = self._transformed(clouds)
        self._has_inverse = has_inverse(self.preprocess_, clouds.points, self._names())
        return clouds, ground

    def _chunks(self, X: Any, points: float = CHUNK_POINTS) -> Iterator[Packed]:
        """Read new clouds as the fitted ones were read, about this many points at a time."""
        check_is_fitted(self, "_n_features_out")
        reader = self._reader(Memory(**self._labels), self._width)
        chunks = read_chunks(self._members(X, reader, reset=False), "X", reader, points)
        return chunks if self.preprocess_ is None else self._preprocessed(chunks)

    def _transformed(self, clouds: Packed, first: int = 0) -> Packed:
        metric = self._options["metric"]
        return transformed_clouds(self.preprocess_, clouds, self._names(), metric, first)

    def _preprocessed(self, chunks: Iterator[Packed]) -> Iterator[Packed]:
        done = 0
        for clouds in chunks:
            yield self._transformed(clouds, done)
            done += len(clouds.even)

    def _points_of(self, cloud: ArrayLike, name: str) -> Floats:
        """Read plain points in the caller's units, aligned and transformed as the clouds are."""
        names = self._names()
        reader = Reader(memory=Memory([names] if names else []), width=self._width)
        points = reader.cloud(cloud, name).points.copy()
        if self.preprocess_ is None:
            return points
        return Reader().cloud(applied(self.preprocess_, points, names), name).points

    def _shown(self, points: Floats) -> Floats:
        """Return a copy of points, in the caller's units if `preprocess` has an inverse."""
        return undone(self.preprocess_, points) if self._has_inverse else points.copy()

    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(check_seed(self.random_state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.sparse = tags.input_tags.positive_only = self.support is not None
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format": self._FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(state.pop("_format"), self._FORMAT, type(self).__name__)
        super().__setstate__(state)
