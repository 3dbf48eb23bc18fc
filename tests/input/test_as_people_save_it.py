"""Names and numbers that files and other libraries have changed on the way."""

import sys
import tracemalloc
from types import ModuleType

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from dchungarian import emd_dc, linear_sum_assignment, paired_wasserstein


@pytest.mark.parametrize("names", [("x", "y"), ("Y", "X"), ("pickup_x", "pickup_y")])
def test_x_and_y_are_no_angles(names):
    table = pd.DataFrame([[0.1, 0.2]], columns=names)
    with pytest.raises(ValueError, match="name them 'lat' and 'lon'"):
        emd_dc(table, table, metric="haversine")


@pytest.mark.parametrize("names", [(2020, 2021), (0.5, 1.0), (("a", 1), ("a", 2))])
def test_names_that_became_text(names):
    x = pd.DataFrame(dict(zip(names, [[0.0, 1], [10.0, 20]], strict=True)))
    assert emd_dc(x, pa.table(x[list(names[::-1])])) == 0


@pytest.mark.parametrize(("whole", "decimals"), [(1, 2), (1, 3), (1, 5), (100, 1)])
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_rounded_shares_gain_no_axis(whole, decimals, dtype):
    rng = np.random.default_rng(0)
    a, b = (rng.dirichlet(x, 200) * whole for x in ([2, 3, 4], [3, 3, 4]))
    found = emd_dc(*(x.round(decimals).astype(dtype) for x in (a, b)), metric="mahalanobis")
    assert found == pytest.approx(emd_dc(a[:, 1:], b[:, 1:], metric="mahalanobis"), rel=0.02)


@pytest.mark.parametrize("container", [np.asarray, list])
def test_too_many_points_are_refused_before_any_copy(container):
    clouds = container(np.broadcast_to(0.0, (2, 100_000_001, 2)))
    tracemalloc.start()
    with pytest.raises(ValueError, match="the limit is"):
        paired_wasserstein(clouds, clouds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


def test_an_old_optional_library_breaks_nothing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", ModuleType("pyarrow"))
    assert linear_sum_assignment(np.eye(2, dtype=int))[1].tolist() == [1, 0]
