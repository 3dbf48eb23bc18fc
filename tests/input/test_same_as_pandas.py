"""Every container of the same data gives the answer, or the error, that pandas gives."""

import re

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dchungarian import emd_dc, pairwise_wasserstein

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def arrow_with(frame, change):
    return pa.table({name: change(pa.array(column)) for name, column in frame.items()})


def dictionaries(frame):
    return arrow_with(frame, lambda column: pa.chunked_array([column.dictionary_encode()]))


SINGLE = {
    "nullable": lambda f: f.astype("Float64"),
    "categories": lambda f: f.astype("category"),
    "pandas on arrow": lambda f: dictionaries(f).to_pandas(types_mapper=pd.ArrowDtype),
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow, named index": lambda f: pa.table(f.rename_axis("row")),
    "arrow dictionaries": dictionaries,
    "arrow chunks": lambda f: arrow_with(f, lambda c: pa.chunked_array([c[:1], c[1:]])),
    "arrow records": lambda f: dictionaries(f).to_struct_array(),
    "polars": pl.from_pandas,
    "polars from arrow": lambda f: pl.from_arrow(pa.table(f)),
    "polars lazy": lambda f: pl.from_pandas(f).lazy(),
    "polars records": lambda f: pl.from_pandas(f).to_struct(),
    "narwhals": lambda f: nw.from_native(pa.table(f.rename_axis("row"))),
    "xarray": lambda f: f.to_xarray(),
    "structured": lambda f: f.to_records(index=False),
    "dict": lambda f: f.to_dict("list"),
    "records": lambda f: f.to_dict("records"),
}
GROUPED = {
    "polars": lambda f: pl.from_pandas(f).group_by("k"),
    "polars, renamed": lambda f: pl.from_pandas(f).group_by(z=pl.col("k")),
    "polars, by position": lambda f: pl.from_pandas(f).group_by(pl.nth(-1).alias("z")),
    "polars, the first": lambda f: pl.from_pandas(f[["k", *f.columns[:-1]]]).group_by(z=pl.nth(0)),
    "polars, by type": lambda f: pl.from_pandas(f).group_by(pl.selectors.integer()),
    "polars, all others": lambda f: pl.from_pandas(f).group_by(pl.exclude("x", "y")),
    "polars, as text": lambda f: pl.from_pandas(f).group_by(pl.col("k").cast(str)),
    "polars windows": lambda f: pl.from_pandas(f).group_by_dynamic("k", every="1i"),
    "xarray": lambda f: f.to_xarray().groupby("k"),
    "arrow tables": lambda f: {k: pa.table(g.drop(columns="k")) for k, g in f.groupby("k")},
}


@st.composite
def frames(draw):
    size, names = draw(st.integers(1, 5)), draw(st.sampled_from(["x", "xy", "yx"]))
    values = st.sampled_from([*range(-8, 9), 0.5, 2.25, np.nan, np.inf])
    columns = {name: draw(st.lists(values, min_size=size, max_size=size)) for name in names}
    index = draw(st.lists(st.integers(0, 99), min_size=size, max_size=size, unique=True))
    return pd.DataFrame(columns, index, dtype=float)


def outcome(call, *data):
    try:
        return np.asarray(call(*data)).tolist()
    except (TypeError, ValueError) as error:
        return type(error), re.sub(r" \(\S+\) of X", " of X", str(error))  # Keys print differently.


@settings(max_examples=settings().max_examples // 3)
@given(frames())
def test_one_cloud(frame):
    other = pd.DataFrame({"x": [1, 4], "y": [-20, 3]})[sorted(frame)]
    wanted = outcome(emd_dc, other, frame)
    for name, convert in SINGLE.items():
        assert outcome(emd_dc, other, convert(frame)) == wanted, name


@settings(max_examples=settings().max_examples // 3)
@given(frames(), st.lists(st.sampled_from([10, 20, 70]), min_size=5, max_size=5))
def test_groups(frame, keys):
    frame = frame.assign(k=sorted(keys[: len(frame)]))
    wanted = outcome(pairwise_wasserstein, frame.groupby("k"))
    for name, group in GROUPED.items():
        assert outcome(pairwise_wasserstein, group(frame)) == wanted, name


def test_windows_lose_their_time_and_their_keys():
    table = pl.DataFrame({"t": [0, 1, 2, 3], "g": [5, 5, 7, 7], "x": [0, 2, 4, 8]})
    windows = table.drop("g").rolling("t", period="2i")
    assert pairwise_wasserstein(windows)[0].tolist() == [0, 1, 3, 6]
    dated = table.with_columns(pl.col("t").cast(pl.Date))
    assert pairwise_wasserstein(dated.group_by_dynamic("t", every="1y", group_by="g"))[0, 1] == 5
    for key in "g", pl.exclude("t", "x"):
        windows = table.rolling("t", period="2i", group_by=key)
        assert pairwise_wasserstein(windows)[0].tolist() == [0, 1, 4, 6]
        windows = table.group_by_dynamic("t", every="9i", group_by=key)
        assert pairwise_wasserstein(windows)[0].tolist() == [0, 5]


def test_a_column_stays_if_the_key_is_only_computed_from_it():
    table = pd.DataFrame({"x": [-3, 7]})
    assert pairwise_wasserstein(pl.from_pandas(table).group_by(pl.col("x") > 0))[0, 1] == 10
    assert pairwise_wasserstein(table.to_xarray().groupby_bins("x", 2))[0, 1] == 10


def test_a_column_that_repeats_the_key_gets_a_warning():
    table = pd.DataFrame({"k": [0, 0, 10], "x": 1})
    for groups in table.groupby(table.k.to_numpy()), pl.from_pandas(table).group_by(-pl.col("k")):
        with pytest.warns(UserWarning, match="column 'k'"):
            assert pairwise_wasserstein(groups)[0, 1] == 10


def test_a_null_in_a_dictionary_is_missing_in_every_role():
    column = pa.table(pd.DataFrame({"x": pd.Categorical([1, None, 3])}))["x"]
    for a, b, options in [
        (column, [0], {}),
        ([column], [[0, 0, 0]], {}),
        ([1, 2, 3], [0], {"a_weights": column}),
        (pa.table({"v": [0, 1, 2], "count": column}), [1, 1, 1], {"support": [0, 1, 2]}),
    ]:
        with pytest.raises(ValueError, match="missing value"):
            emd_dc(a, b, **options)


def test_a_stored_index_labels_the_rows():
    frame, weights = pd.DataFrame({"x": [10.0, 0]}, ["far", "near"]), {"near": 1, "far": 3}
    assert emd_dc(pa.table(frame), [0], a_weights=pd.Series(weights)) == 7.5
    assert emd_dc(pa.table(frame.set_index("x")), [0]) == 5


def test_periods_are_not_their_storage():
    with pytest.raises(TypeError, match=r"column 'x'.*Period"):
        emd_dc(pa.table(pd.DataFrame({"x": pd.period_range("2020", periods=2)})), [0])


@pytest.mark.parametrize("axes", [None, [1, 0, 2], [1, 2, 0]])
def test_tensors_keep_their_shape(axes):
    stored = np.random.default_rng(0).random((2, 2, 3, 4))
    kind = pa.fixed_shape_tensor(pa.float64(), (2, 3, 4), permutation=axes)
    column = kind.wrap_array(pa.array(stored.reshape(2, -1).tolist(), kind.storage_type))
    volumes = [volume.transpose(axes or [0, 1, 2]) for volume in stored]
    wanted = pairwise_wasserstein(volumes, support="grid")
    table = pa.table({"volume": column})
    for data in column, table, list(column), table.to_pandas(types_mapper=pd.ArrowDtype):
        np.testing.assert_array_equal(pairwise_wasserstein(data, volumes, support="grid"), wanted)
    with pytest.raises(ValueError, match=r"cloud 1 .*missing value"):
        pairwise_wasserstein(column.take([0, None]), support="grid")


def test_unknown_containers_are_named():
    class Sheet:
        columns = "y", "x"

        def __array__(self, dtype=None, copy=None):
            return np.array([[3, 4]])

    with pytest.warns(UserWarning, match="Sheet .* by position"):
        assert emd_dc(Sheet(), [[0, 0]]) == 5
    with pytest.raises(TypeError, match="its type is RecordBatchReader"):
        emd_dc(pa.table({"x": [1]}).to_reader(), [0])
