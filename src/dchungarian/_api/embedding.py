"""The scikit-learn transformer that turns each cloud into a vector."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_is_fitted

from .._core.batch.barycentre import reference_for
from .._core.batch.packed import Packed
from .._core.batch.pulls import chunks_for, pulls_on
from .._core.runtime.jit import Floats
from .._core.runtime.run import Run, Seed
from .._input.collection import count_of
from .._input.options import check_count
from .._results.pickles import public
from .cloud_estimator import CloudEstimator
from .parallel import rows_from, workers


def _embedded(reference: Floats, clouds: Packed, run: Run) -> Floats:
    means = pulls_on(reference, np.ones(len(reference)), clouds, None, run).means
    return (means - reference).reshape(len(means), -1) / np.sqrt(len(reference))


@public
class WassersteinEmbedding(CloudEstimator):
    """Turn each cloud into a vector, so that distances between vectors estimate W_2.

    This is linear optimal transport (Wang and others, 2013). A cloud's vector says how far each
    point of one reference cloud moves, on average, under the exact plan to it. So n clouds take n
    solves, and any estimator can follow. The plans are exact, but the distances are only estimates:
    within a few percent in two columns, and rougher in many.

    Parameters
    ----------
    n_points : int, default 100
        The size of the reference. More points keep more detail, and take longer.
    reference : array_like of shape (n_points, d), optional
        Points of equal mass, in the units of the clouds. They then set `n_points`. By default `fit`
        finds a rough barycentre of up to 100 of the clouds.
    preprocess : scikit-learn transformer, optional
        As in `DCHungarianWasserstein`.
    dim, support, weighted, n_jobs, progress
        As in `pairwise_wasserstein`.
    random_state : int, numpy.random.Generator or None, default 0
        Seeds the reference.

    Attributes
    ----------
    reference_ : ndarray of shape (n_points, d)
        In the units of the clouds, unless `preprocess` has no inverse.
    preprocess_, n_features_in_, feature_names_in_
        As in `DCHungarianWasserstein`.

    Examples
    --------
    >>> import numpy as np
    >>> from dchungarian import WassersteinEmbedding
    >>> clouds = [[[0, 0], [2, 0]], [[3, 4], [5, 4]]]
    >>> rows = WassersteinEmbedding(n_points=4).fit_transform(clouds)
    >>> rows.shape, float(np.linalg.norm(rows[0] - rows[1]))
    ((2, 8), 5.0)
    """

    def __init__(
        self,
        n_points: int = 100,
        *,
        reference: ArrayLike | None = None,
        preprocess: Any = None,
        dim: int | None = None,
        support: ArrayLike | str | None = None,
        weighted: bool = False,
        n_jobs: int | None = None,
        random_state: Seed | np.random.RandomState = 0,
        progress: bool = False,
    ) -> None:
        self.n_points = n_points
        self.reference = reference
        self.preprocess = preprocess
        self.dim = dim
        self.support = support
        self.weighted = weighted
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _fit(self, X: Any) -> Packed:
        count, rng = check_count(self.n_points, "n_points"), self._generator()
        with self._restored_on_failure():
            clouds, _ = self._fit_clouds(X)
            if self.reference is None:
                weights = np.ones(len(clouds.even))
                self._reference = reference_for(clouds, weights, count, rng, workers(self.n_jobs))
            else:
                self._reference = self._points_of(self.reference, "reference")
            self.reference_ = self._shown(self._reference)
            self._n_features_out = self._reference.size
        return clouds

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the reference. The clouds are not kept.

        Parameters
        ----------
        X : collection of clouds
        y : ignored

        Returns
        -------
        self
        """
        self._fit(X)
        return self

    def _rows(self, chunks: Iterable[Packed], count: int) -> Floats:
        jobs = ((self._reference, clouds) for clouds in chunks)
        shape = count, self._n_features_out
        return rows_from(_embedded, jobs, shape, self.n_jobs, self.progress)

    def transform(self, X: Any) -> Floats:
        """Embed clouds. They are read a few at a time, so `X` may be a generator.

        Parameters
        ----------
        X : collection of clouds

        Returns
        -------
        ndarray of shape (n_clouds, n_points * d)
        """
        return self._rows(self._chunks(X), count_of(X))

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit, and embed the same clouds, reading each once.

        Parameters
        ----------
        X : collection of clouds
        y : ignored

        Returns
        -------
        ndarray of shape (n_clouds, n_points * d)
        """
        clouds = self._fit(X)
        return self._rows(map(clouds.part, chunks_for(clouds, self._reference)), len(clouds.even))

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Turn vectors into clouds of equal masses, for example to draw a mean or a principal axis.

        Parameters
        ----------
        X : array_like of shape (n_clouds, n_points * d)

        Returns
        -------
        ndarray of shape (n_clouds, n_points, d)
            In the units of the fitted clouds, unless `preprocess` has no inverse.

        Examples
        --------
        >>> from dchungarian import WassersteinEmbedding
        >>> embedding = WassersteinEmbedding(reference=[[0, 0]])
        >>> rows = embedding.fit_transform([[[0, 0], [2, 0]], [[3, 4]]])
        >>> embedding.inverse_transform(rows.mean(axis=0, keepdims=True)).tolist()
        [[[2.0, 2.0]]]
        """
        check_is_fitted(self, "reference_")
        rows, reference = check_array(X, dtype=np.float64), self._reference
        if rows.shape[1] != reference.size:
            raise ValueError(
                f"X has {rows.shape[1]} columns, but this embedding gives {reference.size}; pass "
                "rows like those that transform returns"
            )
        return self._shown(reference + rows.reshape(-1, *reference.shape) * np.sqrt(len(reference)))
