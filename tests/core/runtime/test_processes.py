"""Threads, processes, interrupts and start-up."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest
from oracles import clouds

from dchungarian import emd_dc, solve
from dchungarian._core.runtime.run import Statistics


def run(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, env={**os.environ, **environment}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("kind", "n", "m", "d"),
    [
        ("like", 40_000, 40_000, 2),
        ("lattice", 20_000, 20_000, 2),
        ("like", 5000, 4000, 2),
        ("unlike", 9000, 9001, 2),
        ("like", 2500, 2500, 12),
    ],
)
def test_the_same_bits_on_any_number_of_threads(kind, n, m, d):
    a, b = clouds(kind, n, m, d)
    one, many = solve(a, b, p=2), solve(a, b, p=2, n_jobs=3)
    assert one.distance == many.distance
    assert (one.plan != many.plan).nnz == 0
    np.testing.assert_equal(one.potentials, many.potentials)


def test_calls_from_several_threads():
    pairs = [clouds("like", 800, 800 - seed % 2, 2, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda pair: emd_dc(*pair, n_jobs=-1), pairs)) == [
            emd_dc(*pair) for pair in pairs
        ]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", [way for way in ("fork", "spawn") if way in multiprocessing.get_all_start_methods()]
)
def test_worker_processes(start):
    a, b = clouds("like", 3000, 3000, 2)
    wanted = emd_dc(a, b, n_jobs=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert pool.submit(emd_dc, a, b, n_jobs=2).result() == wanted


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("method", ["hungarian", "simplex"])
def test_ctrl_c_leaves_no_thread_and_no_harm(method, n_jobs, monkeypatch):
    a, b = clouds("like", 20_000, 20_000, 2)
    wanted, threads, count = (
        emd_dc(a[:999], b[:999], method=method),
        threading.active_count(),
        Statistics.add,
    )

    def interrupting(statistics, **amounts):
        count(statistics, **amounts)
        if statistics.counts.get("queries", 0) > 50_000:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Statistics, "add", interrupting)
        with pytest.raises(KeyboardInterrupt):
            emd_dc(a, b, method=method, n_jobs=n_jobs)
    assert threading.active_count() == threads
    assert emd_dc(a[:999], b[:999], method=method) == wanted


def test_importing_is_light():
    loaded = run("import sys, dchungarian; print(*sys.modules)").split()
    assert not {"ot", "sklearn", "torch", "matplotlib", "pandas", "scipy.stats"} & set(loaded)


@pytest.mark.skipif(
    numba.config.DISABLE_JIT,
    reason="kernels are loaded in Numba's own way",
)
def test_cached_kernels_run_without_the_compiler():
    code = """
import sys, numpy as np, dchungarian as dc
a, b = np.random.default_rng(0).random((2, 700, 9))
for d in 1, 2, 9:
    for m in 20, 699, 700:
        print(dc.emd_dc(a[:max(m, 30), :d], b[:m, :d], p=1.7))
print(dc.emd_dc(a[:, :2], b[:, :2], metric="haversine"))
print(dc.emd_dc(a[:40], b[:40], method="reference"))
print(dc.pairwise_wasserstein([a[:9], a[:7], b[:7]]), "numba.np.arraymath" in sys.modules)
"""
    *first, _ = run(code).split()
    assert run(code).split() == [*first, "False"]


def test_with_no_writable_folder_for_the_cache():
    code = """
import tempfile
def refuse(*args, **kwargs): raise PermissionError
tempfile.TemporaryFile = refuse
import numpy as np
from dchungarian._core.geometry.matrix import cost_matrix
from dchungarian._core.geometry.metrics import ground_of
costs = cost_matrix(ground_of("euclidean", 1), np.zeros((1, 2)), np.array([[3.0, 4.0]]), 1.0)
print(cost_matrix.stats.cache_path, costs[0, 0])
"""
    assert run(code).split() == ["None", "5.0"]


def test_kernels_agree_with_their_python_source():
    code = """
import numpy as np, dchungarian
from dchungarian._core.problem import size as small
small.TABLE = dict.fromkeys(small.TABLE, (500, 500, 500))
a, b = np.random.default_rng(0).random((2, 140, 2))
weighted, reference = dict(a_weights=a[:, 0], p=1.5), dict(method="reference")
for options in dict(p=2), dict(metric="haversine"), weighted, reference:
    transport = dchungarian.solve(a, b, **options)
    print(f"{transport.distance:.12g}", bool(transport.certify()))
print(f"{dchungarian.emd_dc(a[:40], b[:41]):.12g}")
"""
    assert run(code, NUMBA_DISABLE_JIT="1") == run(code)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="no kernel can be read")
def test_the_command_leaves_nothing_to_compile(quick_start):
    """Signatures are compared, since other tests may have filled the cache."""
    code = """
import runpy, sys, numpy as np, dchungarian as dc
from numba.core.dispatcher import Dispatcher

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("dchungarian.")]
    kernels = [k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

import scipy.linalg  # Numba imports this if it can, and in older releases it brings more.
before = set(sys.modules)
runpy.run_module("dchungarian", run_name="__main__")
added = sys.modules.keys() - before
assert not {"scipy.sparse", "scipy.spatial", "sklearn", "joblib", "ot"} & added
ahead, rng = loaded(), np.random.default_rng(1)
import ot as pot, dchungarian.pot as ot
from scipy.sparse import coo_array
from dchungarian._core.batch.plans import plans_of
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._input.stacks import read_stack
a, b = rng.normal(size=(2, 4200, 2))
for size in 30, 4200:
    x, y = a[:size], b[:size]
    for options in {}, {"p": 2}, {"metric": "cityblock"}, {"mass": 0.7}:
        dc.emd_dc(x, y + 5, **options)
        dc.solve(x, y[9:], **options).certify()
    dc.emd_dc(x, x[1:] + 1e-7)
    dc.emd_dc(x / 9, y / 9, metric="haversine")
    dc.match(x, y[9:], max_distance=0.1)
dc.match(a[:40], b)
dc.emd_dc(*rng.random((2, 20_000, 2)), p=2, n_jobs=2)
for shape in (400, 40), (400, 200), (5000, 8), (200, 900), (1500, 40):
    dc.emd_dc(*rng.random((2, *shape)))
dc.emd_dc(a * [0, 1], b * [0, 1], metric="haversine")
dc.emd_dc(a[:400], b[:399], metric="canberra")
for size in 30, 200, 800:
    for costs in ot.dist(a[:size], b[:size]), rng.integers(9, size=(size, size)):
        for view in costs, costs.T, costs[1:], costs.astype(np.float32):
            ot.emd([], [], view)
for metric in "euclidean", "cityblock":
    dc.emd_dc(*rng.random((2, 70, 70)), support="grid", metric=metric)
dc.pairwise_wasserstein(rng.random((3, 8, 8)), support="grid")
dc.wasserstein_test(a[:400], b[:400], n_resamples=9, ranks=True)
dc.wasserstein_test(*rng.normal(size=(2, 600, 9)), n_resamples=50, explain=True)
dc.drift_test(a, b, n_resamples=19)
dc.drift_test(a[:9], b[:9], a[9:30])
dc.solve(a[:40], b[:40], method="reference").certify()
for size in 30, 900:
    x, y, weights = a[:size, 0], b[:size, 0], rng.random(size)
    for options in {}, {"a_weights": weights}, {"a_weights": weights**99}, {"mass": 0.7}:
        dc.emd_dc(x, y, **options)
        dc.solve(x, y[9:], **options).certify()
        dc.solve(a[:size], b[:size], p=64, **options).certify()
    dc.match(x, y[9:], max_distance=0.1)
    costs, masses = ot.dist(a[:size], b[:size]), pot.unif(size)
    for matrix in costs, costs[9:], costs[None], coo_array(costs * (costs < 0.5) + np.eye(size)):
        dc.linear_sum_assignment(matrix)
    ot.partial.partial_wasserstein([], [], costs, 0.5)
    ot.partial.partial_wasserstein_lagrange([], [], costs, 0.5)
    ot.solve(costs, unbalanced=0.5, unbalanced_type="TV")
    with dc.patch_pot():
        pot.emd(masses, masses, costs)
        pot.emd2_lazy(a[:size], b[:size])
    options = weights[None], "x", ground_of("l2", 2), "l2", False
    stacks = (read_stack(z[None, :size], *options)[0] for z in (a, b))
    plans_of(ground_of("l2", 2), *stacks, 2 * size, 1)
clouds = rng.random((4, 9, 2))
dc.paired_wasserstein(clouds, clouds[::-1], mass=0.5)
dc.DCHungarianWasserstein(n_neighbors=1).fit_transform(clouds)
dc.WassersteinKMeans(2, n_points=9).fit(clouds).transform(clouds)
dc.WassersteinEmbedding(reference=clouds[0]).fit_transform([clouds[0], a])
ot.lp.free_support_barycenter(clouds, [[]] * 4, clouds[0])
ot.da.EMDTransport().fit(Xs=a[:9], Xt=b[:9]).transform(a[:9])
ot.dist(a / 9, b / 9, "haversine").max()
ot.dist(a[:9] / 9, b[:9] / 9, "haversine")
print("Left:", sorted(map(str, loaded() - ahead)))
"""
    *_, done, left = run(code).splitlines()
    assert done.startswith("Done")
    assert left == "Left: []"
