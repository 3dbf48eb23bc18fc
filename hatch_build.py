"""Compile the kernels into the wheel. `_core/runtime/shipped.py` is the mechanism."""

import os
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Set this variable to anything, and the wheel is plain Python that compiles on first use.
OFF = "DCHUNGARIAN_PLAIN_WHEEL"


def compile_into(folder: Path, source: Path) -> None:
    """Compile all kernels for the most portable processor, and some for any faster one."""
    sys.dont_write_bytecode, os.environ["NUMBA_CACHE_DIR"] = True, str(folder.parent / "cache")
    sys.path.insert(0, str(source))
    from dchungarian._core.runtime import shipped
    from dchungarian._core.warm_up import JOBS, WIDE_JOBS

    *faster, portable = shipped.PROCESSORS
    # Running a job needs that processor's features on this machine.
    faster = [
        name for name in faster if set(shipped.PROCESSORS[name].split()) <= shipped.cpu_features()
    ]
    pairs = [*((portable, job) for job in JOBS), *product(faster, WIDE_JOBS)]
    jobs = [
        (name, f"from {job.__module__} import {job.__name__} as job; job()") for name, job in pairs
    ]
    shipped.build(folder, jobs, source)


class CompileKernels(BuildHookInterface):
    """Adds the compiled kernels to a wheel, unless it is an editable one."""

    def dependencies(self) -> list[str]:
        """Ask for what the kernels import, in the versions that the package itself accepts."""
        needs = self.metadata.core.dependencies
        return [] if os.environ.get(OFF) else [x for x in needs if x.startswith(("numba", "numpy"))]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile, and tag the wheel for this Python and platform. On failure, leave it plain."""
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get(OFF):
            return
        folder = Path(self._scratch.name, "_compiled")
        try:
            compile_into(folder, Path(self.root, "src"))
        except Exception as error:
            details = (getattr(error, "stderr", None) or b"").decode(errors="replace")[-2000:]
            message = f"the kernels will compile on first use, since the build failed to: {error!r}"
            warnings.warn(f"{message}\n{details}", stacklevel=1)
            return
        build_data["force_include"][str(folder)] = f"dchungarian/{folder.name}"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, *_: Any) -> None:
        """Remove the compiled files, which are now in the wheel."""
        self._scratch.cleanup()
