"""Stored cost matrices: hard entries, every layout, and problems with no plan."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest
from forcing import table_up_to
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from stored_costs import solve_matrix

import dchungarian.pot as ot
from dchungarian._core.driver import multiscale
from dchungarian._core.problem import size as small

# One size for the small kernel, and one for candidate arcs.
SIZES = pytest.mark.parametrize("n", [40, 420])
KINDS = pytest.mark.parametrize("kind", ["plane", "random", "integers"])


@pytest.fixture(autouse=True)
def lower_limit(monkeypatch):
    """Keep matchings of 420 rows from the small kernel, as larger ones would slow the oracle."""
    monkeypatch.setattr(small, "TABLE", table_up_to(400))


def matrix(kind, n, m, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "plane":
        return cdist(rng.normal(size=(n, 2)), rng.normal(size=(m, 2)), "sqeuclidean")
    return rng.random((n, m)) if kind == "random" else rng.integers(0, 100, (n, m)).astype(float)


def counts(n, m, seed=0):
    """Whole weights of one total, so that an assignment of copies is the oracle."""
    rng = np.random.default_rng(seed)
    total = 3 * max(n, m) // 2
    return tuple(1 + rng.multinomial(total - size, np.full(size, 1 / size)) for size in (n, m))


def by_assignment(costs, a=None, b=None):
    if a is not None:
        costs = costs.repeat(a, axis=0).repeat(b, axis=1)
    return costs[linear_sum_assignment(costs)].mean()


def checked(costs, a=None, b=None, given=None):
    """Solve, and check the plan and the potentials against every entry."""
    cost, rows, columns, shares, u, v, _ = solve_matrix(costs if given is None else given, a, b)
    for ends, weights, size in zip((rows, columns), (a, b), costs.shape, strict=True):
        weights = np.ones(size) if weights is None else weights
        np.testing.assert_allclose(np.bincount(ends, shares, size), weights / weights.sum(), 1e-11)
    assert shares.min() > 0
    assert cost == pytest.approx(shares @ costs[rows, columns], rel=1e-12, abs=0)
    size = np.abs(u)[:, None] + np.abs(v) + shares @ np.abs(costs[rows, columns])
    reduced = costs - u[:, None] - v
    assert not (reduced < -1e-9 * size).any()
    assert (reduced[rows, columns] <= 1e-9 * size[rows, columns]).all()
    return cost


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=0)


@pytest.fixture(params=["even", "weighted"])
def weights(request, n):
    return (None, None) if request.param == "even" else counts(n, n)


def test_known_values():
    line = np.array([[np.inf, 1, 9], [1, np.inf, 4], [9, 4, np.inf]])
    assert checked(line) == exactly(14 / 3)
    assert checked(np.array([[-10, -11], [-12, -10]])) == -11.5
    costs = cdist(*np.random.default_rng(0).normal(size=(2, 40, 2)), "sqeuclidean")
    costs[costs > 6.25] = 1e16
    assert checked(costs) == pytest.approx(0.38305, abs=5e-6)


@SIZES
@KINDS
@pytest.mark.parametrize("factor", [1, -1, 1e-12, 1e100, 1e-300, 1e300])
def test_any_scale_and_sign(n, kind, factor, weights):
    costs = matrix(kind, n, n)
    expected = by_assignment(costs * np.sign(factor), *weights) * abs(factor)
    assert checked(costs * factor, *weights) == exactly(expected)


@SIZES
@KINDS
def test_a_large_constant_hides_nothing(n, kind, weights):
    costs = matrix(kind, n, n) + 1e9
    _, rows, columns, shares, *_ = solve_matrix(costs, *weights)
    costs -= 1e9
    assert shares @ costs[rows, columns] == exactly(by_assignment(costs, *weights))


@SIZES
@KINDS
@pytest.mark.parametrize("huge", [1e16, 1e300, np.inf])
def test_pairs_that_are_priced_out(n, kind, huge, weights):
    costs = matrix(kind, n, n)
    is_out = np.random.default_rng(1).random((n, n)) < 0.6
    expected = by_assignment(np.where(is_out, np.inf, costs), *weights)
    assert checked(np.where(is_out, huge, costs), *weights) == exactly(expected)


@SIZES
@KINDS
@pytest.mark.parametrize("deep", [-1e9, -1e16, -1e100])
def test_a_far_lower_entry_that_no_plan_can_use(n, kind, deep, weights):
    costs, (a, b) = matrix(kind, n, n), weights
    costs[0] = np.inf
    costs[0, 0] = 0.5
    if a is not None:
        a, b = np.append(1, a[1:]), np.append(1, b[1:])
        a[1], b[1] = a[1] + weights[0][0], b[1] + weights[1][0]
    expected = by_assignment(costs, a, b)
    costs[5, 0] = deep
    assert solve_matrix(costs, a, b).cost == exactly(expected)


@SIZES
def test_a_far_lower_row_with_next_to_no_mass(n):
    costs, (a, b) = matrix("plane", n, n), counts(n, n)
    expected = by_assignment(costs, a, b) - 1
    costs, a = np.vstack([costs, np.full(n, -1e30)]), np.append(a, a.sum() * 1e-30)
    assert solve_matrix(costs, a, b).cost == exactly(expected)


@pytest.mark.parametrize("kind", ["equal", "rows", "columns", "coins", "labels"])
def test_ties_end_searches_at_once(kind):
    n, rng = 320, np.random.default_rng(0)
    costs = {
        "equal": np.ones((n, n)),
        "rows": rng.random((n, 1)) + np.zeros(n),
        "columns": rng.random(n) + np.zeros((n, 1)),
        "coins": rng.integers(0, 2, (n, n)) * 1.0,
        "labels": (rng.integers(0, 5, (n, 1)) != rng.integers(0, 5, n)) * 1.0,
    }[kind]
    assert checked(costs) == exactly(by_assignment(costs))
    large = np.tile(costs, (2, 2))
    with mock.patch.object(multiscale, "_by_levels", side_effect=AssertionError):
        assert checked(large) == exactly(by_assignment(costs))
        assert checked(large.T) == exactly(by_assignment(costs))


@SIZES
@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array])
def test_a_sparse_matrix_forbids_what_it_lacks(n, form, weights):
    costs = matrix("integers", n, n) - 3
    kept = np.nonzero(np.random.default_rng(1).random((n, n)) < 16 / n)
    full = np.full((n, n), np.inf)
    full[kept] = costs[kept]
    given = form(sparse.coo_array((costs[kept], kept), shape=(n, n)))
    assert checked(full, *weights, given=given) == exactly(by_assignment(full, *weights))


@SIZES
def test_no_plan(n, weights):
    costs = matrix("random", n, n)
    costs[7] = np.inf
    with pytest.raises(ValueError, match="no feasible plan: row 7 cannot be served"):
        solve_matrix(costs, *weights)
    with pytest.raises(ValueError, match="no feasible plan: column 7 cannot be served"):
        solve_matrix(costs.T, *weights)
    costs[:9] = np.inf
    costs[:9, 0] = 1
    with pytest.raises(ValueError, match=r"row \d and column \d+ cannot be served in full"):
        solve_matrix(costs, *weights)
    with pytest.raises(ValueError, match="row 0 cannot be served"):
        solve_matrix(sparse.coo_array((n, n)), *weights)


@SIZES
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_blocks_that_balance_but_for_rounding_have_a_plan(n, dtype):
    half, rng = n // 2, np.random.default_rng(2)
    blocks = matrix("random", half, half), matrix("plane", half, half)
    costs = np.full((n, n), np.inf)
    costs[:half, :half], costs[half:, half:] = blocks
    a, b = (rng.dirichlet(np.full(half, 5.0), 2).astype(dtype) for _ in "ab")
    expected = np.mean(
        [checked(*part) for part in zip(blocks, a.astype(float), b.astype(float), strict=True)]
    )
    cost = solve_matrix(costs, a.ravel(), b.ravel()).cost
    assert cost == pytest.approx(expected, rel=1e3 * float(np.finfo(dtype).eps))


@SIZES
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_only_points_with_no_mass_may_have_any_costs(n, bad):
    costs, (a, b) = matrix("plane", n, n), counts(n, n)
    padded = np.pad(costs, [(2, 1), (0, 3)], constant_values=0.5)
    padded[0] = padded[:, -2] = np.nan
    weights = np.pad(a, (2, 1)), np.pad(b, (0, 3))
    assert checked(padded, *weights) == exactly(by_assignment(costs, a, b))
    padded[9, 4] = bad
    with pytest.raises(ValueError, match=r"(NaN|-inf\)), first in row 9, column 4"):
        solve_matrix(padded, *weights)


def read_only(costs):
    costs.setflags(write=False)
    return costs


LAYOUTS = {
    "float32": lambda costs: costs.astype(np.float32),
    "float16": lambda costs: costs.astype(np.float16),
    "uint8": lambda costs: costs.astype(np.uint8),
    "big-endian": lambda costs: costs.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda costs: costs.repeat(2, axis=0).repeat(3, axis=1)[::2, ::3],
    "reversed": lambda costs: costs[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "list": np.ndarray.tolist,
}


@SIZES
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_dtype_and_layout(n, layout):
    for m, kind in (n, "integers"), (n - 9, "plane"):
        costs, weights = np.rint(matrix(kind, n, m)), (None, None) if m == n else counts(n, m)
        given = LAYOUTS[layout](costs.copy())
        assert checked(costs, *weights, given=given) == exactly(by_assignment(costs, *weights))
        np.testing.assert_array_equal(given, costs)


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 1), (3, 2000), (2000, 3), (700, 700)])
def test_lopsided_and_constant(shape):
    assert checked(np.broadcast_to(-2.5, shape)) == exactly(-2.5)
    checked(matrix("random", *shape))
    checked(matrix("plane", *shape))
    checked(matrix("integers", *shape) % 2)


@pytest.mark.parametrize("layout", ["float32", "fortran", "strided"])
def test_the_matrix_is_never_copied(layout):
    costs = LAYOUTS[layout](matrix("plane", 2000, 2000))
    solve_matrix(costs[:500, :500], None, None)
    tracemalloc.start()
    solve_matrix(costs, None, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * costs.size


@pytest.mark.parametrize(
    ("costs", "a", "message"),
    [
        (np.ones(3), None, r"shape \(n, m\)"),
        (np.ones((0, 3)), None, "cloud is empty"),
        (np.ones((2, 3)), [1, 1, 1], "has 2 points"),
        (np.ones((2, 3)), [1, -1], "negative weight -1 in row 1"),
        (np.ones((2, 3)), [1, np.nan], "a contains NaN"),
        (np.ones((2, 3)), [0, 0], "all zero"),
    ],
)
def test_bad_input(costs, a, message):
    with pytest.raises(ValueError, match=message):
        ot.emd2(a, None, costs)


@pytest.mark.parametrize(("shift", "far"), [(0, 0), (3, 0), (1e6, 0), (1, 1e3), (1, 1e12)])
def test_an_auction_leaves_precise_potentials(shift, far):
    """Its potentials grow with the costs between two groups, which the optimum does not pay."""
    x, y = np.random.default_rng(0).normal(size=(2, 250, 2))
    groups = far * (np.arange(250)[:, None] % 2)
    costs = cdist(x + groups, y + groups + shift, "sqeuclidean")
    assert checked(costs) == exactly(by_assignment(costs))
