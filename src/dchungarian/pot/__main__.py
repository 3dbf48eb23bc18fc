"""Run a script or a module, unedited, with every exact solve inside POT on dchungarian's solver."""

import argparse
import runpy
import sys
from pathlib import Path

from ._patch import set_patched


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
    set_patched(True)
    if is_module:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    else:
        if not sys.flags.safe_path:
            sys.path[0] = str(Path(sys.argv[0]).resolve().parent)
        runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    main()
