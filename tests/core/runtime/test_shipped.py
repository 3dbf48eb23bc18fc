"""Kernels that are compiled into the wheel, on a small package in a new process each time."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from dchungarian._core.runtime import shipped

PORTABLE = list(shipped.PROCESSORS)[-1]
pytestmark = pytest.mark.skipif(
    numba.config.DISABLE_JIT
    or not set(shipped.PROCESSORS[PORTABLE].split()) <= shipped.cpu_features(),
    reason="nothing would be shipped for this machine",
)

TOY = "from dchungarian._core.runtime.jit import kernel\n@kernel\ndef more(x): return x + 1\n"
CALL = """
from numba.core import event
from toy import more
with event.install_recorder("numba:compile") as compiled:
    value = more(1)
print(value, "compiled" if compiled.buffer else "loaded")
"""
READ_ONLY = """import tempfile
def refuse(*args, **kwargs): raise PermissionError
tempfile.TemporaryFile = refuse
"""
SHIPPED = "from dchungarian._core.runtime import shipped\n"


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    """A package that was built in one place, and then moved."""
    built = tmp_path_factory.mktemp("built") / "toy"
    built.mkdir()
    (built / "__init__.py").write_text(TOY)
    shipped.build(built / shipped.FOLDER, [(PORTABLE, "import toy; toy.more(1)")], built.parent)
    return built.rename(tmp_path_factory.mktemp("installed") / "toy")


def outcome(toy, folder, before=""):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder)}
    command = [sys.executable, "-B", "-c", before + CALL]
    done = subprocess.run(command, cwd=toy.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("before", "wanted"),
    [
        ("", "2 loaded"),
        (READ_ONLY, "2 loaded"),
        ("import numba; numba.__version__ += '.1'", "2 compiled"),
        (SHIPPED + "import sys; sys.implementation.cache_tag += '0'", "2 compiled"),
        (SHIPPED + f"shipped.PROCESSORS[{PORTABLE!r}] += ' unheard-of'", "2 compiled"),
    ],
    ids=["as built", "read-only", "other Numba", "other Python", "other processor"],
)
def test_it_is_loaded_only_where_it_fits(toy, tmp_path, before, wanted):
    assert outcome(toy, tmp_path, before) == wanted


def test_a_damaged_file_is_ignored(toy, tmp_path):
    (file,) = (toy / shipped.FOLDER / PORTABLE).iterdir()
    whole = file.read_bytes()
    try:
        file.write_bytes(whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:])
        assert outcome(toy, tmp_path) == "2 compiled"
    finally:
        file.write_bytes(whole)


def test_code_that_was_compiled_here_is_preferred(toy, tmp_path):
    assert outcome(toy, tmp_path, SHIPPED + "shipped.is_wanted = False") == "2 compiled"
    assert outcome(toy, tmp_path, SHIPPED + "shipped.load = None") == "2 loaded"


@pytest.mark.parametrize("case", ["compiles", "fails", "editable", "off"])
def test_what_the_build_makes_of_each_case(case, monkeypatch, recwarn):
    pytest.importorskip("hatchling")
    root = Path(__file__).parents[3]
    hook = runpy.run_path(str(root / "hatch_build.py"))["CompileKernels"]
    compile_into = lambda *_: 1 / (case != "fails")  # noqa: E731
    monkeypatch.setitem(hook.initialize.__globals__, "compile_into", compile_into)
    monkeypatch.setenv("DCHUNGARIAN_PLAIN_WHEEL", "1" * (case == "off"))
    data, hook = {"force_include": {}}, hook(str(root), {}, None, None, "", "wheel")
    hook.initialize("editable" if case == "editable" else "standard", data)
    hook.finalize()
    assert bool(data["force_include"]) == ("infer_tag" in data) == (case == "compiles")
    assert len(recwarn) == (case == "fails")
