import doctest
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "name",
    [
        "",
        ".dist",
        ".emd",
        ".emd2",
        ".emd2_lazy",
        ".solve",
        ".solve_sample",
        ".solve_batch",
        ".solve_sample_batch",
        ".CostArray",
        ".LazyCost",
        ".LazyCostTensor",
        ".MismatchError",
        ".SparseOTResult",
        ".da.EMDTransport",
        ".partial.partial_wasserstein",
        ".partial.partial_wasserstein2",
        ".partial.partial_wasserstein_lagrange",
        ".lp.free_support_barycenter",
    ],
)
def test_docstring_examples(name):
    if "Tensor" in name:
        pytest.importorskip("torch")
    public = importlib.import_module("dchungarian.pot")
    for part in name.split(".")[1:]:
        public = getattr(public, part)
    test = doctest.DocTestParser().get_doctest(public.__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 0
    assert failed == 0


def test_the_manual_page_makes_no_dense_cost(events):
    page = (ROOT / "docs" / "pot.md").read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert events() == {"ours"}
