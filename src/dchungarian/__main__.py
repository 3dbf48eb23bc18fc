"""Compile every kernel ahead of its first use, for container images and clusters."""

import argparse
import time

import numpy as np

from . import emd_dc, linear_sum_assignment, match, pairwise_wasserstein, solve, wasserstein_test
from ._core.batch.plans import Stack, plans_of
from ._core.costs.matrix import MatrixCost
from ._core.driver.optimum import Options, move_all
from ._core.geometry.metrics import ground_of
from ._core.runtime.notice import NOTICE
from ._input.arrays import entries_of

# Enough points to take the paths of large problems.
_POINTS = 1500
# Enough for cells that are solved apart, and for a deep basis.
_MANY_POINTS = 13_000


def _compile_matrices(rng: np.random.Generator) -> None:
    """Solve stored matrices, which are read where they lie: each dtype has kernels of its own."""
    from scipy.sparse import coo_array

    noise = rng.random((_POINTS // 2, _POINTS // 2))
    for costs in noise, noise.astype(np.float32), coo_array(noise).tocsr():
        for part in costs[:20, :20], costs, costs[1:]:
            move_all(MatrixCost(entries_of(part)), None, None, Options())


def compile_all() -> None:
    """Solve one problem on each path. Most kernels serve every metric and every p."""
    import ot

    from . import DCHungarianWasserstein, patch_pot

    rng = np.random.default_rng(0)
    for columns in 1, 2, 9:
        a, b = rng.random((2, _POINTS, columns))
        for size in 20, _POINTS:
            solve(a[:size], b[:size]).certify()
            solve(a[:size], b[:size] + 1, a_weights=rng.random(size)).certify()
            solve(a[1:size], b[:size]).certify()
            solve(a[:size], b[:size], mass=0.5).certify()
            match(a[:size], b[: size // 2])
    emd_dc(a[:20, :2], b[:20, :2])
    linear_sum_assignment(a[:5])
    stack = Stack(a[None, :9].copy(), np.ones((1, 9)))
    plans_of(ground_of("euclidean", 2), stack, stack._replace(points=b[None, :9].copy()), 9, 1)
    x, y = rng.normal(size=(2, _MANY_POINTS, 2))
    emd_dc(x, y)
    emd_dc(x, y[9:] + 5)
    emd_dc(x, y / 1000, p=2)
    emd_dc(a[:, :2], b[:, :2], metric="haversine")
    emd_dc(a[:, :2] * [0, 1], b[:, :2] * [0, 1], metric="haversine")
    for size in _POINTS // 10, _POINTS // 3:
        emd_dc(*rng.random((2, size, 130)))
    _compile_matrices(rng)
    solve(*rng.random((2, 30, 30)), support="grid", metric="cityblock")
    solve(a[:40], b[:40], method="reference")
    clouds = [a[:9], a[:7], b[:7]]
    pairwise_wasserstein(clouds)
    pairwise_wasserstein(clouds, mass=0.5)
    DCHungarianWasserstein().fit(clouds).kneighbors(n_neighbors=1)
    wasserstein_test(a[:30], b[:30], n_resamples=9, rng=0)
    wasserstein_test(a[:600], b[:600] + 0.2, n_resamples=50, rng=0)
    with patch_pot():
        ot.emd([], [], a[:5])


def main() -> None:
    """Run the command."""
    argparse.ArgumentParser("python -m dchungarian", description=__doc__).parse_args()
    NOTICE.is_due, start = False, time.perf_counter()
    print("Compiling dchungarian's kernels, or finding them in the cache ...", flush=True)
    compile_all()
    print(f"Done in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
