"""The cache of compiled kernels, on a small package of its own in a new process each time."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import dchungarian._core
from dchungarian._core.runtime.sources import dependencies

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

FILES = {
    "__init__.py": "",
    "low/__init__.py": "",
    "low/step.py": "STEP = 1",
    "low/callee.py": """
from dchungarian._core.runtime.jit import kernel
from . import step
@kernel
def more(x): return x + step.STEP
""",
    "high/__init__.py": "",
    "high/caller.py": """
from dchungarian._core.runtime.jit import kernel
from ..low.callee import more
@kernel
def twice(x): return more(more(x))
""",
}

FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))\n"
CALL = """
from numba.core import event
from toy.high.caller import twice
with event.install_recorder("numba:compile") as compiled:
    value = twice(0)
print(value, "compiled" if compiled.buffer else "loaded")
"""


@pytest.fixture
def toy(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "toy" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "toy" / name).write_text(text)
    return tmp_path / "toy"


def output_of(code, toy):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(toy.parent / "cache")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=toy.parent, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_edits_and_damage_end_in_the_right_answer(toy):
    call = CALL
    assert output_of(FULL_DISK + call, toy).startswith("2 ")
    assert output_of(call, toy).startswith("2 ")
    assert output_of(call, toy).endswith(" loaded")
    (toy / "low/step.py").write_text("STEP = 5")
    assert output_of(call, toy).startswith("10 ")
    for suffix, kept in ("nbi", 0), ("nbc", 0.5):
        files = list(toy.parent.rglob(f"*.{suffix}"))
        assert files
        for file in files:
            os.truncate(file, int(file.stat().st_size * kept))
        assert output_of(call, toy).startswith("10 ")
    assert output_of(call, toy).endswith(" loaded")


@pytest.mark.parametrize(
    "statement",
    [
        "from ..low import step",
        "from ..low.step import (\n    STEP,\n)",
        "import toy.low.step",
        "from toy.low.step import STEP",
        "def late():\n    if True:\n        from ..low.step import STEP",
    ],
)
def test_every_form_of_import_counts(toy, statement):
    (toy / "high/user.py").write_text(statement)
    found = dependencies(toy / "high/user.py")
    assert toy / "low/step.py" in found
    assert toy / "high/caller.py" not in found


def test_each_module_depends_on_all_whose_names_it_holds():
    core = Path(dchungarian._core.__file__).parent
    modules = {name: module for name, module in sys.modules.items() if "dchungarian._core." in name}
    for module in modules.values():
        if not hasattr(module, "__path__"):
            sources = {getattr(value, "__module__", None) for value in vars(module).values()}
            used = {Path(modules[name].__file__) for name in sources & modules.keys()}
            assert used <= dependencies(Path(module.__file__))
    assert core / "solvers/dense_simplex.py" in dependencies(core / "batch/pairs.py")
