"""Kernels that were compiled when the wheel was built, so that a first call need not wait.

They lie in the package, in `_compiled/<processor>/`. A file's name is a hash of all that its code
depends on: Python, Numba, the kernel's sources and its argument types. So a file that does not fit
is simply not found. Its first bytes are a hash of the rest, so a damaged one is ignored too.
"""

import hashlib
import os
import pickle
import platform
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features

from .sources import package_of

FOLDER = "_compiled"
_V3 = "sse3 ssse3 sse4.1 sse4.2 popcnt cx16 sahf avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
# LLVM's portable processors for each architecture, the fastest first, and the features they need.
_X86 = {"x86-64-v4": f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl", "x86-64-v3": _V3}
PROCESSORS = _X86 if platform.machine().lower() in ("x86_64", "amd64") else {"generic": ""}
# A process that `build` has started finds in this variable the folder to write to.
_TARGET_VARIABLE = "_DCHUNGARIAN_SHIP_TO"
_HASH_BYTES = 32
# Cleared by the command that compiles for the machine at hand.
is_wanted = True


@cache
def cpu_features() -> set[str]:
    """Return the features of the processor that Numba compiles for."""
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    listed = get_host_cpu_features() if features is None else features
    return {name[1:] for name in listed.split(",") if name.startswith("+")}


def _name(function: Any, signature: Any) -> str:
    versions = sys.implementation.cache_tag, sys.platform, numba.__version__, llvmlite.__version__
    text = repr((versions, function.__module__, function.__qualname__, str(signature)))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def load(function: Any, signature: Any, context: Any) -> Any:
    """Return a shipped kernel that this processor can run, or None."""
    from numba.core.compiler import CompileResult

    root = package_of(Path(function.__code__.co_filename)) / FOLDER
    usable = (name for name, needs in PROCESSORS.items() if set(needs.split()) <= cpu_features())
    target = os.environ.get(_TARGET_VARIABLE)
    for folder in [Path(target)] if target else [root / name for name in usable if is_wanted]:
        with suppress(OSError):
            stored = (folder / _name(function, signature)).read_bytes()
            if hashlib.sha256(stored[_HASH_BYTES:]).digest() == stored[:_HASH_BYTES]:
                return CompileResult._rebuild(context, *pickle.loads(stored[_HASH_BYTES:]))
    return None


def save(function: Any, signature: Any, compiled: Any) -> None:
    """Write a kernel that was just compiled, if this process is part of a build."""
    if (target := os.environ.get(_TARGET_VARIABLE)) and not compiled.library.has_dynamic_globals:
        content, draft = serialize.dumps(compiled._reduce()), Path(target, f"{os.getpid()}.part")
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(Path(target, _name(function, signature)))


def build(root: Path, jobs: list[tuple[str, str]], source: Path) -> None:
    """Run each job, a processor and some code, and keep under `root` the kernels that it compiles.

    The code can import from the folder `source`. Raises CalledProcessError if a job fails.
    """

    def run(processor: str, code: str) -> None:
        (root / processor).mkdir(parents=True, exist_ok=True)
        plain = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        features = ",".join(f"+{name}" for name in PROCESSORS[processor].split())
        with tempfile.TemporaryDirectory() as scratch:
            ours = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
            ours |= {"NUMBA_CACHE_DIR": scratch, _TARGET_VARIABLE: str(root / processor)}
            program = f"import sys; sys.path.insert(0, {str(source)!r}); {code}"
            command = sys.executable, "-B", "-c", program
            subprocess.run(command, env=plain | ours, check=True, capture_output=True)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, *zip(*jobs, strict=True)))
