"""The embedding, barycentres and k-means, and what the three estimators share."""

import pickle
import tracemalloc

import joblib
import numpy as np
import ot
import pandas as pd
import pytest
from oracles import exactly, pot_plan, ragged
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from dchungarian import (
    DCHungarianWasserstein,
    WassersteinEmbedding,
    WassersteinKMeans,
    emd_dc,
    pairwise_wasserstein,
    wasserstein_barycenter,
)
from dchungarian._core.batch import kmeans, pulls
from dchungarian._core.batch.packed import pack

ESTIMATORS = DCHungarianWasserstein(), WassersteinEmbedding(7), WassersteinKMeans(3, n_points=7)


def shapes(count, seed=0):
    """Flat, upright and round clouds of several sizes, and which is which."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 3
    widths = np.array([[3, 0.3], [0.3, 3], [1.5, 1.5]])
    return [rng.normal(0, widths[label], (rng.integers(30, 60), 2)) for label in labels], labels


def objective(points, clouds, weights=None):
    return np.average([pot_plan(points, cloud, 2)[1] for cloud in clouds], weights=weights)


@pytest.mark.parametrize("d", [1, 2, 5])
def test_the_embedding_is_that_of_pot_s_plans(d, path):
    X, reference = ragged(6, d), np.random.default_rng(1).random((9, d))
    embedding = WassersteinEmbedding(reference=reference)
    means = [9 * pot_plan(reference, cloud, 2)[0] @ cloud for cloud in X]
    rows = embedding.fit_transform(X)
    np.testing.assert_allclose(rows, (np.array(means) - reference).reshape(6, -1) / 3, atol=1e-12)
    np.testing.assert_allclose(embedding.inverse_transform(rows), means, atol=1e-12)
    assert np.array_equal(embedding.transform(iter(X)), rows)
    assert not embedding.transform([reference[::-1]]).any()


def test_distances_between_rows_estimate_w2():
    X, _ = shapes(150)
    rows = WassersteinEmbedding().fit_transform(X)[:12]
    exact = pairwise_wasserstein(X[:12], p=2)[np.triu_indices(12, 1)]
    assert np.median(np.abs(pdist(rows) / exact - 1)) < 0.05


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_transform_holds_few_clouds_at_a_time(estimator):
    cloud = np.random.default_rng(0).normal(size=(900, 8))
    fitted = clone(estimator).fit([cloud, cloud + 1, cloud * 2])
    fitted.transform([cloud])
    tracemalloc.start()
    rows = fitted.transform(cloud + at for at in range(300))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(rows) == 300
    assert peak < 300 * cloud.nbytes / 2


@pytest.mark.parametrize("steps", [1, 6])
def test_a_barycentre_takes_pot_s_steps(steps, path):
    rng, X = np.random.default_rng(0), ragged(5, 3)
    masses, start = [rng.dirichlet(np.ones(len(x))) for x in X], rng.random((12, 3))
    weights, kept = np.array([1, 2, 0, 3, 4.0]), start.copy()
    wanted = ot.lp.free_support_barycenter(X, masses, start, weights=weights / 10, numItermax=steps)
    found = wasserstein_barycenter(
        list(map(np.column_stack, zip(X, masses, strict=True))),
        weighted=True,
        weights=weights,
        init=start,
        max_iter=steps,
        tol=0,
    )
    np.testing.assert_allclose(found, wanted, atol=1e-12)
    assert np.array_equal(start, kept)


@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
def test_a_barycentre_is_a_local_minimum_at_any_scale(scale):
    X, _ = shapes(6)
    points = wasserstein_barycenter([x * scale for x in X], n_points=20, tol=0) / scale
    np.testing.assert_allclose(
        wasserstein_barycenter(X, init=points, max_iter=1), points, atol=1e-9
    )
    rough = wasserstein_barycenter([x * scale for x in X], n_points=20, tol=0.5) / scale
    assert objective(points, X) < objective(rough, X)


def test_each_step_starts_from_the_last_potentials(monkeypatch):
    starts, renew = [], pulls.renew
    monkeypatch.setattr(
        pulls, "renew", lambda *job: starts.append(job[0].rests.any()) or renew(*job)
    )
    wasserstein_barycenter(shapes(3)[0], max_iter=4, tol=0)
    assert starts[:2] == [False, False]  # The first move is long.
    assert starts[-1]


def test_odd_barycentres():
    cloud = ragged(2, 2)[0]
    assert emd_dc(wasserstein_barycenter([cloud], n_points=len(cloud)), cloud) < 1e-15
    np.testing.assert_allclose(wasserstein_barycenter([[[0, 0]], [[2, 4]]]), [[1, 2]] * 100)
    few = wasserstein_barycenter([[[0], [4]], [[2], [6]]], n_points=6)
    np.testing.assert_allclose(np.sort(few.ravel()), [1, 1, 1, 5, 5, 5])
    np.testing.assert_allclose(wasserstein_barycenter([cloud], n_points=1), [cloud.mean(axis=0)])


def test_weights_and_a_start_are_aligned_by_label():
    X = {key: pd.DataFrame({"x": [at], "y": [10.0]}) for key, at in (("a", 0.0), ("b", 4.0))}
    start = pd.DataFrame({"y": [0], "x": [0]})
    for weights in {"b": 3, "a": 1}, pd.Series({"b": 3, "a": 1}), [1, 3]:
        assert wasserstein_barycenter(X, weights=weights, init=start).tolist() == [[3, 10]]
    fitted = WassersteinEmbedding(reference=pd.DataFrame({"y": [7], "x": [1]})).fit(X)
    assert fitted.reference_.tolist() == [[1, 7]]


def test_kmeans_is_exact_for_its_centres(path):
    (X, labels), weights = shapes(24), np.random.default_rng(0).integers(0, 4, 24)
    model = WassersteinKMeans(3, n_points=12, tol=0).fit(X, sample_weight=weights)
    wanted = np.array([[pot_plan(x, c, 2)[1] for c in model.cluster_centers_] for x in X])
    assert adjusted_rand_score(labels, model.labels_) == 1
    assert np.array_equal(model.labels_, wanted.argmin(axis=1))
    assert np.array_equal(model.predict(X), model.labels_)
    np.testing.assert_allclose(model.transform(X), wanted**0.5, 1e-9)
    assert model.inertia_ == exactly(weights @ wanted.min(axis=1))
    assert model.score(X, sample_weight=weights) == -model.inertia_
    for label, centre in enumerate(model.cluster_centers_):
        own = weights * (model.labels_ == label)
        step = wasserstein_barycenter(X, weights=own, init=centre, max_iter=1)
        assert objective(step, X, own) == pytest.approx(objective(centre, X, own), rel=1e-3)


def test_bounds_never_hide_a_nearer_centre(monkeypatch):
    assigned, changes = kmeans._assigned, []

    def checked(centres, clouds, last, run):
        found = assigned(centres, clouds, last, run)
        X = [clouds.points[clouds.rows(at)] for at in range(len(clouds.even))]
        exact = pairwise_wasserstein(X, centres, p=2)
        assert (last.lower <= exact * (1 + 1e-9)).all()
        np.testing.assert_allclose(found.pulls.distances, exact.min(axis=1), 1e-9)
        changes.append((found.labels != last.labels).sum())
        return found

    monkeypatch.setattr(kmeans, "_assigned", checked)
    monkeypatch.setattr("dchungarian._api.kmeans._first_labels", lambda *_: np.arange(80) % 6)
    WassersteinKMeans(6, n_points=10).fit(ragged(80, 2))
    assert sum(changes[1:]) > 0


def test_an_empty_cluster_takes_the_cloud_that_is_served_worst():
    clouds = pack([(np.array([[at]]), None) for at in (0.0, 1.0, 2.0, 50.0)])

    def each(work, chunks):
        return [work(*chunk, pulls.Run()) for chunk in chunks]

    first = pulls.all_pulls(np.zeros((1, 1)), np.ones(1), clouds, None, each)
    members = kmeans.Membership(np.zeros(4, np.intp), np.zeros((4, 2)), first)
    centres, _ = kmeans.kmeans(clouds, np.ones(4), members, (9, 0.0), each, int)
    assert centres.ravel().tolist() == [1, 50]


def test_kmeans_with_too_few_clouds():
    X = ragged(2, 2)
    with pytest.raises(ValueError, match="n_clusters=3 needs at least as many clouds"):
        WassersteinKMeans(3).fit(X)
    with pytest.warns(UserWarning, match="only 2 of the n_clusters=3"):
        model = WassersteinKMeans(3).fit(X * 3)
    assert adjusted_rand_score(model.labels_, [0, 1] * 3) == 1
    assert WassersteinKMeans(2).fit([[[0, 0]], [[1, 1]]]).inertia_ == pytest.approx(0, abs=1e-25)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_no_result_depends_on_the_workers(backend, monkeypatch):
    monkeypatch.setattr(pulls, "CHUNK_POINTS", 300)
    X, _ = shapes(20)

    def everything(**options):
        return (
            wasserstein_barycenter(X, n_points=9, max_iter=3, **options),
            WassersteinEmbedding(9, **options).fit_transform(X),
            WassersteinKMeans(3, n_points=9, max_iter=2, **options).fit_transform(X),
        )

    wanted = everything()
    with joblib.parallel_config(backend=backend):
        np.testing.assert_equal(everything(n_jobs=2), wanted)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_preprocess_is_fitted_on_all_points_and_leaves_masses(estimator):
    rng = np.random.default_rng(0)
    X = [np.c_[x * [1, 1000], rng.random(len(x)) + 0.1] for x in shapes(9)[0]]
    scaler = StandardScaler().fit(np.concatenate(X)[:, :2])
    by_hand = [np.c_[scaler.transform(x[:, :2]), x[:, 2]] for x in X]
    padded, kept = [np.r_[x, [[np.nan, 1e9, 0]]] for x in X], pickle.dumps(X)
    plain = clone(estimator).set_params(weighted=True)
    fitted = clone(plain).set_params(preprocess=StandardScaler(copy=False)).fit(padded)
    assert not hasattr(fitted.preprocess, "scale_")
    stored = pickle.dumps(fitted)
    assert b"dchungarian._" not in stored
    found = pickle.loads(stored).transform(X)
    if isinstance(estimator, WassersteinKMeans):
        centres = [np.c_[scaler.transform(c), np.ones(7)] for c in fitted.cluster_centers_]
        wanted = pairwise_wasserstein(by_hand, centres, p=2, weighted=True)
    elif isinstance(estimator, WassersteinEmbedding):
        plain.set_params(reference=scaler.transform(fitted.reference_))
        wanted = plain.fit_transform(by_hand)
        means = [np.average(x[:, :2], 0, x[:, 2]) for x in X]
        np.testing.assert_allclose(fitted.inverse_transform(found).mean(axis=1), means, atol=1e-9)
    else:
        wanted = plain.fit_transform(by_hand)
        assert fitted(X[0], X[1]) == exactly(wanted[0, 1])
    np.testing.assert_allclose(found, wanted, atol=1e-10)
    assert pickle.dumps(X) == kept


def test_preprocess_may_select_fill_and_convert():
    X = [pd.DataFrame(x * 40, columns=["lon", "lat"]) for x in ragged(4, 2)]
    wanted = pairwise_wasserstein([np.radians(x) for x in X], metric="haversine")
    sphere = DCHungarianWasserstein(metric="haversine", preprocess=FunctionTransformer(np.radians))
    stored = pickle.loads(pickle.dumps(sphere.fit(X)))
    np.testing.assert_allclose(stored.transform([x[["lat", "lon"]] for x in X]), wanted, atol=1e-14)
    only = DCHungarianWasserstein(preprocess=make_column_transformer(("passthrough", ["lat"])))
    np.testing.assert_allclose(only.fit_transform(X), pairwise_wasserstein([x[["lat"]] for x in X]))
    gaps = [[[0], [np.nan]], [[4], [2]]]
    assert DCHungarianWasserstein(preprocess=SimpleImputer()).fit_transform(gaps)[0, 1] == 2
    with pytest.raises(ValueError, match="cloud 0 of X after preprocess contains NaN"):
        WassersteinEmbedding(preprocess=StandardScaler()).fit(gaps)
    with pytest.raises(NotFittedError):
        DCHungarianWasserstein(preprocess=StandardScaler())([[0]], [[1]])


@pytest.mark.parametrize(
    ("preprocess", "centre"),
    [
        (FunctionTransformer(np.log, np.exp), [2, 2]),
        (PCA(1), [2.5, 2.5]),
        (FunctionTransformer(np.log2), [1, 1]),
        (make_column_transformer(("passthrough", [0])), [2.5]),
    ],
)
def test_centres_are_in_the_caller_s_units_if_there_is_an_inverse(preprocess, centre):
    model = WassersteinKMeans(1, n_points=1, preprocess=preprocess).fit([[[1, 1]], [[4, 4]]])
    np.testing.assert_allclose(model.cluster_centers_.ravel(), centre)


@pytest.mark.parametrize("count", [1, 12, 60])
def test_the_kernel(count):
    X = ragged(count, 2)
    matrix, kernel = pairwise_wasserstein(X), DCHungarianWasserstein(bandwidth="median")
    found = kernel.fit_transform(X)
    median = np.median(matrix[matrix > 0]) if count > 1 else 1
    assert kernel.bandwidth_ == pytest.approx(median, rel=0.1 if count > 30 else 1e-12)
    np.testing.assert_allclose(found, np.exp(-matrix / kernel.bandwidth_), 1e-12)
    assert np.array_equal(kernel.transform(X), found)
    np.testing.assert_allclose(kernel.set_params(bandwidth=2).fit_transform(X), np.exp(-matrix / 2))


def test_searches_and_frames():
    X, labels = shapes(18)
    for first, last, grid in (
        (WassersteinEmbedding(), SVC(), {"n_points": [4, 9]}),
        (WassersteinKMeans(n_points=9), SVC(), {"n_clusters": [3, 4]}),
        (DCHungarianWasserstein(), SVC(kernel="precomputed"), {"bandwidth": [2, "median"]}),
    ):
        name = type(first).__name__.lower()
        settings = {f"{name}__{key}": values for key, values in grid.items()}
        search = GridSearchCV(make_pipeline(first, last), settings, cv=2, error_score="raise")
        assert search.fit(X, labels).best_score_ > 0.9
        frame = search.best_estimator_[0].set_output(transform="pandas").transform(X[:2])
        assert list(frame.columns[:2]) == [f"{name}0", f"{name}1"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (DCHungarianWasserstein(radius=1, bandwidth=1).fit, ValueError, "radius and bandwidth"),
        (DCHungarianWasserstein(radius=-1).fit, ValueError, "radius must be"),
        (DCHungarianWasserstein(radius=np.nan).fit, ValueError, "radius must be"),
        (DCHungarianWasserstein(bandwidth=0).fit, ValueError, "bandwidth must be"),
        (DCHungarianWasserstein(bandwidth="mean").fit, ValueError, "or 'median'"),
        (lambda X: DCHungarianWasserstein().fit(X).radius_neighbors(), TypeError, "radius must"),
        (WassersteinEmbedding(0).fit, ValueError, "n_points"),
        (WassersteinEmbedding(reference=[[0, 0, 0]]).fit, ValueError, "reference has 3"),
        (WassersteinEmbedding(preprocess="auto").fit, ValueError, "preprocess must be"),
        (lambda X: WassersteinEmbedding(2).fit(X).inverse_transform([[0]]), ValueError, "gives 4"),
        (
            lambda X: WassersteinEmbedding(2, n_jobs=2).fit(X).transform(X * 500 + [[[0, np.nan]]]),
            ValueError,
            "cloud 1500 of X contains NaN",
        ),
        (WassersteinKMeans(2, tol=-1).fit, ValueError, "tol must be"),
        (lambda X: wasserstein_barycenter(X, weights=[1, 2]), ValueError, "each of the 3 clouds"),
        (lambda X: wasserstein_barycenter(X, weights=[1, -2, 1]), ValueError, "negative"),
        (lambda X: wasserstein_barycenter(X, init=[[np.nan, 0]]), ValueError, "init contains"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(ragged(3, 2))
