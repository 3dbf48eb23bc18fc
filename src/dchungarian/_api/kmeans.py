"""The scikit-learn estimator that clusters clouds round barycentres."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans

from .._core.arithmetic.masses import shares_of
from .._core.batch.barycentre import reference_for
from .._core.batch.kmeans import Membership, kmeans, packed_centres
from .._core.batch.nearest import Index, index_of, search
from .._core.batch.packed import Packed
from .._core.batch.pairs import distances
from .._core.batch.pulls import SQUARED, all_pulls, chunks_for
from .._core.runtime.jit import Floats, Integers
from .._core.runtime.run import Run, Seed
from .._input.collection import count_of, weights_of_clouds
from .._input.doubts import warn
from .._input.options import check_count, check_stop
from .._results.pickles import public
from .cloud_estimator import CloudEstimator
from .parallel import progress_of, rows_from, workers

# The embedding is clustered from this many starts, which cost little beside one exact round.
_STARTS = 5


def _nearest_centre(index: Index, clouds: Packed, run: Run) -> Floats:
    """Return a row of (distance, label) for each cloud."""
    return np.array(search(index, clouds, 1, np.inf, run))[..., 0]


def _to_all_centres(centres: Packed, clouds: Packed, run: Run) -> Floats:
    rows, columns = np.indices(shape := (len(clouds.even), len(centres.even))).reshape(2, -1)
    found = distances(SQUARED, clouds.writable(), rows, centres.writable(), columns, run)
    return found.reshape(shape)


def _distinct(clouds: Packed, weights: Floats) -> tuple[Packed, Floats]:
    """Merge equal clouds, and sort them, so that neither copies nor their order change a fit."""
    found: dict[bytes, list[int]] = {}
    for at in np.flatnonzero(shares_of(weights)).tolist():
        key = b"".join(part[clouds.rows(at)].tobytes() for part in clouds[:2])
        found.setdefault(key, []).append(at)
    groups = [found[key] for key in sorted(found)]
    merged = np.array([weights[group].sum() for group in groups])
    return clouds.take(np.array([group[0] for group in groups])), shares_of(merged)


def _first_labels(means: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Cluster the embedding. If it has too few distinct rows, each is a cluster of its own."""
    rows = (means - means[0]).reshape(len(means), -1)
    rows /= np.abs(rows).max() or 1.0
    distinct, labels = np.unique(rows.round(6), axis=0, return_inverse=True)
    if len(distinct) <= count:
        return labels.ravel()
    model = KMeans(count, n_init=_STARTS, random_state=int(rng.integers(2**31)))
    return model.fit_predict(rows, sample_weight=weights).astype(np.intp)


@public
class WassersteinKMeans(ClusterMixin, CloudEstimator):
    """Cluster clouds by k-means under W_2. Each centre is a cloud: its cluster's barycentre.

    It first clusters the clouds' `WassersteinEmbedding`, and then takes exact rounds. As with any
    k-means, the result is a local optimum. The labels, distances and inertia are exact for the
    centres that it returns.

    Parameters
    ----------
    n_clusters : int, default 8
        At most the number of clouds. A centre that loses all its clouds moves to the cloud that is
        served worst.
    n_points : int, default 100
        The size of each centre, whose points have equal masses.
    max_iter : int, default 30
        The most exact rounds.
    tol : float, default 1e-4
        Stop once a round lowers the inertia by less than this share.
    preprocess : scikit-learn transformer, optional
        As in `DCHungarianWasserstein`. Distances are between the transformed clouds.
    dim, support, weighted, n_jobs, progress
        As in `pairwise_wasserstein`.
    random_state : int, numpy.random.Generator or None, default 0
        Seeds the first clusters.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_points, d)
        In the units of the clouds, unless `preprocess` has no inverse.
    labels_ : ndarray of shape (n_clouds,)
        The nearest centre of each fitted cloud.
    inertia_ : float
        The sum of the squared distances to those centres, weighted by `sample_weight`.
    n_iter_ : int
        The number of exact rounds.
    preprocess_, n_features_in_, feature_names_in_
        As in `DCHungarianWasserstein`.

    Examples
    --------
    >>> from dchungarian import WassersteinKMeans
    >>> clouds = [[[0, 0], [4, 0]], [[0, 1], [4, 1]], [[2, -3], [2, 3]]]
    >>> model = WassersteinKMeans(2, n_points=2).fit(clouds)
    >>> sorted(model.cluster_centers_[model.labels_[0]].tolist()), model.inertia_
    ([[0.0, 0.5], [4.0, 0.5]], 0.5)
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_points: int = 100,
        max_iter: int = 30,
        tol: float = 1e-4,
        preprocess: Any = None,
        dim: int | None = None,
        support: ArrayLike | str | None = None,
        weighted: bool = False,
        n_jobs: int | None = None,
        random_state: Seed | np.random.RandomState = 0,
        progress: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_points = n_points
        self.max_iter = max_iter
        self.tol = tol
        self.preprocess = preprocess
        self.dim = dim
        self.support = support
        self.weighted = weighted
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _find_centres(self, clouds: Packed, weights: Floats, count: int) -> None:
        size, stop = check_count(self.n_points, "n_points"), check_stop(self.max_iter, self.tol)
        rng, each = self._generator(), workers(self.n_jobs)
        with progress_of(1 + stop[0], "round", self.progress) as advance:
            reference = reference_for(clouds, weights, size, rng, each)
            pulls = all_pulls(reference, np.ones(size), clouds, None, each)
            labels = _first_labels(pulls.means, weights, count, rng)
            advance(1)
            members = Membership(labels, np.zeros((labels.size, count)), pulls)
            self._centres, self.n_iter_ = kmeans(clouds, weights, members, stop, each, advance)

    def _fit(self, X: Any, sample_weight: ArrayLike | None) -> list[Packed]:
        """Fit, and return the clouds in chunks."""
        count = check_count(self.n_clusters, "n_clusters")
        with self._restored_on_failure():
            clouds, _ = self._fit_clouds(X)
            weights = weights_of_clouds(sample_weight, "sample_weight", len(clouds.even))
            if weights.size < count:
                raise ValueError(
                    f"n_clusters={count} needs at least as many clouds, but X has "
                    f"n_samples={weights.size}; lower n_clusters"
                )
            self._find_centres(*_distinct(clouds, weights), count)
            chunks = list(map(clouds.part, chunks_for(clouds, self._centres[0])))
            found, self.labels_ = self._nearest(chunks, weights.size)
            self.inertia_ = float((weights * found**2).sum())
            self.cluster_centers_, self._n_features_out = self._shown(self._centres), count
        if (used := np.unique(self.labels_).size) < count:
            warn(
                f"only {used} of the n_clusters={count} centres have a cloud, as too few clouds "
                "differ; lower n_clusters, or raise n_points"
            )
        return chunks

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the centres. The clouds are not kept.

        Parameters
        ----------
        X : collection of clouds
        y : ignored
        sample_weight : array_like of shape (n_clouds,), optional
            How much each cloud counts.

        Returns
        -------
        self
        """
        self._fit(X, sample_weight)
        return self

    def _nearest(self, chunks: Any, count: int) -> tuple[Floats, Integers]:
        index = index_of(SQUARED, packed_centres(self._centres), 1.0)
        jobs = ((index, clouds) for clouds in chunks)
        found, labels = rows_from(_nearest_centre, jobs, (count, 2), self.n_jobs, self.progress).T
        return found, labels.astype(np.intp)

    def _distances(self, chunks: Any, count: int) -> Floats:
        centres, shape = packed_centres(self._centres), (count, self._n_features_out)
        jobs = ((centres, clouds) for clouds in chunks)
        return rows_from(_to_all_centres, jobs, shape, self.n_jobs, self.progress)

    def predict(self, X: Any) -> Integers:
        """Find the nearest centre of each cloud. Ties go to the first.

        Parameters
        ----------
        X : collection of clouds

        Returns
        -------
        ndarray of shape (n_clouds,)
        """
        return self._nearest(self._chunks(X), count_of(X))[1]

    def transform(self, X: Any) -> Floats:
        """Compute the exact W_2 from each cloud to each centre.

        Parameters
        ----------
        X : collection of clouds

        Returns
        -------
        ndarray of shape (n_clouds, n_clusters)
        """
        return self._distances(self._chunks(X), count_of(X))

    def fit_transform(
        self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Fit, and transform the same clouds, reading each once.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        ndarray of shape (n_clouds, n_clusters)
        """
        return self._distances(self._fit(X, sample_weight), self.labels_.size)

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the inertia of some clouds, so that higher is better.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        float
        """
        found, _ = self._nearest(self._chunks(X), count_of(X))
        weights = weights_of_clouds(sample_weight, "sample_weight", found.size)
        return -float((weights * found**2).sum())
