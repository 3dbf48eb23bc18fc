"""What the hot loops compile to."""

import re

import numba
import numpy as np
import pytest
from oracles import clouds
from stored_costs import solve_matrix

from dchungarian import emd_dc
from dchungarian._core.pricing.matrix import lines, scans
from dchungarian._core.pricing.scan.search import scan_groups
from dchungarian._core.pricing.tree.search import descend
from dchungarian._core.solvers import dense_hungarian as dense
from dchungarian._core.solvers import ties
from dchungarian._core.solvers.hungarian import search
from dchungarian._core.solvers.simplex import pivot_rule

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def compiled_code(kernel):
    """Compile a kernel afresh for the types that solving uses, since cached code cannot be read."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    signature = kernel.signatures[0]
    fresh.compile(signature)
    name = fresh.overloads[signature].fndesc.llvm_func_name
    code = fresh.inspect_llvm(signature)
    # Leave out the wrapper through which Python calls it.
    return "".join(
        body
        for body in re.findall(r"^define .*?^}", code, re.M | re.S)
        if "cpython" not in body.split("(")[0]
    ), name


@pytest.mark.parametrize(
    "kernel",
    [descend, search.conquer, pivot_rule.pivot_on_lists],
    ids=["leaves", "search", "pivots"],
)
def test_vectors_and_no_memory_management(kernel):
    a, b = clouds("like", 700, 700, 2)
    emd_dc(a, b)
    emd_dc(a, b[1:])
    code, name = compiled_code(kernel)
    assert name in code
    assert re.search(r"fcmp \w+ <8 x double>", code)
    assert "NRT_" not in code


def test_the_dense_search_too():
    work = np.zeros((7, 8))
    types = tuple(map(numba.typeof, (work, work, np.zeros((3, 8), np.intp))))
    dense._match.compile(types)
    code = dense._match.inspect_llvm(types)
    assert re.search(r"fcmp \w+ <8 x double>", code)
    assert "NRT_" not in code


@pytest.mark.parametrize(
    "kernel",
    [
        *(lines.survey, scans.scan_along, scans.scan_across, ties.match_lines),
    ],
    ids=lambda kernel: kernel.__name__,
)
def test_scans_read_and_compare_eight_entries_at_once(kernel):
    a, b = clouds("like", 700, 700, 40)
    for costs in a @ b.T, a @ b[1:].T:
        solve_matrix(costs, None, None)
    code, _ = compiled_code(kernel)
    assert re.search(r"load <8 x (double|float)>", code)
    assert re.search(r"fcmp \w+ <8 x double>", code)
    assert "NRT_" not in code


def test_the_scan_multiplies_vectors_of_float32():
    emd_dc(*clouds("like", 700, 700, 40))
    code, _ = compiled_code(scan_groups)
    assert re.search(r"fmuladd.v(16|32)f32", code)
    assert "NRT_" not in code
