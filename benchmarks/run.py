"""Run the benchmark, print its tables, and keep its figures for `report.py`."""

import argparse
import json
import os
import platform
import time
from importlib.metadata import version
from pathlib import Path

import batches
import clouds
import drift
import expect
import large
import many
import matrices
import middle
import pairs
import paper
import partial
import patched
import scales
import swap
import wide
from measure import Setting, isolated
from report import table

SECTIONS = {
    section.__name__: section
    for section in (
        *(expect.expect, pairs.against_pot, pairs.small, pairs.start_up),
        *(middle.middle, middle.interfaces, middle.collection_threads),
        *(large.floors_1, large.floors_2, large.threads, large.grids, large.memory),
        *(wide.wide, wide.wide_large, wide.shapes, scales.scales),
        *(clouds.collections, many.two_sample, many.wide_tests, many.ranking),
        *(drift.power, drift.level, drift.drift_speed),
        *(swap.swap, swap.swap_reuse),
        *(matrices.matrices, matrices.assignments, matrices.embeddings),
        *(patched.patched, patched.patched_libraries, patched.sparse),
        *(batches.assignment_calls, batches.batches, batches.line_matching),
        *(paper.figure_5, paper.figure_6),
        *(partial.partial_against_pot, partial.matching, partial.partial_large),
    )
}


def machine() -> list[dict]:
    """Describe the hardware and the software."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.machine()
    )
    libraries = {name: version(name) for name in ("NumPy", "Numba", "SciPy", "POT")}
    return [
        {
            "processor": model,
            "cores": os.cpu_count(),
            "Python": platform.python_version(),
            **libraries,
        }
    ]


def rows_of(name: str, setting: Setting) -> list[dict]:
    """Run one section."""
    return list(SECTIONS[name](setting))


def main() -> None:
    """Run each section in a new process whose BLAS has one thread."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--data", type=Path, help="a folder with the real data")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on all sizes")
    parser.add_argument("--results", type=Path, default=Path("benchmark.json"))
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is named {', '.join(unknown)}")
    for library in "OMP", "OPENBLAS", "MKL":
        os.environ[f"{library}_NUM_THREADS"] = "1"
    results = json.loads(options.results.read_text()) if options.results.exists() else {}
    results["machine"] = machine()
    for name in options.sections or SECTIONS:
        start = time.perf_counter()
        results[name] = isolated(rows_of, name, Setting(options.data, options.scale))
        options.results.write_text(json.dumps(results))
        seconds = time.perf_counter() - start
        print(f"## {name} ({seconds:.0f} s)\n\n{table(results[name])}\n", flush=True)


if __name__ == "__main__":
    main()
