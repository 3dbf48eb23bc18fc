import numpy as np
import pytest
from oracles import digits, ragged
from sklearn.neighbors import KNeighborsTransformer, NearestNeighbors

from dchungarian import DCHungarianWasserstein, pairwise_wasserstein
from dchungarian._api import neighbors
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
