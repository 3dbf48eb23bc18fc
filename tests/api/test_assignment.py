"""`linear_sum_assignment` against SciPy's."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from forcing import dense_limit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from dchungarian import linear_sum_assignment


def assert_as_scipy(costs, maximize=False, given=None, **options):
    given = costs if given is None else given
    try:
        wanted = optimize.linear_sum_assignment(costs, maximize)
    except ValueError as error:
        with pytest.raises(ValueError, match=f"^{error}"):
            linear_sum_assignment(given, maximize, **options)
        return
    rows, columns = found = linear_sum_assignment(given, maximize, **options)
    assert type(found) is tuple
    assert (rows.dtype, columns.dtype, rows.shape) == (*(x.dtype for x in wanted), wanted[0].shape)
    assert (np.diff(rows) > 0).all()
    assert np.unique(columns).size == columns.size
    ours, theirs = (np.asarray(costs, float)[pairs] for pairs in (found, wanted))
    assert abs(ours.sum() - theirs.sum()) <= 1e-12 * np.abs(theirs).sum()


def drawn(rng, n, m):
    x, y = rng.normal(size=(n, 2)), rng.normal(1, 1, (m, 2))
    kinds = rng.normal(size=(n, m)), rng.integers(0, 3, (n, m)), cdist(x, y), np.zeros((n, m))
    return kinds[rng.integers(4)] * 10.0 ** rng.choice([0, 0, 0, -250, 250])


@settings(max_examples=max(settings().max_examples, 600))
@given(seed=st.integers(0, 2**32 - 1))
def test_shapes_ties_infinities_and_errors(seed):
    rng = np.random.default_rng(seed)
    n, maximize = rng.integers(0, 30), rng.random() < 0.3
    costs = drawn(rng, n, rng.choice([n, rng.integers(0, 30)]))
    forbids = -np.inf if maximize else np.inf
    costs[rng.random(costs.shape) < rng.choice([0, 0, 0.3, 0.8, 1])] = forbids
    if costs.size and rng.random() < 0.1:
        costs.flat[rng.integers(costs.size)] = rng.choice([np.nan, -forbids])
    places = np.nonzero(costs != forbids)
    forms = costs, np.asfortranarray(costs), sparse.coo_array((costs[places], places), costs.shape)
    before = costs.copy()
    with dense_limit(rng.choice([6, 640])):
        assert_as_scipy(costs, maximize, forms[rng.integers(3)])
    np.testing.assert_array_equal(costs, before)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float16, np.float32, ">f8", list])
@pytest.mark.parametrize("maximize", [False, True])
def test_dtypes(dtype, maximize):
    costs = np.random.default_rng(0).integers(0, 2 if dtype is bool else 200, (9, 7))
    assert_as_scipy(costs.tolist() if dtype is list else costs.astype(dtype), maximize)


@pytest.mark.parametrize("shape", [(700, 700), (500, 900), (3000, 150), (1, 500_000)])
@pytest.mark.parametrize("seed", range(4))
def test_large_matrices(shape, seed):
    assert_as_scipy(drawn(np.random.default_rng(seed), *shape), n_jobs=1 + seed % 2)


@pytest.mark.parametrize("shape", [(300, 300), (300, 450), (450, 300)])
@pytest.mark.parametrize("density", [0.003, 0.04])
def test_large_sparse_matrices(shape, density):
    matrix = sparse.random_array(shape, density=density, rng=0).tocsr()
    assert_as_scipy(np.where(matrix.toarray(), matrix.toarray(), np.inf), given=matrix)


@pytest.mark.parametrize("limit", [6, 640])
@pytest.mark.parametrize("m", [4, 6, 10])
@pytest.mark.parametrize("far", [1e18, 1e300])
def test_a_far_lower_entry_that_is_not_used_costs_no_digits(far, m, limit):
    costs = np.random.default_rng(1).random((4, m))
    costs[0, 0], costs[1, 1:] = -far, 2 * far
    with dense_limit(limit):
        columns = linear_sum_assignment(costs)[1]

    def total(order):
        return sum(map(Fraction, costs[range(4), order]))

    assert total(columns) == min(map(total, permutations(range(m), 4)))


@pytest.mark.parametrize("shape", [(50, 6, 6), (9, 4, 11), (9, 11, 4), (0, 3, 4), (3, 0, 4)])
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_stacks(shape, n_jobs):
    stack = np.random.default_rng(0).random(shape)
    stack[1:2] *= 1e-300
    found = linear_sum_assignment(stack, True, n_jobs=n_jobs)
    assert np.shape(found) == (2, shape[0], min(shape[1:]))
    for matrix, *pairs in zip(stack, *found, strict=True):
        np.testing.assert_array_equal(pairs, optimize.linear_sum_assignment(matrix, True))


def test_errors_name_the_place():
    stack = np.ones((3, 2, 2))
    stack[2, 1, 0] = np.nan
    with pytest.raises(ValueError, match=r"cost_matrix\[2\] has NaN or -inf, first in row 1, col"):
        linear_sum_assignment(stack)
    for bad in 1.0, [1, 2], np.ones((1, 1, 1, 1)):
        with pytest.raises(ValueError, match="expected a matrix"):
            linear_sum_assignment(bad)
    with pytest.raises(TypeError, match="complex"):
        linear_sum_assignment([[1j]])


@pytest.mark.parametrize("shape", [(700, 700), (650, 720), (720, 650)])
@pytest.mark.parametrize("huge", [1e12, 1e15, 1e200])
def test_huge_entries_that_must_be_used_hide_no_better_choice(shape, huge):
    rng = np.random.default_rng(0)
    distances = np.round(1000 * cdist(*(rng.random((size, 2)) for size in shape)))
    # A cost of 1e6 is more than all the small ones together, so it has the same optima.
    costs, modest = (np.where(distances > 30, far, distances) for far in (huge, 1e6))
    wanted = modest[optimize.linear_sum_assignment(modest)].sum()
    assert modest[linear_sum_assignment(costs)].sum() == wanted > 1e6


@settings(max_examples=max(settings().max_examples, 200))
@given(seed=st.integers(0, 2**32 - 1))
def test_matrices_in_which_most_entries_are_one_cap(seed):
    """Small entries are whole, and a cap of 1e6 is above their sum, so the oracle is exact."""
    rng = np.random.default_rng(seed)
    n, maximize = rng.integers(7, 60), rng.random() < 0.3
    shape, cap = (n, rng.choice([n, rng.integers(7, 60)])), rng.choice([100, 1e6, 1e12, 1e200])
    near = rng.integers(-rng.choice([1, 50]), rng.choice([1, 100]), shape)
    costs = np.where(rng.random(shape) < rng.choice([0, 0.02, 0.08]), near, cap)
    costs[rng.random(shape) < rng.choice([0, 0, 0.002])] = np.inf
    modest = np.where(costs == cap, min(cap, 1e6), costs)
    given = costs * 2.0 ** rng.choice([0, 0, -600, 300]) * (-1 if maximize else 1)
    with dense_limit(6):
        rows, columns = linear_sum_assignment(given, maximize)
    assert np.unique(rows).size == np.unique(columns).size == rows.size == min(shape)
    assert modest[rows, columns].sum() == modest[optimize.linear_sum_assignment(modest)].sum()


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("form", ["to_sparse_coo", "to_sparse_csr", "to_sparse_csc"])
def test_a_sparse_tensor_forbids_the_pairs_that_it_lacks(form):
    torch = pytest.importorskip("torch")
    costs = torch.tensor([[0, 1.0, 5], [1, 0, 0]], requires_grad=True)
    assert linear_sum_assignment(getattr(costs, form)())[1].tolist() == [1, 0]
    assert linear_sum_assignment(getattr(-costs, form)(), True)[1].tolist() == [1, 0]
    with pytest.raises(ValueError, match="two axes"):
        linear_sum_assignment(costs[None].to_sparse())
