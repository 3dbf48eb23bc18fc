"""The rule for the labels of rows: weights beside a cloud, and histograms beside a support."""

from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.compute as pc
import pytest
import xarray as xr
from interfaces import every_interface_with_support

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLAIN = pd.DataFrame({"x": [10, 0], "w": [3, 1]})
INDEXES = {
    "names": ["p", "q"],
    "numbers": [7, 4],
    "dates": pd.to_datetime(["2020-01-02", "2020-01-01"]),
    "pairs": pd.MultiIndex.from_tuples([("u", 1), ("u", 2)]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_weights_with_the_same_labels_in_another_order_are_aligned(index):
    d = PLAIN.set_axis(index)
    assert emd_dc(d[["x"]].sort_values("x"), [[0]], a_weights=d.w) == 7.5
    assert emd_dc([0], d.x, b_weights=d.w.sort_values()) == 7.5
    plan = solve(d[["x"]].sort_values("x"), [[0]], a_weights=d.w).plan
    assert plan.toarray().tolist() == [[0.25], [0.75]]


def test_weights_are_aligned_across_libraries():
    d = PLAIN.set_axis(["p", "q"])
    assert emd_dc(d[["x"]], [0], a_weights=xr.DataArray(d.w.sort_values())) == 7.5
    assert emd_dc(xr.DataArray(d[["x"]]), [0], a_weights=d.w.sort_values()) == 7.5


def test_a_plain_index_goes_by_position_with_a_warning_that_gives_both_readings():
    a, weights = PLAIN[["x"]].sort_values("x"), PLAIN.w
    with pytest.warns(UserWarning, match=r"reindex\(a.index\).*to_numpy\(\)") as caught:
        assert emd_dc(a, [[0]], a_weights=weights) == 2.5
    assert [warning.filename for warning in caught] == [__file__]
    assert emd_dc(a, [[0]], a_weights=weights.reindex(a.index)) == 7.5
    assert emd_dc(a, [[0]], a_weights=weights.to_numpy()) == 2.5
    with pytest.warns(UserWarning, match="plain index"):
        assert emd_dc(PLAIN[["x"]], [[0]], a_weights=weights.sort_values()) == 2.5


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pl.Series])
def test_a_filtered_frame_takes_plain_weights(kind):
    frame = pd.DataFrame({"x": [-1, 10, 0]})
    assert emd_dc(frame[frame.x >= 0], [0], a_weights=kind([3, 1])) == 7.5


def test_labels_that_repeat_go_by_position():
    d = pd.DataFrame({"x": [10, 0, 0], "w": [6, 1, 1]}, ["p", "q", "q"])
    assert emd_dc(d[["x"]], [0], a_weights=d.w) == 7.5
    with pytest.warns(UserWarning, match="cannot be aligned"):
        assert emd_dc(d[["x"]], [0], a_weights=d.w[::-1]) == 1.25


COUNTS = {
    "pandas": lambda values: pd.Series(values).value_counts(),
    "pandas shares": lambda values: pd.Series(values).value_counts(normalize=True),
    "pandas frame": lambda values: pd.DataFrame({"v": values}).value_counts(),
    "pandas, reset": lambda values: pd.Series(values).value_counts().reset_index(),
    "group sizes": lambda values: pd.DataFrame({"v": values}).groupby("v").size(),
    "polars": lambda values: pl.Series(values).value_counts(sort=True),
    "polars sizes": lambda values: pl.DataFrame({"v": values}).group_by("v").len(),
    "arrow": pc.value_counts,
    "counter": Counter,
}


@every_interface_with_support
@pytest.mark.parametrize("count", COUNTS.values(), ids=COUNTS)
def test_counts_go_to_the_values_that_they_count(count, distance):
    assert distance(count([1, 1, 1, 2]), count([2, 2, 2, 1]), support=[1, 2]) == 0.5
    assert distance(count([5, 5, 5, 1]), count([2]), support=[1, 2, 5]) == 2.5


@every_interface_with_support
def test_counts_go_to_the_index_of_the_support(distance):
    towns = pd.DataFrame({"x": [0, 3, 9], "y": [0, 4, 9]}, ["Ax", "Bo", "Cy"])
    a, b = (pd.Series(visits).value_counts() for visits in (["Bo", "Bo", "Bo", "Ax"], ["Ax"]))
    assert distance(a, b, support=towns) == 3.75


@pytest.mark.parametrize("support", [None, "grid"])
def test_counts_without_their_values_get_a_warning(support):
    a, b = pd.Series([1, 1, 5]).value_counts(), pd.Series([2, 2, 9]).value_counts()
    with pytest.warns(UserWarning, match="values as support"):
        emd_dc(a, b, support=support)


def test_a_column_that_is_named_count_is_a_sample():
    counts = pd.DataFrame({"count": [5, 3, 1, 4]})["count"]
    assert emd_dc(counts[:2], counts[2:]) == 1.5


def test_counts_of_rows_go_to_points():
    a = pd.DataFrame({"x": [3, 3, 3, 0], "y": [4, 4, 4, 0]})
    assert emd_dc(a.value_counts(), a[3:].value_counts(), support=[[0, 0], [9, 9], [3, 4]]) == 3.75


@every_interface_with_support
def test_a_plain_index_of_a_histogram_goes_by_position(distance):
    assert distance(pd.Series([1, 0, 0]), pd.Series([0, 1, 0]), support=[2, 0, 1]) == 2


def test_a_counted_value_that_the_support_lacks_is_refused():
    with pytest.raises(ValueError, match="b has the label 7, which is neither"):
        emd_dc([1, 1, 1], pd.Series([1, 7]).value_counts(), support=[1, 2, 3])


def test_labels_that_name_no_points_align_histograms_with_each_other():
    a = pd.Series([3, 1], ["low", "high"])
    assert emd_dc(a, a[::-1], support=[0, 1]) == 0


def test_the_columns_of_a_cross_table_go_to_their_values():
    counts = pd.crosstab(pd.Series(list("uuuuv")), pd.Series([5, 5, 5, 1, 2]))
    assert pairwise_wasserstein(counts, support=[5, 9, 2, 1])[0, 1] == 2.5
    fitted = DCHungarianWasserstein(support=[5, 9, 2, 1]).fit(counts)
    assert fitted.transform(pd.DataFrame({9: [1]})).tolist() == [[5, 7]]
