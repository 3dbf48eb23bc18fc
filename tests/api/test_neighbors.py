import numpy as np
import pytest
from oracles import digits, ragged
from sklearn.cluster import DBSCAN
from sklearn.neighbors import KNeighborsTransformer, NearestNeighbors, RadiusNeighborsTransformer

from dchungarian import DCHungarianWasserstein, pairwise_wasserstein
from dchungarian._core.batch import nearest as neighbors
from dchungarian._core.batch.sliced_bounds import lower_bounds

SPACES = [
    ("euclidean", 1),
    ("chebyshev", 2),
    ("chebyshev", 5),
    ("euclidean", 2),
    ("euclidean", 3),
    ("euclidean", 20),
    ("cityblock", 2),
    ("cityblock", 5),
    ("haversine", 2),
]


def assert_brute_force(fitted, queries, k):
    matrix = fitted.transform(queries)
    found, names = fitted.kneighbors(queries, k)
    assert np.array_equal(names, np.argsort(matrix, axis=1, kind="stable")[:, :k])
    assert np.array_equal(found, np.sort(matrix, axis=1)[:, :k])


@pytest.mark.parametrize("p", [1, 1.5, 2, 5])
@pytest.mark.parametrize(("metric", "d"), SPACES)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0.02), (1e-200, 0)])
def test_bounds_hold_and_neighbours_are_exact(scale, shift, metric, d, p):
    rng = np.random.default_rng(0)
    X = [
        *ragged(25, d),
        *rng.random((10, 1, d)),
        *(rng.random((4, d)) / 2 + rng.random((10, 1, d))),
    ]
    X = [cloud * scale + shift for cloud in X + X[:3]]
    fitted = DCHungarianWasserstein(p=p, metric=metric).fit(X)
    index, bounds = fitted._index, np.empty((len(X), len(X)))
    for query, row in enumerate(bounds):
        lower_bounds(float(p), 1.0, index.view.frame, index.sketches, query, index.sketches, row)
    matrix = fitted.transform(X)
    assert (bounds <= matrix).all()
    assert scale < 1 or bounds.sum() > 0.2 * matrix.sum()
    assert_brute_force(fitted, X[::3], 4)
    assert_brute_force(fitted, X[:2], len(X))


def test_clouds_at_the_ends_of_the_range_of_floats():
    X = [cloud * scale for cloud in ragged(6, 2) for scale in (-1e308, 1, 1e308 / 2)]
    assert_brute_force(DCHungarianWasserstein(p=2).fit(X), X, 5)


def test_most_pairs_of_digits_are_never_solved(monkeypatch):
    images, _, grid = digits(520)
    fitted = DCHungarianWasserstein(support=grid).fit(images[:500])
    solved, distances = [], neighbors.distances

    def counting(*arguments):
        solved.append(len(arguments[2]))
        return distances(*arguments)

    monkeypatch.setattr(neighbors, "distances", counting)
    assert_brute_force(fitted, images[500:], 5)
    assert sum(solved) < 0.1 * 500 * 20


def test_graph_is_that_of_kneighbors_transformer():
    X, queries = ragged(40, 2), ragged(6, 2, seed=1)
    ours, theirs = (
        DCHungarianWasserstein(n_neighbors=4, n_jobs=2),
        KNeighborsTransformer(n_neighbors=4, metric="precomputed"),
    )
    graphs = [(ours.fit_transform(X), theirs.fit_transform(pairwise_wasserstein(X)))]
    graphs.append((ours.transform(queries), theirs.transform(pairwise_wasserstein(queries, X))))
    for found, wanted in graphs:
        assert type(found) is type(wanted)
        for part in "data", "indices", "indptr":
            assert np.array_equal(getattr(found, part), getattr(wanted, part))


def test_without_queries_no_cloud_is_its_own_neighbour():
    X = ragged(20, 2)
    wanted = NearestNeighbors(metric="precomputed").fit(pairwise_wasserstein(X)).kneighbors()
    np.testing.assert_equal(DCHungarianWasserstein().fit(X).kneighbors(), wanted)
    copies = (
        DCHungarianWasserstein().fit([X[0]] * 4).kneighbors(n_neighbors=2, return_distance=False)
    )
    assert copies.tolist() == [[1, 2], [0, 2], [0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("k", "message"), [(4, "at least 4 fitted clouds"), (0, "positive integer")]
)
def test_bad_numbers_of_neighbours(k, message):
    with pytest.raises(ValueError, match=message):
        DCHungarianWasserstein().fit(ragged(3, 2)).kneighbors(ragged(1, 2), k)


@pytest.mark.parametrize(
    "options",
    [{}, {"p": 2}, {"metric": "cityblock"}, {"metric": "cosine"}, {"mass": 0.8}, {"p": 3.5}],
)
@pytest.mark.parametrize("sizes", [(40, 41), (30, 60)])
def test_in_many_columns_most_solves_end_at_their_bound(options, sizes, monkeypatch):
    rng, values, distances = np.random.default_rng(0), [], neighbors.distances
    X = [rng.normal(0, rng.lognormal(0, 0.3, 12), (rng.integers(*sizes), 12)) for _ in range(150)]
    fitted = DCHungarianWasserstein(**options).fit(X + X[:2])
    monkeypatch.setattr(
        neighbors, "distances", lambda *job: values.append(distances(*job)) or values[-1]
    )
    assert_brute_force(fitted, X[:4], 3)
    # A matching that needs no start has no bound, and is as quick as one.
    assert sizes == (40, 41) or np.isfinite(np.concatenate(values)).sum() < 0.3 * 4 * 150


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "canberra"])
def test_the_radius_graph_is_that_of_scikit_learn(metric):
    X, queries = ragged(40, 3), ragged(6, 3, seed=1)
    among, across = (pairwise_wasserstein(x, X, metric=metric) for x in (X, queries))
    for radius in 0, np.sort(across.ravel())[50], np.inf:  # One pair is exactly at the radius.
        ours = DCHungarianWasserstein(metric=metric, radius=radius, n_jobs=2)
        theirs = RadiusNeighborsTransformer(radius=radius, metric="precomputed")
        graphs = (
            (ours.fit_transform(X), theirs.fit_transform(among)),
            (ours.transform(queries), theirs.transform(across)),
        )
        for found, wanted in graphs:
            assert type(found) is type(wanted)
            for part in "data", "indices", "indptr":
                assert np.array_equal(getattr(found, part), getattr(wanted, part))
        finder = NearestNeighbors(radius=radius, metric="precomputed").fit(among)
        for own, other in (None, None), (queries, across):
            for is_sorted in False, True:
                found = ours.radius_neighbors(own, sort_results=is_sorted)
                wanted = finder.radius_neighbors(other, sort_results=is_sorted)
                np.testing.assert_equal(list(map(list, found)), list(map(list, wanted)))


def test_dbscan_sees_every_neighbour():
    X = ragged(60, 2)
    scan = DBSCAN(0.12, min_samples=4, metric="precomputed")
    wanted = scan.fit_predict(pairwise_wasserstein(X))
    assert len(set(wanted)) > 1
    assert np.array_equal(
        scan.fit_predict(DCHungarianWasserstein(radius=0.12).fit_transform(X)), wanted
    )
