"""The scikit-learn transformer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.batch.packed import Packed
from .._core.driver.solve import distance
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Seed
from .._core.small.points import small_distance
from .._input.arrays import is_sparse
from .._input.clouds import Memory, Reader
from .._input.collection import Members, count_of, members_of, packed, read_members, rows_of
from .._input.containers import unpack
from .._input.labels import Columns, Labels, latitude_first, listed
from .._input.options import (
    MetricLike,
    check_count,
    check_ground,
    check_jobs,
    check_mass,
    check_seed,
    check_threads,
)
from .._input.pairs import plain_pair, read_problem
from .._input.spaces import placed
from .._input.support import GridSupport, Support
from .._results.pickles import check_format, public
from .neighbors import index_of, nearest
from .pairwise import distance_matrix, require_room_for

_FORMAT = 2
# As in scikit-learn's own neighbour searches.
_DEFAULT_NEIGHBORS = 5
_READING = "p", "metric", "dim", "support", "weighted"


def _reader(options: dict[str, Any], *fitted: Any) -> Reader:
    ground = check_ground(options["metric"], options["p"])
    return Reader(ground, options["dim"], options["support"], options["weighted"], *fitted)


def _from_format_1(state: dict[str, Any]) -> None:
    """Upgrade a fitted state from pickle format 1, in place.

    Format 1 kept one list of column names, and read column 0 as latitude whatever its name.
    """
    names, options = state.pop("_columns"), state["_options"]
    if names and options["metric"] == "haversine" and _begins_with_longitude(names):
        points = state["_clouds"]["points"][:, ::-1]
        if (np.abs(points[:, 0]) <= np.pi / 2).all():
            names = [names[1], names[0], *names[2:]]
            state["_clouds"] = {**state["_clouds"], "points": points}
    headers = [list(state["feature_names_in_"])] if "feature_names_in_" in state else []
    state["_labels"] = Memory([names] if names else [], headers)._asdict()


def _begins_with_longitude(names: list[Any]) -> bool:
    with suppress(ValueError):
        return latitude_first(names, "X")[:2] == [1, 0]
    return False


@public
class DCHungarianWasserstein(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Turn clouds into their exact Wasserstein distances to the fitted clouds.

    Put it before any estimator that takes ``metric="precomputed"``. An instance is also a metric:
    ``estimator(a, b)`` needs no fit.

    Parameters
    ----------
    p, metric, dim, support, weighted, mass, n_jobs, random_state, progress
        As in `pairwise_wasserstein`, which also lists the accepted collections of clouds.
    n_neighbors : int, optional
        Make `transform` return the sparse graph that ``KNeighborsTransformer(mode="distance")``
        would, with ``n_neighbors + 1`` entries per row. Most pairs are then never solved.

    Attributes
    ----------
    n_samples_fit_ : int
        The number of fitted clouds.
    n_features_in_ : int
        The number of columns, if the clouds were the rows of a 2-D array.
    feature_names_in_ : ndarray of str
        The names of those columns, if they had any.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> from dchungarian import DCHungarianWasserstein
    >>> clouds = [[[0, 0], [1, 0], [2, 0]], [[0, 0], [0, 2]]]
    >>> nearest = KNeighborsClassifier(1, metric="precomputed")
    >>> model = make_pipeline(DCHungarianWasserstein(), nearest)
    >>> model.fit(clouds, ["flat", "upright"]).predict([[[0, 1], [0, 3]]]).tolist()
    ['upright']
    >>> DCHungarianWasserstein(p=2)([[0, 0]], [[3, 4]])
    5.0
    """

    def __init__(
        self,
        *,
        p: float = 1,
        metric: MetricLike = "euclidean",
        dim: int | None = None,
        support: ArrayLike | str | None = None,
        weighted: bool = False,
        mass: float = 1,
        n_neighbors: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed | np.random.RandomState = 0,
        progress: bool = False,
    ) -> None:
        self.p = p
        self.metric = metric
        self.dim = dim
        self.support = support
        self.weighted = weighted
        self.mass = mass
        self.n_neighbors = n_neighbors
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _options_now(self) -> dict[str, Any]:
        check_seed(self.random_state)
        return {name: getattr(self, name) for name in _READING} | {"mass": check_mass(self.mass)}

    def __call__(self, a: ArrayLike, b: ArrayLike) -> float:
        """Return the distance between two clouds, each read like a member of a collection."""
        ground, mass = check_ground(self.metric, self.p), check_mass(self.mass)
        check_seed(self.random_state)
        if self.support is None and self.weighted is False and mass == 1:
            pair = plain_pair(ground, a, b, None, None, self.dim)
            if pair is not None and (found := small_distance(*pair)) is not None:
                check_jobs(self.n_jobs)
                return found
        reader = Reader(ground, self.dim, self.support, self.weighted)
        problem = read_problem(reader, a, b, None, None, mass)
        with Run(check_threads(self.n_jobs, problem)) as run:
            return ground.metric.shown(distance(problem, run))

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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the clouds and keep a copy of them.

        Parameters
        ----------
        X : collection of clouds
        y : ignored

        Returns
        -------
        self
        """
        options = self._options_now()
        reader = _reader(options)
        check_jobs(self.n_jobs)
        if self.n_neighbors is not None:
            check_count(self.n_neighbors, "n_neighbors")
        with self._restored_on_failure():
            clouds = read_members(self._members(X, reader, reset=True), "X", reader)
            self._labels = reader.memory()._asdict()
            if isinstance(reader.support, Support):
                options["support"] = reader.support.points.copy()
            self._options, self._index = options, index_of(reader.ground, clouds, options["mass"])
            self.n_samples_fit_ = self._n_features_out = len(clouds.even)
        return self

    def _queries(self, X: Any) -> Packed:
        check_is_fitted(self, "n_samples_fit_")
        reader = _reader(self._options, Memory(**self._labels), self._index.clouds.points.shape[1])
        return read_members(self._members(X, reader, reset=False), "X", reader)

    def _nearest(self, queries: Packed, k: int, extra: int = 0) -> tuple[Floats, Integers]:
        if check_count(k, "n_neighbors") + extra > self.n_samples_fit_:
            raise ValueError(
                f"n_neighbors={k} needs at least {k + extra} fitted clouds, but "
                f"n_samples_fit = {self.n_samples_fit_}; lower n_neighbors"
            )
        return nearest(self._index, queries, k + extra, self.n_jobs, self.progress)

    def _transform(self, queries: Packed | None) -> Any:
        """Transform `queries`, or the fitted clouds if `queries` is None."""
        ground, fitted = self._index.ground, self._index.clouds
        if self.n_neighbors is None:
            x, y = (fitted, None) if queries is None else (queries, fitted)
            return distance_matrix(ground, x, y, self._index.mass, self.n_jobs, self.progress)
        found, names = self._nearest(queries or fitted, self.n_neighbors, extra=1)
        wants_array = get_config().get("sparse_interface") == "sparray"
        kind = sparse.csr_array if wants_array else sparse.csr_matrix
        starts = np.arange(0, found.size + 1, found.shape[1])
        return kind((found.ravel(), names.ravel(), starts), shape=(len(found), self.n_samples_fit_))

    def transform(self, X: Any) -> Any:
        """Compute the distances from each cloud to the fitted ones.

        Parameters
        ----------
        X : collection of clouds

        Returns
        -------
        ndarray or sparse matrix of shape (n_queries, n_samples_fit_)
            Sparse if `n_neighbors` is set.
        """
        if self.n_neighbors is None:
            require_room_for(count_of(X), getattr(self, "n_samples_fit_", 0))
        return self._transform(self._queries(X))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and transform the same clouds, solving each pair once.

        Parameters
        ----------
        X : collection of clouds
        y : ignored

        Returns
        -------
        ndarray or sparse matrix of shape (n_samples_fit_, n_samples_fit_)
        """
        if self.n_neighbors is None:
            require_room_for(count_of(X), count_of(X))
        with self._restored_on_failure():
            return self.fit(X)._transform(None)

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """Find the nearest fitted clouds exactly, without solving every pair.

        Parameters
        ----------
        X : collection of clouds, optional
            The queries. By default the fitted clouds; a cloud is then not its own neighbour.
        n_neighbors : int, optional
            By default the estimator's `n_neighbors`, or 5 if that is None.
        return_distance : bool, default True
            If False, return only the indices.

        Returns
        -------
        distances, indices : ndarray of shape (n_queries, n_neighbors)
            Sorted by increasing distance. Ties go to the cloud that was fitted first.

        Examples
        --------
        >>> from dchungarian import DCHungarianWasserstein
        >>> fitted = DCHungarianWasserstein().fit([[[0, 0]], [[3, 4]], [[9, 9]]])
        >>> fitted.kneighbors([[[3, 0]]], 2)
        (array([[3., 4.]]), array([[0, 1]]))
        """
        check_is_fitted(self, "n_samples_fit_")
        k = (self.n_neighbors or _DEFAULT_NEIGHBORS) if n_neighbors is None else n_neighbors
        if X is None:
            found, names = self._nearest(self._index.clouds, k, extra=1)
            others = names != np.arange(len(names))[:, None]
            others[others.all(axis=1), -1] = False
            found, names = found[others].reshape(-1, k), names[others].reshape(-1, k)
        else:
            found, names = self._nearest(self._queries(X), k)
        return (found, names) if return_distance else names

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.sparse = tags.input_tags.positive_only = self.support is not None
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """Store the fitted clouds as plain arrays, without the data derived from them."""
        state = {**super().__getstate__(), "_format": _FORMAT}
        if (index := state.pop("_index", None)) is not None:
            points = index.ground.metric.space.restore(index.clouds.points)
            state["_clouds"] = {
                "points": points,
                "weights": index.clouds.weights,
                "starts": index.clouds.starts,
            }
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"mass": 1, **state}  # Format 1 always moved all the mass.
        check_format(version := state.pop("_format"), _FORMAT, type(self).__name__)
        if version == 1 and "_clouds" in state:
            _from_format_1(state)
        if (stored := state.pop("_clouds", None)) is not None:
            reader, cuts = _reader(state["_options"]), stored["starts"][1:-1]
            parts = (
                np.split(placed(stored["points"], "X", reader.ground), cuts),
                np.split(stored["weights"], cuts),
            )
            state["_options"] = options = {"mass": 1.0, **state["_options"]}
            state["_index"] = index_of(
                reader.ground, packed(list(zip(*parts, strict=True)), reader), options["mass"]
            )
        super().__setstate__(state)
