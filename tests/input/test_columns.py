"""The rule for the names of columns, in every library and through every interface."""

from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from interfaces import every_interface
from oracles import assignment_cost, costs_of, exactly
from scipy.optimize import linear_sum_assignment

from dchungarian import DCHungarianWasserstein, emd_dc, match, pairwise_wasserstein

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A, B = np.random.default_rng(0).normal([0.7, -1.2], 0.05, (2, 12, 2))
FLAT, ROUND = assignment_cost(A, B), assignment_cost(A, B, metric="haversine")


def _rows(columns):
    return list(zip(*columns.values(), strict=True))


TABLES = {
    "pandas": pd.DataFrame,
    "pandas, nullable": lambda c: pd.DataFrame(c, dtype="Float64"),
    "pandas on arrow": lambda c: pd.DataFrame(c, dtype="float64[pyarrow]"),
    "polars": pl.DataFrame,
    "polars, lazy": pl.LazyFrame,
    "polars structs": lambda c: pl.DataFrame(c).to_struct(),
    "arrow table": pa.table,
    "arrow batch": pa.record_batch,
    "arrow structs": lambda c: pa.StructArray.from_arrays(list(c.values()), list(c)),
    "structured": lambda c: np.array(_rows(c), [(name, float) for name in c]),
    "xarray": lambda c: xr.DataArray(_rows(c), {"axis": list(c)}, ("point", "axis")),
    "dataset": lambda c: xr.Dataset({name: ("point", cells) for name, cells in c.items()}),
    "dict": dict,
    "dicts": lambda c: [dict(zip(c, row, strict=True)) for row in _rows(c)],
    "rows of a frame": lambda c: [row for _, row in pd.DataFrame(c).iterrows()],
    "named tuples": lambda c: list(map(namedtuple("Point", c)._make, _rows(c))),
}


def table(points, names, kind=pd.DataFrame):
    return kind(dict(zip(names, points.T, strict=True)))


@every_interface
@pytest.mark.parametrize("kind", TABLES.values(), ids=TABLES)
def test_the_same_names_in_another_order_are_aligned(kind, distance):
    b = table(B[:, ::-1], "YX", kind)
    assert distance(table(A, "xy"), b) == exactly(FLAT)
    assert distance(b, table(A, "xy", kind)) == exactly(FLAT)


@every_interface
@pytest.mark.parametrize("names", [["Y", "X"], ["y ", "x"], ["\ty", " X "]])
def test_case_and_outer_blanks_do_not_count(names, distance):
    assert distance(table(A, "xy"), table(A[:, ::-1], names)) == 0


def test_names_that_differ_only_in_case_stay_apart():
    assert emd_dc(table(A, "xX"), table(A[:, ::-1], "Xx")) == 0


def test_a_flattened_cloud_with_named_entries_is_aligned():
    row = pd.Series([0, 1, 5, 7], ["x0", "y0", "x1", "y1"])
    assert emd_dc(row, row[::-1], dim=2) == 0
    assert not pairwise_wasserstein([row, row[::-1]], dim=2).any()


def test_the_dimensions_of_xarray_are_aligned():
    a = table(A, "xy", TABLES["xarray"])
    assert emd_dc(a, a.T) == 0


@every_interface
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_name_in_two_places_that_cannot_be_aligned_is_refused(kind, distance):
    with pytest.raises(ValueError, match=r"\['lng', 'lat'\].*\['lat', 'lon'\].*rename"):
        distance(table(A, ["lat", "lon"], kind), table(A[:, ::-1], ["lng", "lat"], kind))


@every_interface
@pytest.mark.parametrize(
    "names", [["dropoff_lat", "dropoff_lon"], ["pickup_lat", "other"], [0, 1], None]
)
def test_unrelated_names_go_by_position(names, distance):
    b = B if names is None else table(B, names)
    assert distance(table(A, ["pickup_lat", "pickup_lon"]), b) == exactly(FLAT)


def test_a_latitude_meets_a_latitude():
    a, b = table(A, ["from_lat", "from_lon"]), table(B[:, ::-1], ["to_lon", "to_lat"])
    assert emd_dc(a, b) == exactly(FLAT)


def test_names_are_aligned_across_clouds_that_have_none():
    found = pairwise_wasserstein([A, table(A, "xy"), table(A, "uv"), table(A[:, ::-1], "yx")])
    assert not found.any()


@every_interface
@pytest.mark.parametrize(
    "names",
    [
        ["lon", "lat"],
        ["lng", "lat"],
        ["Long", "LAT"],
        ["longitude", "latitude"],
        ["pickup_longitude", "pickup_latitude"],
        ["start lng", "start lat"],
        ["decimalLongitude", "decimalLatitude"],
        ["lon_rad", "lat_rad"],
    ],
    ids="/".join,
)
def test_on_the_sphere_the_names_win(names, distance):
    a = table(A[:, ::-1], names)
    for b in B, table(B[:, ::-1], names, pl.DataFrame), table(B, ["lat", "lon"], pa.table):
        assert distance(a, b, metric="haversine") == exactly(ROUND)


def test_on_the_sphere_other_names_leave_latitude_first():
    a, b = table(A, ["along", "flat"]), table(B, ["along", "flat"])
    assert emd_dc(a, b, metric="haversine") == exactly(ROUND)
    with pytest.raises(ValueError, match="a latitude and a longitude"):
        emd_dc(table(A, ["from_lat", "to_lat"]), b, metric="haversine")


def test_on_the_sphere_the_names_of_a_support_and_beside_a_mass_win():
    sides = np.repeat(np.eye(2), len(A), axis=1)
    support = table(np.r_[A, B][:, ::-1], ["lon", "lat"])
    assert emd_dc(*sides, support=support, metric="haversine") == exactly(ROUND)
    clouds = [table(side[:, ::-1], ["lon", "lat"]).assign(mass=2.0) for side in (A, B)]
    assert pairwise_wasserstein(clouds, weighted=True, metric="haversine")[0, 1] == exactly(ROUND)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("options", [{"dim": 2}, {"support": [0, 1, 3, 7]}, {"support": "grid"}])
def test_the_header_of_a_table_of_clouds_is_aligned(options, kind):
    rows = np.random.default_rng(0).random((5, 4))
    x, y = table(rows, "abcd", kind), table(rows[:, [1, 2, 0, 3]], "BCAD", kind)
    wanted = pairwise_wasserstein(rows, **options)
    np.testing.assert_allclose(pairwise_wasserstein(x, y, **options), wanted, atol=1e-15)
    found = DCHungarianWasserstein(**options).fit(x).transform(y)
    np.testing.assert_allclose(found, wanted, atol=1e-15)


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
@pytest.mark.parametrize("kind", TABLES.values(), ids=TABLES)
def test_a_matching_follows_the_names(kind, metric):
    a, b = table(A[:9], ["lat", "lon"]), table(B[:, ::-1], ["Lon", "Lat"], kind)
    wanted = linear_sum_assignment(costs_of(A[:9], B, metric=metric))
    np.testing.assert_array_equal(match(a, b, metric=metric), wanted)
    assert match(a[:0], b, metric=metric)[0].size == 0


def test_a_share_of_the_mass_follows_the_names():
    assert emd_dc(table(A, "xy"), table(B[:, ::-1], "YX"), mass=0.5) == emd_dc(A, B, mass=0.5)
