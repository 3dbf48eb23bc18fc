"""Run a script or a module, unedited, with every exact solve inside POT on dchungarian's solver."""

import argparse
import runpy
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType


def _patch() -> None:
    import_module("dchungarian.pot._patch").set_patched(True)


class _PatchOnImport(SourceFileLoader):
    """Finds and loads POT as usual, and then patches it."""

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == "ot" else None
        if spec is not None and spec.origin is not None:
            spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _patch()


def _run_script(script: Path) -> None:
    """Run a file. `runpy` would make `sys.argv[0]` and `__file__` the same, as Python does not."""
    main = sys.modules["__main__"] = ModuleType("__main__")
    main.__file__ = str(script.absolute())
    exec(compile(script.read_bytes(), main.__file__, "exec"), vars(main))


def main() -> None:
    """Patch POT, and hand over to the program as Python itself would."""
    usage = "python -m dchungarian.pot (script.py | -m module) [argument ...]"
    parser, words = argparse.ArgumentParser(usage=usage, description=__doc__), sys.argv[1:]
    is_module = words[:1] == ["-m"]
    if len(words) == is_module or words[is_module].startswith("-"):
        parser.parse_args(words[is_module:][:1])
        parser.error("name a script, or a module after -m")
    sys.argv = words[is_module:]
    if not (is_module or Path(sys.argv[0]).exists()):
        parser.error(f"there is no file {sys.argv[0]!r}")
    if "ot" in sys.modules:
        _patch()
    else:
        del sys.modules["dchungarian.pot"], sys.modules["dchungarian"].pot
        sys.meta_path.insert(0, _PatchOnImport)
    if is_module:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        return
    script = Path(sys.argv[0])
    if not sys.flags.safe_path:
        sys.path[0] = str(script.resolve().parent)
    if script.is_dir() or script.suffix in (".zip", ".pyz", ".pyc"):
        runpy.run_path(str(script.absolute()), run_name="__main__")
    else:
        _run_script(script)


if __name__ == "__main__":
    main()
