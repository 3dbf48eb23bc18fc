"""Our solver inside POT. One pivot is never enough for POT's own, which tells the two apart."""

import multiprocessing
import subprocess
import sys
import threading
import warnings

import joblib
import numpy as np
import ot
import pytest
from scipy import sparse

import dchungarian.pot
from dchungarian import patch_pot, unpatch_pot
from dchungarian.pot import _patch

X, Y = np.random.default_rng(0).normal(size=(2, 30, 2))
M = ot.dist(X, Y)
OPTIMUM = ot.emd2([], [], M)
IS_OURS = "import ot, numpy; print(ot.emd([], [], numpy.eye(9), 1, True)[1]['warning'] is None)"


def is_ours():
    with warnings.catch_warnings(action="ignore"):
        return ot.emd2([], [], M, numItermax=1) == pytest.approx(OPTIMUM, rel=1e-12)


@pytest.fixture(autouse=True)
def _pot_is_left_as_it_was():
    before = dict(vars(ot.lp._network_simplex))
    yield
    unpatch_pot()
    assert all(getattr(ot.lp._network_simplex, x) is before[x] for x in _patch._KNOWN)


def test_blocks_restore_the_state_before_them():
    assert not is_ours()
    with patch_pot():
        with patch_pot():
            assert is_ours()
        assert is_ours()
    assert not is_ours()
    patch_pot()
    patch_pot()
    assert joblib.Parallel(2, prefer="threads")([joblib.delayed(is_ours)()]) == [True]
    unpatch_pot()
    assert not is_ours()


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@pytest.mark.parametrize("size", [9, 400])
def test_each_entry_point_gives_what_pot_gives(size, metric, events):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(size, 3)), rng.normal(size=(size + 5, 3))
    a, b = 2 * rng.dirichlet(np.ones(size)), 2 * rng.dirichlet(np.ones(size + 5))
    costs = ot.dist(x, y, metric) if metric != "cityblock" else rng.random((size, size + 5))
    calls = (
        lambda: ot.emd2(a, b, costs, return_matrix=True),
        lambda: ot.emd2(a, b, sparse.coo_array(costs), return_matrix=True),
        lambda: ot.emd2_lazy(x, y, a, b, metric),
    )
    for call in calls:
        wanted, theirs = call()
        with patch_pot():
            found, ours = call()
        assert events() == {"ours"}
        assert {k: type(v) for k, v in ours.items()} == {k: type(v) for k, v in theirs.items()}
        assert found == pytest.approx(wanted, rel=1e-9)
        assert a @ ours["u"] + b @ ours["v"] == pytest.approx(found, rel=1e-9)
        np.testing.assert_allclose(ours["G"].sum(axis=0), b, rtol=1e-12)


@pytest.mark.parametrize("fault", ["NaN", "negative", "infeasible"])
def test_what_we_refuse_goes_to_pot(fault, events):
    a, costs = ot.unif(30), M.copy()
    if fault == "NaN":
        costs[3, 4] = np.nan
    elif fault == "negative":
        a[:2] += [-0.1, 0.1]
    else:
        costs = sparse.coo_array(np.triu(M, 1))

    def outcome():
        with warnings.catch_warnings(record=True, action="always") as caught:
            value = ot.emd2(a, ot.unif(30), costs)
        return value, [str(warning.message) for warning in caught]

    wanted = outcome()
    with patch_pot():
        np.testing.assert_equal(outcome(), wanted)
    assert events() == {"pot"}


@pytest.mark.parametrize("shapes", [((30, 1), (30,)), ((30,), (30, 1))])
def test_weights_in_a_column_get_the_error_of_pot(shapes):
    a, b = (ot.unif(30).reshape(shape) for shape in shapes)
    calls = (ot.emd, a, b, M), (ot.emd, a, b, sparse.coo_array(M)), (ot.emd2_lazy, X, Y, a, b)
    for function, *arguments in calls:
        with patch_pot(), pytest.raises(ValueError, match="wrong number of dimensions"):
            function(*arguments)


def test_forwarded_functions_use_our_solver_on_their_own_thread_only(events):
    first, second, seen = ot.dist(X), ot.dist(Y), []
    wanted = ot.gromov.fused_gromov_wasserstein2(M, first, second)
    assert events() == set()
    found = dchungarian.pot.gromov.fused_gromov_wasserstein2(M, first, second)
    assert found == pytest.approx(wanted, rel=1e-9)
    assert "ours" in events()

    def loss(plan):
        other = threading.Thread(target=lambda: seen.append(is_ours()))
        other.start()
        other.join()
        return 0.0

    dchungarian.pot.optim.cg(ot.unif(30), ot.unif(30), M, 1, loss, np.zeros_like, numItermax=1)
    assert set(seen) == {False}
    assert not is_ours()


def test_unknown_internals_change_nothing(monkeypatch):
    monkeypatch.setitem(_patch._KNOWN, "emd_c", "a b M")
    _patch._originals.cache_clear()
    try:
        with pytest.raises(RuntimeError, match="left as it is"):
            patch_pot()
        assert not is_ours()
        assert dchungarian.pot.gromov_wasserstein2(ot.dist(X), ot.dist(X)) < 1e-9
    finally:
        monkeypatch.undo()
        _patch._originals.cache_clear()


def test_worker_processes(quick_start):
    call = "ot.emd([], [], [[0.0, 1, 2], [2, 0, 1], [0, 2, 3]], 1, True)[1]['result_code']"
    call = call.replace("ot.", "__import__('ot').", 1)
    with multiprocessing.get_context("spawn").Pool(1, initializer=patch_pot) as pool:
        assert pool.apply(eval, (call,)) == 1
    with joblib.parallel_config("loky", initializer=patch_pot):
        assert joblib.Parallel(2)([joblib.delayed(eval)(call)]) == [1]
    with warnings.catch_warnings(action="ignore"):
        assert eval(call) != 1


@pytest.mark.parametrize("words", [["folder/script.py"], ["-m", "folder.script"]])
def test_the_command(words, tmp_path, quick_start):
    (tmp_path / "folder").mkdir()
    code = f"{IS_OURS}\nimport sys; print(__name__, *sys.argv[1:], sys.path[0]); sys.exit(3)"
    (tmp_path / "folder" / "script.py").write_text(code)
    command = [sys.executable, "-m", "dchungarian.pot", *words, "-h", "x"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    folder = str(tmp_path if "-m" in words else tmp_path / "folder")
    assert (done.returncode, done.stdout.split()) == (3, ["True", "__main__", "-h", "x", folder])
