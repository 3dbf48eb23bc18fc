import importlib
import pickle
import subprocess
import sys

import numpy as np
import ot as pot
import pytest
from numpy.testing import assert_allclose

import dchungarian.pot as ot
from dchungarian.pot import _forward

ON_A_MATRIX = {
    "plain_matrix": lambda ot, x, y, a, b: ot.emd(a, b, pot.dist(x, y)),
    "cosine": lambda ot, x, y, a, b: ot.emd2(a, b, ot.dist(x, y, "cosine")),
    "concave": lambda ot, x, y, a, b: ot.emd2(a, b, ot.dist(x, y) ** 0.25),
    "steep": lambda ot, x, y, a, b: ot.emd2(a, b, ot.dist(x / 50, y / 50 + 0.7) ** 33),
    "sample_cosine": lambda ot, x, y, a, b: ot.solve_sample(x, y, metric="cosine").value,
}
CALLS = {
    "reg": lambda ot, x, y, a, b: ot.solve(ot.dist(x, y), a, b, reg=2).plan,
    "unbalanced": lambda ot, x, y, a, b: ot.solve(ot.dist(x, y), a, b, unbalanced=2).value,
    "sample_reg": lambda ot, x, y, a, b: ot.solve_sample(x, y, reg=2).value,
    "sample_method": lambda ot, x, y, a, b: ot.solve_sample(x, y, method="gaussian").value,
    "keyword": lambda ot, x, y, a, b: ot.sinkhorn(a, b, M=ot.dist(x, y), reg=2),
    "partial": lambda ot, x, y, a, b: ot.partial.entropic_partial_wasserstein(
        a, b, ot.dist(x, y), 9, m=1
    ),
    "gromov": lambda ot, x, y, a, b: ot.gromov.gromov_wasserstein2(ot.dist(x), ot.dist(y), a, b),
    "list": lambda ot, x, y, a, b: ot.gromov.gromov_barycenters(
        4, [ot.dist(x), ot.dist(y)], max_iter=2, random_state=0
    ),
    "callback": lambda ot, x, y, a, b: ot.lp.free_support_barycenter_generic_costs(
        [x, y], [a / 3, b / 3], x[:4], ot.dist, lambda places: sum(places) / 2, numItermax=2
    ),
}


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("name", CALLS)
def test_the_rest_goes_to_pot(clouds, weights, events, name):
    result = CALLS[name](ot, *clouds, *weights)
    assert events() - {"dense", "ours"} == {"pot"}
    assert_allclose(result, CALLS[name](pot, *clouds, *weights), rtol=1e-7, atol=1e-12)


@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("name", ON_A_MATRIX)
def test_other_exact_problems_are_solved_on_the_matrix(clouds, weights, caplog, name):
    caplog.set_level("DEBUG", logger="dchungarian.pot")
    result = ON_A_MATRIX[name](ot, *clouds, *weights)
    assert "solved by dchungarian (23 x 31 matrix)" in caplog.text
    assert_allclose(result, ON_A_MATRIX[name](pot, *clouds, *weights), rtol=1e-7, atol=1e-12)


def test_every_alias_gives_our_function():
    from dchungarian.pot.lp._network_simplex import emd, emd2
    from dchungarian.pot.solvers import solve_sample
    from dchungarian.pot.utils import dist

    assert (emd, emd2, solve_sample, dist) == (ot.emd, ot.emd2, ot.solve_sample, ot.dist)
    assert ot.optim.emd is ot.emd is not pot.emd
    assert ot.sinkhorn is ot.bregman.sinkhorn


def test_classes_and_constants_are_those_of_pot():
    assert ot.da.SinkhornTransport is pot.da.SinkhornTransport
    assert ot.utils.OTResult is pot.utils.OTResult
    assert ot.backend.torch is pot.backend.torch
    assert ot.__version__ == pot.__version__
    assert ot.sinkhorn.__doc__ == pot.sinkhorn.__doc__


def test_every_name_of_pot_is_there():
    for ours, theirs in ((ot, pot), (ot.lp, pot.lp), (ot.da, pot.da), (ot.gromov, pot.gromov)):
        assert all(hasattr(ours, name) for name in dir(theirs) if not name.startswith("__"))
        assert set(dir(theirs)) <= set(dir(ours))
        assert all(hasattr(ours, name) for name in ours.__all__)
    assert {"sinkhorn", "emd", "gromov"} <= set(ot.__all__)
    assert not hasattr(ot, "no_such_name")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("dchungarian.pot.no_such_name")


@pytest.mark.usefixtures("lazy")
def test_plot_module(clouds):
    import dchungarian.pot.plot
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    assert ot.plot is dchungarian.pot.plot
    figure = plt.figure()
    ot.plot.plot2D_samples_mat(*clouds, ot.emd([], [], ot.dist(*clouds)))
    assert len(figure.axes[0].lines) == 23 + 31 - 1
    plt.close(figure)


def test_functions_pickle_by_name():
    for function in (ot.emd, ot.sinkhorn, ot.lp.emd_1d_sorted, ot.gromov.gromov_wasserstein):
        assert pickle.loads(pickle.dumps(function)) is function


def test_without_torch_and_leaving_pot_unchanged():
    script = """
import sys
class NoTorch:
    def find_spec(self, name, path=None, target=None):
        if name == "torch":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoTorch())
import numpy as np, ot as pot
modules = [module for name, module in sys.modules.items() if name.split(".")[0] == "ot"]
before = [dict(vars(module)) for module in modules]
import dchungarian.pot as ot
from dchungarian.pot import *
ot.da.EMDTransport, ot.utils.dist
assert ot.emd2([], [], ot.dist(np.zeros((1, 1)), np.ones((1, 1)))) == 1
for module, old in zip(modules, before):
    assert vars(module).keys() == old.keys()
    assert all(vars(module)[name] is value for name, value in old.items())
assert pot.sinkhorn.__module__.startswith("ot.")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Foreign(np.ndarray):
    """Stands for the array of a backend that only POT knows."""


FOREIGN_CALLS = {
    "dist": lambda ot, x, y, a, b, M: ot.dist(x, y),
    "emd": lambda ot, x, y, a, b, M: ot.emd(a, b, M),
    "emd2": lambda ot, x, y, a, b, M: ot.emd2(a, b, M),
    "emd2_lazy": lambda ot, x, y, a, b, M: ot.emd2_lazy(x, y, a, b)[0],
    "solve": lambda ot, x, y, a, b, M: ot.solve(M, a, b).value,
    "sample": lambda ot, x, y, a, b, M: ot.solve_sample(x, y, a, b).value,
    "partial": lambda ot, x, y, a, b, M: ot.partial.partial_wasserstein2(a, b, M, m=1),
    "adapter": lambda ot, x, y, a, b, M: ot.da.EMDTransport().fit(Xs=x, Xt=y).coupling_,
}


@pytest.mark.parametrize("name", FOREIGN_CALLS)
def test_arrays_of_other_backends_go_to_pot(clouds, weights, events, monkeypatch, name):
    monkeypatch.setattr(_forward, "_FOREIGN", (Foreign,))
    arrays = *clouds, *weights, pot.dist(*clouds)
    result = FOREIGN_CALLS[name](ot, *(array.view(Foreign) for array in arrays))
    assert events() - {"ours"} == {"pot"}
    assert_allclose(result, FOREIGN_CALLS[name](pot, *arrays))
