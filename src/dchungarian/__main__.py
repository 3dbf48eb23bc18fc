"""Compile every kernel for this machine, ahead of its first use."""

import argparse
import time

from ._core.runtime import shipped
from ._core.runtime.notice import NOTICE
from ._core.warm_up import JOBS


def main() -> None:
    """Run the command."""
    argparse.ArgumentParser("python -m dchungarian", description=__doc__).parse_args()
    NOTICE.is_due, shipped.is_wanted, start = False, False, time.perf_counter()
    print("Compiling dchungarian's kernels, or finding them in the cache ...", flush=True)
    for job in JOBS:
        job()
    print(f"Done in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
