"""Programs that lean on details of POT, or of Python, behave the same under the patch."""

import subprocess
import sys

import numpy as np
import ot
import pytest

import dchungarian.pot
from dchungarian import patch_pot


@pytest.mark.parametrize("seed", range(6))
def test_partial_gromov_wasserstein_settles(seed):
    costs = ot.dist(np.random.default_rng(seed).normal(size=(30, 2)))
    options = {"m": 0.7, "log": True, "numItermax": 2000}
    with patch_pot():
        log = ot.gromov.partial_gromov_wasserstein(costs, costs, **options)[1]
    imported = dchungarian.pot.gromov.partial_gromov_wasserstein(costs, costs, **options)[1]
    theirs = ot.gromov.partial_gromov_wasserstein(costs, costs, **options)[1]
    assert max(len(log["loss"]), len(imported["loss"])) <= min(len(theirs["loss"]) + 2, 40)
    assert log["partial_gw_dist"] == pytest.approx(theirs["partial_gw_dist"], abs=1e-11)


@pytest.mark.parametrize("size", [7, 500])
@pytest.mark.parametrize("total", [10**10 + 1, 10**13 + 7])
def test_whole_plans_keep_every_unit(size, total):
    rng = np.random.default_rng(0)
    a, b = rng.multinomial(total, rng.dirichlet(np.ones(size), 2))
    with patch_pot(), pytest.warns(UserWarning, match="integer"):
        plan = ot.emd(a, b, rng.random((size, size)))
    assert (plan.sum(axis=1).tolist(), plan.sum(axis=0).tolist()) == (a.tolist(), b.tolist())


@pytest.mark.parametrize("module", ["ot", "dchungarian.pot"])
def test_the_runner_is_like_python(module, tmp_path):
    (tmp_path / "script.py").write_text(f"""
import os, sys
os.environ["POT_BACKEND_DISABLE_PYTORCH"] = "1"
os.chdir("/")
import {module}, ot
print("torch" in sys.modules, __file__, sys.argv, sys.path[0], __name__)
print(ot.lp._network_simplex.emd_c.__module__, file=sys.stderr)
""")
    plain, patched = (
        subprocess.run(
            [sys.executable, *start, "script.py", "-x"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        for start in ((), ("-m", "dchungarian.pot"))
    )
    assert patched.stdout == plain.stdout
    assert patched.stdout.startswith("False")
    assert patched.stderr.startswith("dchungarian")
