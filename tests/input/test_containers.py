"""Clouds and collections in the containers that people hold them in."""

import subprocess
import sys
from collections import UserList, deque
from types import MappingProxyType

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from interfaces import every_interface
from oracles import assignment_cost, exactly

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A, B, C = np.random.default_rng(0).normal(size=(3, 6, 2))
CLOUDS = {"u": A, "w": B[:5], "v": C[:4]}
LONG = pd.concat(
    pd.DataFrame({"x": points[:, 0], "g": key, "y": points[:, 1], "n": ord(key)})
    for key, points in CLOUDS.items()
).reset_index(drop=True)
POLARS = pl.DataFrame(LONG.to_dict("list"))

VECTORS = {
    "pandas arrays": lambda points: pd.Series(list(points)),
    "pandas tuples": lambda points: pd.Series(list(map(tuple, points))),
    "pandas frame": lambda points: pd.DataFrame({"embedding": points.tolist()}),
    "polars lists": lambda points: pl.Series(points.tolist()),
    "polars arrays": lambda points: pl.Series(points),
    "polars frame": lambda points: pl.DataFrame({"embedding": points.tolist()}),
    "arrow lists": lambda points: pa.array(points.tolist()),
    "arrow chunks": lambda points: pa.chunked_array([points[:2].tolist(), points[2:].tolist()]),
    "objects": lambda points: pd.Series(list(points)).to_numpy(),
    "deque": deque,
}


@every_interface
@pytest.mark.parametrize("column", VECTORS.values(), ids=VECTORS)
def test_a_column_of_vectors_is_one_cloud(column, distance):
    assert distance(column(A), column(B)) == exactly(assignment_cost(A, B))


@pytest.mark.parametrize("kind", [pd.Series, pl.Series, pa.array])
def test_a_column_of_vectors_names_its_faulty_row(kind):
    with pytest.raises(ValueError, match=r"ragged .row 1"):
        emd_dc(kind([[1.0, 2.0], [3.0]]), B)
    with pytest.raises(ValueError, match=r"missing value.*row 1"):
        emd_dc(kind([[1.0, 2.0], None]), B)


@every_interface
@pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "bfloat16"])
def test_a_tensor_is_its_values(dtype, distance):
    torch = pytest.importorskip("torch")
    a, b = (torch.tensor(x, dtype=getattr(torch, dtype), requires_grad=True) for x in (A, B))
    assert distance(a, list(b * 1)) == exactly(assignment_cost(a.tolist(), b.tolist()))


def test_tensors_as_weights_supports_and_collections():
    torch = pytest.importorskip("torch")
    x, w = (torch.tensor(v, dtype=torch.bfloat16, requires_grad=True) for v in ([10, 0], [3, 1]))
    assert emd_dc(x, [0], a_weights=w) == emd_dc(w, [0, 1], support=x) == 7.5
    batch = torch.tensor(np.array([A, B]), requires_grad=True)
    for call in pairwise_wasserstein, DCHungarianWasserstein().fit_transform:
        assert call(batch)[0, 1] == exactly(assignment_cost(A, B))
        assert call(batch[:, :, 0])[0, 1] == exactly(assignment_cost(A[:, 0], B[:, 0]))


class Indexed:
    """A sequence by the oldest protocol, as PyTorch's data sets are."""

    def __getitem__(self, index):
        return list(CLOUDS.values())[index]


COLLECTIONS = {
    "pandas": (lambda: LONG.drop(columns="n").groupby("g"), "uvw"),
    "pandas, unsorted": (lambda: LONG.drop(columns="n").groupby("g", sort=False), "uwv"),
    "pandas, number key": (lambda: LONG.drop(columns="g").groupby("n"), "uvw"),
    "pandas, two keys": (lambda: LONG.groupby(["g", "n"]), "uvw"),
    "pandas, chosen": (lambda: LONG.groupby("g")[["x", "y"]], "uvw"),
    "pandas, level": (lambda: LONG.set_index("g")[["x", "y"]].groupby(level=0), "uvw"),
    "pandas, outer key": (lambda: LONG[["x", "y"]].groupby(LONG.n), "uvw"),
    "pandas, keys kept": (lambda: LONG.drop(columns="g").groupby("n", as_index=False), "uvw"),
    "polars": (lambda: POLARS.drop("n").group_by("g"), "uwv"),
    "polars, two keys": (lambda: POLARS.group_by("g", pl.col("n"), maintain_order=True), "uwv"),
    "xarray": (lambda: LONG.set_index("g")[["x", "y"]].to_xarray().groupby("g"), "uvw"),
    "dict": (lambda: CLOUDS, "uwv"),
    "mapping": (lambda: MappingProxyType(CLOUDS), "uwv"),
    "items": (CLOUDS.items, "uwv"),
    "listed groups": (lambda: list(LONG.groupby("g")[["x", "y"]]), "uvw"),
    "values": (CLOUDS.values, "uwv"),
    "deque": (lambda: deque(CLOUDS.values()), "uwv"),
    "user list": (lambda: UserList(CLOUDS.values()), "uwv"),
    "generator": (lambda: iter(CLOUDS.values()), "uwv"),
    "indexed": (Indexed, "uwv"),
    "series": (lambda: pd.Series(CLOUDS), "uwv"),
    "polars lists": (lambda: pl.Series([cloud.tolist() for cloud in CLOUDS.values()]), "uwv"),
}


@pytest.mark.parametrize(("make", "order"), COLLECTIONS.values(), ids=COLLECTIONS)
def test_a_collection_comes_in_its_own_order_without_its_keys(make, order):
    wanted = [[emd_dc(CLOUDS[row], CLOUDS[column]) for column in order] for row in order]
    np.testing.assert_allclose(pairwise_wasserstein(make()), wanted, rtol=1e-12)
    found = DCHungarianWasserstein().fit(make()).transform(make())
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


def test_groups_of_one_column_and_groups_with_masses():
    long = pd.DataFrame({"g": [1, 1, 2], "x": [10, 0, 0], "w": [3, 1, 5]})
    assert pairwise_wasserstein(long.groupby("g").x)[0, 1] == 5
    assert pairwise_wasserstein(long.groupby("g"), weighted=True)[0, 1] == 7.5


@pytest.mark.parametrize("groups", [LONG.groupby("g"), POLARS.group_by("g")], ids=["pd", "pl"])
def test_groups_are_not_one_cloud(groups):
    with pytest.raises(TypeError, match=r"a is a groupby.*pairwise_wasserstein"):
        emd_dc(groups, A)


def test_an_error_names_the_group():
    with pytest.raises(ValueError, match=r"cloud 2 \('w'\) of X contains NaN"):
        pairwise_wasserstein(LONG.assign(x=LONG.x.mask(LONG.g == "w")).groupby("g"))


def test_groups_that_still_hold_their_key_get_a_warning():
    with pytest.warns(UserWarning, match="column 'n' .* holds that cloud's key"):
        pairwise_wasserstein(dict(list(LONG.drop(columns="g").groupby("n"))))


def test_a_labelled_stack_of_clouds_is_aligned():
    stack = xr.DataArray([A, B], {"axis": ["x", "y"]}, ("cloud", "point", "axis"))
    found = pairwise_wasserstein(stack, stack.sel(axis=["y", "x"]))
    np.testing.assert_allclose(found, pairwise_wasserstein([A, B]), rtol=1e-12)


def test_plain_arrays_import_no_optional_library():
    script = (
        "import sys, dchungarian as d; d.emd_dc([[0, 0], [1, 0]], [[1, 2], [0, 2]]);"
        "print({'narwhals', 'pandas', 'polars', 'pyarrow', 'torch', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
