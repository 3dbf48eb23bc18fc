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
from dchungarian._core.runtime import simd
from dchungarian._core.runtime.simd_llvm import SINGLES_WIDTH
from dchungarian._core.solvers import dense_hungarian as dense
from dchungarian._core.solvers import easy_matching, sinkhorn
from dchungarian._core.solvers.hungarian import search
from dchungarian._core.solvers.simplex import pivot_rule

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def compiled_code(pytestconfig):
    """Keep a kernel's code between runs. Its qualified name holds a hash of all its sources."""

    def code_of(kernel):
        key = f"llvm/{numba.__version__}/{kernel.py_func.__qualname__}"
        if pytestconfig.cache.get(key, None) is None:
            pytestconfig.cache.set(key, compiled_afresh(kernel))
        return pytestconfig.cache.get(key, None)

    return code_of


def compiled_afresh(kernel):
    """Compile a kernel for the types that solving uses, since Numba's cached code is unreadable."""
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
def test_vectors_and_no_memory_management(kernel, compiled_code):
    a, b = clouds("like", 700, 700, 2)
    emd_dc(a, b)
    emd_dc(a, b[1:])
    code, name = compiled_code(kernel)
    assert name in code
    assert re.search(r"fcmp \w+ <8 x double>", code)
    assert "NRT_" not in code


def test_the_dense_search_and_its_start_too():
    work, links = np.zeros((7, 8)), np.zeros((3, 8), np.intp)
    rough = work.astype(np.float32)
    for function, arguments, vector in (
        (dense.search_from, (0, work, None, work, links), "8 x double"),
        (sinkhorn._balance, (rough, rough, rough.view(np.int32), rough, 0.1), "16 x float"),
    ):
        types = tuple(map(numba.typeof, arguments))
        function.compile(types)
        code = function.inspect_llvm(types)
        assert re.search(rf"fcmp \w+ <{vector}>", code)
        assert "NRT_" not in code


def test_the_quick_root_keeps_to_its_bounds():
    @numba.njit
    def take_roots(values, roots):
        for start in range(0, values.size, SINGLES_WIDTH):
            simd.store(roots, start, simd.low_root(simd.load_singles(values, start)))

    # Every float32 from 1 to 4, and a sample of all the others from zero to the largest.
    bits = np.r_[0x3F800000:0x40800000, np.linspace(0, 0x7F7FFFFF, 1 << 16).astype(int)]
    values = bits.astype(np.uint32).view(np.float32)
    take_roots(values, roots := np.empty_like(values))
    exact = np.sqrt(values, dtype=float)
    assert (roots <= exact * (1 + 2.0**-24)).all()
    assert (roots >= exact * (1 - 2.0**-24 - 2.0**-27) - 2.0**-60).all()


@pytest.mark.parametrize(
    "kernel",
    [
        *(lines.survey, scans.scan_along, scans.scan_across, easy_matching.match_lines),
    ],
    ids=lambda kernel: kernel.__name__,
)
def test_scans_read_and_compare_eight_entries_at_once(kernel, compiled_code):
    a, b = clouds("like", 700, 700, 40)
    for costs in a @ b.T, a @ b[1:].T:
        solve_matrix(costs, None, None)
    code, _ = compiled_code(kernel)
    assert re.search(r"load <8 x (double|float)>", code)
    assert re.search(r"fcmp \w+ <8 x double>", code)
    assert "NRT_" not in code


def test_the_scan_multiplies_vectors_of_float32(compiled_code):
    emd_dc(*clouds("like", 700, 700, 40))
    code, _ = compiled_code(scan_groups)
    assert re.search(r"fmuladd.v(16|32)f32", code)
    assert "NRT_" not in code
