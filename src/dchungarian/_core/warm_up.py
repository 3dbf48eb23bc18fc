"""One problem for each kernel, and each set of argument types that it gets from a public call.

Running these compiles everything. They need only NumPy and Numba, which is all that the build of
a wheel installs. Most kernels serve every metric and every p.
"""

from typing import Any

import numpy as np

from .arithmetic.dual_offsets import no_offsets
from .arithmetic.masses import as_counts
from .arithmetic.two_sum import sums_by_group
from .batch import permutations
from .batch.packed import pack
from .batch.pairs import distances
from .batch.plans import Stack, plans_of
from .batch.pulls import pulls_on
from .batch.sensitivity import price_idle_points, tours
from .batch.sliced_bounds import lower_bounds, sketches_of, view_of
from .costs.many_axes import point_cost
from .costs.matrix import MatrixCost
from .drift import bins, neighbours
from .driver.matching import match_within
from .driver.optimum import Options, move_all
from .driver.solve import distance, solve
from .geometry.metrics import ground_of
from .geometry.scale import distance_of
from .pricing.matrix.sparse import SparseEntries
from .pricing.matrix.strided import StridedEntries, flat_view
from .pricing.queries import Queries
from .pricing.scan.scanner import Scanner
from .problem.candidates import unset_candidates
from .problem.drowning import drowned_size, may_drown
from .problem.partners import mean_partners
from .problem.pricer import Terms
from .problem.problem import Problem, Share
from .problem.size import TABLE
from .problem.types import Sides
from .runtime.jit import Floats
from .runtime.run import Run
from .small.entries import assign_stack, solve_into

# Enough points to take the paths of large problems.
_POINTS = 2000
# Enough for cells that are solved apart, and for a deep basis.
_MANY_POINTS = 13_000
_PLAIN = ground_of("euclidean", 1)


def _clouds(size: int, columns: int) -> Floats:
    return np.random.default_rng(0).normal(size=(2, size, columns))


def _solve(
    a: Floats,
    b: Floats,
    metric: str = "euclidean",
    p: float = 1,
    method: str = "auto",
    **fields: Any,
) -> None:
    ground = ground_of(metric, p)
    cost = point_cost(ground, ground.space.place(a), ground.space.place(b))
    solution = solve(Problem(cost, **fields), Run(), method)
    distance_of(solution.cost, ground.p, solution.exponent)


def _every_kind(size: int, columns: int) -> None:
    a, b = _clouds(size, columns)
    _solve(a, b)
    _solve(a, b + 1, a_weights=np.exp(a[:, 0]))
    _solve(a[1:], b)
    _solve(a, b, partial=Share(0.5, 0.5))
    match_within(point_cost(_PLAIN, a, b[: size // 2]), np.inf, Run())


def small_clouds() -> None:
    """Compile the small path, and the batches that stand on it."""
    for columns in 1, 2:
        _every_kind(20, columns)
    a, b = _clouds(20, 2)
    distance(Problem(point_cost(_PLAIN, a, b)), Run())
    packed = pack([(a, None), (b[1:], None)])
    distances(_PLAIN, packed, np.arange(2), packed, np.arange(2)[::-1], Run())
    view = view_of(_PLAIN, packed)
    sketches = sketches_of(_PLAIN, view, packed)
    lower_bounds(1.0, 1.0, view.frame, sketches, 0, sketches, np.empty(2))
    x, y = (Stack(cloud[None], np.ones((1, len(cloud)))) for cloud in (a, b))
    plans = plans_of(_PLAIN, x, y, len(a), 1)
    price_idle_points(_PLAIN, x, y, plans.u, plans.v)
    tours(plans)
    plans_of(_PLAIN, x, x, len(a), 1)  # A cost of zero is left to the driver.
    for centre in b, a:  # A cost of zero is left to the driver.
        pulls_on(centre, np.ones(len(centre)), packed, None, Run())
    mean_partners(np.arange(2), np.arange(2), np.ones(2), a, 2)
    sums_by_group(a[:, 0], np.arange(len(a)), len(a))


def large_clouds() -> None:
    """Compile the tree, and the solvers on candidate arcs."""
    a, b = _clouds(_MANY_POINTS, 2)
    _solve(a, b + 0.5)
    _solve(a, b[9:] + 5)
    _solve(a, b / 1000, p=2)
    _every_kind(_POINTS, 2)
    for flatness in 0.0, 0.1:  # On a great circle, and off it.
        a, b = _clouds(_POINTS, 2) * [flatness, 1]
        _solve(a, b, "haversine")
    _solve(*_clouds(_POINTS, 1) * [1, 2])


def scan() -> None:
    """Compile only the scan."""
    a, b = _clouds(300, 9)
    queries = Queries(b, no_offsets(len(b)), *Terms())
    scanner = Scanner(_PLAIN, a, no_offsets(len(a)), queries)
    scanner.set_potentials(np.zeros(len(a)))
    scanner.walk(np.arange(len(b)), unset_candidates(len(b), 1, width=1))


def other_routes() -> None:
    """Compile what wide tables, grids, the reference method and the two-sample tests need."""
    for size, columns in (_POINTS, 9), (_POINTS // 10, 130), (_POINTS // 3, 130), (_POINTS, 130):
        _solve(*_clouds(size, columns))
    pixels = np.argwhere(np.ones((30, 30))).astype(float)
    _solve(pixels, pixels, "cityblock", a_weights=np.exp(_clouds(900, 1)[0, :, 0]))
    a, b = _clouds(40, 2)
    _solve(a, b, method="reference")
    a, b = _clouds(_POINTS, 9)
    permutations.with_neighbours(permutations.pool_of(_PLAIN, a, b), _POINTS)
    inside, codes = np.zeros((2, 2), np.uint8), np.zeros((2, 2), np.int32)
    bins.count_by_bin(codes[0], inside, codes.copy())
    neighbours.count_by_edge(codes, inside, codes.copy())


def matrices() -> None:
    """Compile for stored matrices. They are read where they lie, so each dtype has its kernels."""
    size = _POINTS
    noise = np.random.default_rng(0).random((size, size))
    for costs in noise, noise.astype(np.float32):
        for part in costs[:20, :20], costs, costs[1:]:
            move_all(MatrixCost(StridedEntries.of(part)), None, None, Options())
    ends = Sides(*np.indices(noise.shape).reshape(2, -1))
    move_all(MatrixCost(SparseEntries(noise.shape, ends, noise.ravel())), None, None, Options())
    corner, pairs = noise[:5, :5].copy(), np.empty((2, 1, 5), np.intp)
    assign_stack(corner[None], pairs[0], pairs[1])
    may_drown(as_counts(corner[0], corner[0]))
    drowned_size(corner[0], 1.0)
    solve_into(flat_view(corner)[0], np.ones(5), np.ones(5), TABLE["stored"], np.zeros((5, 5)))


JOBS = large_clouds, small_clouds, matrices, other_routes
# A build runs these a second time for wider vectors, which gain most there: 13% on large planar
# clouds, and up to 25% on small ones.
WIDE_JOBS = large_clouds, small_clouds, scan
