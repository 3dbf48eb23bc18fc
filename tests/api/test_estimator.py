import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import digits, ragged
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.cluster import DBSCAN, AgglomerativeClustering
from sklearn.manifold import MDS, TSNE
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor, NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler
from sklearn.utils import estimator_checks, get_tags

from dchungarian import (
    DCHungarianWasserstein,
    WassersteinEmbedding,
    WassersteinKMeans,
    emd_dc,
    pairwise_wasserstein,
)


@pytest.mark.filterwarnings("ignore:.*looks like one cloud")
@estimator_checks.parametrize_with_checks(
    [
        DCHungarianWasserstein(),
        DCHungarianWasserstein(n_neighbors=2),
        DCHungarianWasserstein(radius=1.0),
        DCHungarianWasserstein(bandwidth="median", preprocess=MaxAbsScaler()),
        WassersteinEmbedding(6),
        WassersteinKMeans(2, n_points=6),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_full_set_of_checks_runs():
    tags = get_tags(DCHungarianWasserstein())
    assert tags.input_tags.two_d_array
    assert not tags.input_tags.pairwise
    assert len(list(estimator_checks.estimator_checks_generator(DCHungarianWasserstein()))) > 40


@pytest.fixture(params=["ragged", "stack", "flat", "histograms", "sparse", "weighted"])
def data(request):
    """Clouds in the left or the right of a grid, their labels, and how to read them."""
    rng, labels = np.random.default_rng(0), np.arange(30) % 2
    stack = rng.integers(0, 3, (30, 12, 2)) + np.outer(labels, [7, 0])[:, None]
    grid = np.indices((10, 3)).reshape(2, -1).T
    counts = np.array([np.bincount(cloud @ [3, 1], minlength=30) for cloud in stack])
    X, options = {
        "ragged": ([cloud[: 6 + at % 7] for at, cloud in enumerate(stack)], {}),
        "stack": (stack, {}),
        "flat": (stack.reshape(30, -1), {"dim": 2}),
        "histograms": (counts, {"support": grid}),
        "sparse": (sparse.csr_matrix(counts), {"support": grid}),
        "weighted": (np.dstack([stack, rng.random((30, 12))]), {"weighted": True}),
    }[request.param]
    return X, labels, DCHungarianWasserstein(**options)


@pytest.mark.parametrize("n_neighbors", [None, 3])
@pytest.mark.parametrize("final", [KNeighborsClassifier, KNeighborsRegressor])
def test_supervised_pipelines(data, final, n_neighbors):
    X, y, distance = data
    model = make_pipeline(
        distance.set_params(n_neighbors=n_neighbors), final(3, metric="precomputed")
    )
    assert (cross_val_score(model, X, y, cv=KFold(3), error_score="raise") == 1).all()
    search = GridSearchCV(model, {"dchungarianwasserstein__p": [1, 2]}, cv=2, error_score="raise")
    assert np.array_equal(search.fit(X, y).predict(X), y)


def test_unsupervised_pipelines(data):
    X, y, distance = data
    for final in (
        DBSCAN(2.0, metric="precomputed"),
        AgglomerativeClustering(metric="precomputed", linkage="average"),
    ):
        assert adjusted_rand_score(make_pipeline(distance, final).fit_predict(X), y) == 1
    precomputed = (
        {"metric": "precomputed", "init": "random"}
        if "init" in MDS().get_params()
        else {"dissimilarity": "precomputed"}
    )
    for final in (
        MDS(n_init=1, random_state=0, **precomputed),
        TSNE(metric="precomputed", init="random", perplexity=8, random_state=0),
    ):
        embedding = make_pipeline(distance, final).fit_transform(X)
        assert KNeighborsClassifier(3).fit(embedding, y).score(embedding, y) == 1


@pytest.mark.parametrize("instance", [False, True])
def test_as_a_metric(instance):
    X, y, grid = digits(25)
    options = {"support": grid}
    metric, extra = (DCHungarianWasserstein(**options), {}) if instance else (emd_dc, options)
    wanted = pairwise_wasserstein(X, **options)
    np.testing.assert_allclose(pairwise_distances(X, metric=metric, **extra), wanted, rtol=1e-12)
    np.testing.assert_allclose(
        pairwise_distances(sparse.csr_matrix(X[:4]), metric=metric, **extra),
        wanted[:4, :4],
        rtol=1e-12,
    )
    np.testing.assert_allclose(cdist(X[:4], X, metric, **extra), wanted[:4], rtol=1e-12)
    for algorithm in "brute", "ball_tree":
        finder = NearestNeighbors(
            n_neighbors=3, metric=metric, metric_params=extra, algorithm=algorithm, leaf_size=4
        )
        np.testing.assert_allclose(
            finder.fit(X).kneighbors(X[:5])[0], np.sort(wanted[:5])[:, :3], rtol=1e-12
        )
    model = KNeighborsClassifier(1, metric=metric, metric_params=extra).fit(X[:20], y[:20])
    assert np.array_equal(model.predict(X[20:]), y[wanted[20:, :20].argmin(axis=1)])


def test_an_instance_reads_weighted_clouds():
    assert DCHungarianWasserstein(weighted=True, dim=3)([0, 0, 3, 4, 0, 1], [0, 3, 9]) == 3.5


def test_fit_copies_and_pickles_keep_plain_arrays(data):
    X, _, distance = data
    queries, wanted = pickle.loads(pickle.dumps(X)), clone(distance).fit_transform(X)
    distance.fit(X)
    for array in X if isinstance(X, list) else [X.data if sparse.issparse(X) else X]:
        array[...] = 1
    if distance.support is not None:
        distance.support[:] = 0
    stored = pickle.dumps(distance)
    assert b"dchungarian._" not in stored
    for estimator in distance, pickle.loads(stored):
        assert np.array_equal(estimator.transform(queries), wanted)


def test_text_is_refused():
    with pytest.raises(TypeError, match="holds text"):
        DCHungarianWasserstein().fit(pd.DataFrame(np.ones((3, 5))).astype(str))


def test_feature_names_and_set_output():
    X = ragged(3, 2)
    frame = DCHungarianWasserstein().set_output(transform="pandas").fit(X).transform(X[:2])
    assert list(frame.columns) == [f"dchungarianwasserstein{at}" for at in range(3)]
    assert np.array_equal(frame, pairwise_wasserstein(X[:2], X))


def test_queries_are_aligned_with_the_fitted_frames():
    frames = [pd.DataFrame(cloud, columns=["x", "y"]) for cloud in ragged(3, 2)]
    fitted = DCHungarianWasserstein().fit(frames)
    assert np.array_equal(
        fitted.transform([frame[["y", "x"]] for frame in frames]), fitted.transform(frames)
    )
    with pytest.raises(ValueError, match="same dimension"):
        fitted.transform(ragged(2, 3))
