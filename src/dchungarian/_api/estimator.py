"""The scikit-learn transformer."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.utils.validation import check_is_fitted

from .._core.batch.nearest import index_of
from .._core.batch.packed import Packed
from .._core.batch.pairs import distances
from .._core.driver.solve import distance
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Seed
from .._core.small.points import small_distance
from .._input.clouds import Reader
from .._input.collection import count_of, packed
from .._input.options import (
    MetricLike,
    check_count,
    check_ground,
    check_jobs,
    check_mass,
    check_seed,
    check_size,
    check_threads,
)
from .._input.pairs import plain_pair, read_problem
from .._input.preprocess import names_out
from .._input.spaces import placed
from .._results.pickles import public
from .cloud_estimator import CloudEstimator
from .migrations import upgraded
from .neighbors import nearest
from .paired import paired_distances
from .pairwise import distance_matrix, require_room_for

# As in scikit-learn's own neighbour searches.
_DEFAULT_NEIGHBORS = 5
# `bandwidth="median"` solves at most this many pairs, which find the median to a few percent.
_MEDIAN_PAIRS = 500

Found = list[tuple[Floats, Integers]]


@public
class DCHungarianWasserstein(CloudEstimator):
    """Turn clouds into their exact Wasserstein distances to the fitted clouds.

    Put it before any estimator that takes ``metric="precomputed"``. An instance is also a metric:
    ``estimator(a, b)`` needs no fit, unless there is a `preprocess`.

    Parameters
    ----------
    p, metric, dim, support, weighted, mass, n_jobs, random_state, progress
        As in `pairwise_wasserstein`, which also lists the accepted collections of clouds.
    n_neighbors : int, optional
        Make `transform` return the sparse graph that ``KNeighborsTransformer(mode="distance")``
        would, with ``n_neighbors + 1`` entries per row. Most pairs are then never solved.
    radius : float, optional
        Make `transform` return the sparse graph that ``RadiusNeighborsTransformer`` would: all the
        clouds within this distance. Use it before ``DBSCAN``.
    bandwidth : float or "median", optional
        Make `transform` return the kernel ``exp(-distance / bandwidth_)``, for
        ``SVC(kernel="precomputed")``. "median" takes the median of the positive distances among the
        fitted clouds, or among 500 random pairs of them. Set only one of these three arguments.
    preprocess : scikit-learn transformer, optional
        Such as ``StandardScaler()``. A clone is fitted on the points of all the training clouds,
        and applied to the points of every cloud. Masses are untouched.

    Attributes
    ----------
    n_samples_fit_ : int
        The number of fitted clouds.
    bandwidth_ : float or None
        The bandwidth of the kernel.
    preprocess_ : transformer or None
        The fitted clone of `preprocess`.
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

    _FORMAT: ClassVar[int] = 3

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
        radius: float | None = None,
        bandwidth: float | str | None = None,
        preprocess: Any = None,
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
        self.radius = radius
        self.bandwidth = bandwidth
        self.preprocess = preprocess
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _options_now(self) -> dict[str, Any]:
        check_seed(self.random_state)
        own = {"p": self.p, "metric": self.metric, "mass": check_mass(self.mass)}
        return super()._options_now() | own

    def __call__(self, a: ArrayLike, b: ArrayLike) -> float:
        """Return the distance between two clouds, each read like a member of a collection."""
        if self.preprocess is not None:
            pair, (first, second) = self._queries([a, b]), np.arange(2)[:, None]
            ground, _, mass = self._index[:3]
            found = distances(ground, pair, first, pair, second, Run(), mass)
            return float(ground.metric.shown(found[0]))
        ground, mass = check_ground(self.metric, self.p), check_mass(self.mass)
        check_seed(self.random_state)
        if self.support is None and self.weighted is False and mass == 1:
            plain = plain_pair(ground, a, b, None, None, self.dim)
            if plain is not None and (value := small_distance(*plain)) is not None:
                check_jobs(self.n_jobs)
                return value
        reader = Reader(self.metric, self.p, self.dim, self.support, self.weighted)
        problem = read_problem(reader, a, b, None, None, mass)
        with Run(check_threads(self.n_jobs, problem)) as run:
            return ground.metric.shown(distance(problem, run))

    def _check_output(self) -> None:
        """Check the arguments that say what `transform` gives."""
        names = "n_neighbors", "radius", "bandwidth"
        if len(given := [name for name in names if getattr(self, name) is not None]) > 1:
            raise ValueError(
                f"{' and '.join(given)} each choose what transform gives; set only one of them"
            )
        if self.n_neighbors is not None:
            check_count(self.n_neighbors, "n_neighbors")
        if self.radius is not None:
            check_size(self.radius, "radius", may_be_zero=True)
        if isinstance(self.bandwidth, str) and self.bandwidth != "median":
            raise ValueError(f"bandwidth must be a number or 'median', not {self.bandwidth!r}")
        if not isinstance(self.bandwidth, str | None):
            check_size(self.bandwidth, "bandwidth", may_be_zero=False)

    def _median_distance(self) -> float:
        """Return the median positive distance among the fitted clouds, or 1 if there is none."""
        (ground, clouds, mass), count = self._index[:3], self.n_samples_fit_
        if count * (count - 1) <= 2 * _MEDIAN_PAIRS:
            rows, columns = np.triu_indices(count, 1)
        else:
            rows, steps = self._generator().integers([[0], [1]], count, (2, _MEDIAN_PAIRS))
            columns = (rows + steps) % count
        found = paired_distances(ground, clouds, rows, clouds, columns, mass, self.n_jobs, False)
        return float(np.median(found[found > 0])) if found.any() else 1.0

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
        self._check_output()
        with self._restored_on_failure():
            clouds, ground = self._fit_clouds(X)
            self._index = index_of(ground, clouds, self._options["mass"])
            self.n_samples_fit_ = self._n_features_out = len(clouds.even)
            width = self._median_distance() if self.bandwidth == "median" else self.bandwidth
            self.bandwidth_ = None if width is None else float(width)
        return self

    def _queries(self, X: Any) -> Packed:
        (clouds,) = self._chunks(X, np.inf)
        return clouds

    def _nearest(self, queries: Packed, k: int, extra: int = 0) -> Found:
        if check_count(k, "n_neighbors") + extra > self.n_samples_fit_:
            raise ValueError(
                f"n_neighbors={k} needs at least {k + extra} fitted clouds, but "
                f"n_samples_fit = {self.n_samples_fit_}; lower n_neighbors"
            )
        return nearest(self._index, queries, k + extra, np.inf, self.n_jobs, self.progress)

    def _within(self, queries: Packed, radius: Any) -> Found:
        radius, count = check_size(radius, "radius", may_be_zero=True), self.n_samples_fit_
        return nearest(self._index, queries, count, radius, self.n_jobs, self.progress)

    def _gives_graph(self) -> bool:
        return self.n_neighbors is not None or self.radius is not None

    def _transform(self, queries: Packed | None) -> Any:
        """Transform `queries`, or the fitted clouds if `queries` is None."""
        self._check_output()
        ground, fitted, mass = self._index[:3]
        if not self._gives_graph():
            x, y = (fitted, None) if queries is None else (queries, fitted)
            matrix = distance_matrix(ground, x, y, mass, self.n_jobs, self.progress)
            if self.bandwidth_ is not None:
                np.exp(np.divide(matrix, -self.bandwidth_, out=matrix), out=matrix)
            return matrix
        if self.n_neighbors is None:
            rows = self._within(queries or fitted, self.radius)
        else:
            rows = self._nearest(queries or fitted, self.n_neighbors, extra=1)
        wants_array = get_config().get("sparse_interface") == "sparray"
        kind = sparse.csr_array if wants_array else sparse.csr_matrix
        values, names = map(np.concatenate, zip(*rows, strict=True))
        entries = values, names, np.cumsum([0, *(len(row[0]) for row in rows)])
        return kind(entries, shape=(len(rows), self.n_samples_fit_))

    def transform(self, X: Any) -> Any:
        """Compute the distances from each cloud to the fitted ones.

        Parameters
        ----------
        X : collection of clouds

        Returns
        -------
        ndarray or sparse matrix of shape (n_queries, n_samples_fit_)
            Sparse if `n_neighbors` or `radius` is set, and a kernel if `bandwidth` is.
        """
        if not self._gives_graph():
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
        if not self._gives_graph():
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
        queries = self._index.clouds if X is None else self._queries(X)
        found, names = map(np.array, zip(*self._nearest(queries, k, int(X is None)), strict=True))
        if X is None:
            others = names != np.arange(len(names))[:, None]
            others[others.all(axis=1), -1] = False
            found, names = found[others].reshape(-1, k), names[others].reshape(-1, k)
        return (found, names) if return_distance else names

    def radius_neighbors(
        self,
        X: Any = None,
        radius: float | None = None,
        return_distance: bool = True,
        sort_results: bool = False,
    ) -> Any:
        """Find all fitted clouds within a distance, exactly, without solving every pair.

        Parameters
        ----------
        X : collection of clouds, optional
            The queries. By default the fitted clouds; a cloud is then not its own neighbour.
        radius : float, optional
            By default the estimator's `radius`. A cloud at exactly that distance is included.
        return_distance : bool, default True
            If False, return only the indices.
        sort_results : bool, default False
            Sort each query's neighbours by distance, and not by index.

        Returns
        -------
        distances, indices : ndarray of shape (n_queries,)
            Each holds an array for each query.

        Examples
        --------
        >>> from dchungarian import DCHungarianWasserstein
        >>> fitted = DCHungarianWasserstein().fit([[[0, 0]], [[3, 4]], [[9, 9]]])
        >>> distances, indices = fitted.radius_neighbors([[[3, 0]]], 4)
        >>> distances[0], indices[0]
        (array([3., 4.]), array([0, 1]))
        """
        check_is_fitted(self, "n_samples_fit_")
        queries = self._index.clouds if X is None else self._queries(X)
        rows = self._within(queries, self.radius if radius is None else radius)
        found, names = np.empty((2, len(rows)), object)
        for query, (values, indices) in enumerate(rows):
            kept = np.arange(indices.size) if sort_results else indices.argsort()
            kept = kept[indices[kept] != query] if X is None else kept
            found[query], names[query] = values[kept], indices[kept]
        return (found, names) if return_distance else names

    def __getstate__(self) -> dict[str, Any]:
        """Store the fitted clouds as plain arrays, without the data derived from them."""
        state = super().__getstate__()
        if (index := state.pop("_index", None)) is not None:
            points = index.ground.metric.space.restore(index.clouds.points)
            _, weights, starts, _ = index.clouds
            state["_clouds"] = {"points": points, "weights": weights, "starts": starts}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(state)
        stored = state.pop("_clouds", None)
        super().__setstate__(state)
        if stored is None:
            return
        names = next(iter(self._labels["columns"]), None)
        names = names if self.preprocess_ is None else names_out(self.preprocess_) or names
        points = placed(stored["points"], "X", self._ground(), self._options["metric"], names)
        self.__dict__.setdefault("_width", points.shape[1])
        own = Reader(self._options["metric"], self._options["p"])
        reader = self._reader() if self.preprocess_ is None else own
        parts = (np.split(part, stored["starts"][1:-1]) for part in (points, stored["weights"]))
        clouds = packed(list(zip(*parts, strict=True)), reader)
        self._index = index_of(reader.ground, clouds, self._options["mass"])
