"""Tables as people hold them get the right answer from both two-sample tests."""

import io
from functools import partial

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from sklearn.preprocessing import OneHotEncoder

from dchungarian import drift_test, wasserstein_test

by_distance = partial(wasserstein_test, preprocess="auto", n_resamples=99, rng=0)
by_views = partial(drift_test, n_resamples=99, rng=0)
both = pytest.mark.parametrize("test", [by_distance, by_views], ids=["distance", "views"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@both
@pytest.mark.parametrize(
    ("first", "second"),
    [(0.3, np.float32(0.3)), (0.3, float(np.float32(0.3))), (0.3, 0.1 + 0.2), ("é", "é".encode())],
)
def test_rounding_is_no_change(test, first, second):
    x, y = (pd.DataFrame({"fee": fee, "v": np.arange(50.0)}) for fee in (first, second))
    assert test(x, y).pvalue == 1


@both
def test_rounding_hides_no_change(test, rng):
    x, y = (
        pd.DataFrame({"fee": 0.3 * (rng.random(200) < 0.9), "v": rng.normal(shift, size=200)})
        for shift in (0, 2)
    )
    assert test(x, y.astype("float32")).pvalue == 0.01


@both
@pytest.mark.parametrize("kind", ["cell", "tail"])
def test_far_values_hide_no_change(test, kind, rng):
    x, y = rng.normal(size=(400, 2)), rng.normal([1.5, 0], size=(100, 2))
    if kind == "cell":
        y[0, 1] = 999
    else:
        x[:, 1], y[:, 1] = np.exp(3 * x[:, 1]), np.exp(3 * y[:, 1])
    assert test(x, y).pvalue == 0.01


@both
def test_rarer_levels_hide_no_change(test):
    common = [f"common {k}" for k in range(19)] * 21
    x, y = ({"a": common + [f"{age} {k}" for k in range(10)] * 20} for age in ("old", "new"))
    assert test(x, y).pvalue == 0.01


@pytest.mark.parametrize("name", ["id", "Unnamed: 0", "n"])
def test_a_row_number_is_an_identifier(name, rng):
    table = pd.DataFrame({name: range(400), "v": rng.normal(size=400)})
    assert by_views(table[:200], table[200:]).ignored == {name: "a row number"}
    with pytest.raises(ValueError, match=f"column '{name}' .* row number"):
        by_distance(table[:200], table[200:])


@both
@pytest.mark.parametrize("kind", [int, float])
def test_a_sorted_measurement_is_data(test, kind, rng):
    size = np.sort(rng.normal(0, 1e6, 400)).astype(kind)
    table = pd.DataFrame({"size": size, "v": rng.normal(size=400)})
    assert test(table[:200], table[200:]).pvalue == 0.01


@pytest.mark.parametrize("blank", [" ", "?", '""'])
def test_a_blank_cell_is_a_missing_number(blank, rng):
    amounts = rng.normal(50, 9, 80).round(2)
    text = "\n".join(["amount,k", f"{blank},1", *(f"{x},1" for x in amounts[1:])])
    read = pd.read_csv(io.StringIO(text), keep_default_na=False)
    clean = pd.DataFrame({"amount": np.r_[np.nan, amounts[1:]], "k": 1})
    assert by_distance(read[:40], clean[40:]) == pytest.approx(by_distance(clean[:40], clean[40:]))
    assert by_views(read[:40], clean[40:]).by_column == by_views(clean[:40], clean[40:]).by_column


def test_one_error_names_every_bad_column():
    days = pd.date_range("2024-01-01", periods=30)
    table = pd.DataFrame({"from": days, "to": days, "key": [f"k{k}" for k in range(30)], "v": 1})
    with pytest.raises(ValueError, match=r"(?s)'from'.*'to'.*'key'"):
        by_distance(table, table)
    assert list(by_views(table, table).ignored) == ["from", "to", "key", "v"]


@both
@pytest.mark.parametrize("container", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_durations_keep_their_digits(test, container):
    x, y = (container({"wait": np.arange(at, at + 40).astype("m8[ns]")}) for at in (100, 800))
    assert test(x, y).pvalue == 0.01


def test_a_type_is_not_read_as_its_storage(rng):
    months = pa.table(pd.DataFrame({"m": pd.period_range("2024-01", periods=9, freq="M"), "v": 1}))
    assert by_views(months, months).ignored["m"] == "a date or time"
    x, y = (pd.DataFrame({"band": pd.cut(rng.random(50), [0, 0.3, 0.5, 1])}) for _ in "xy")
    expected = by_distance(x, y).statistic
    assert by_distance(pa.table(x), pa.table(y)).statistic == expected
    codes = (pd.Series(t["band"].cat.codes, dtype="category") for t in (x, y))
    series = (nw.from_native(column, series_only=True) for column in codes)
    assert by_distance(*series).statistic == expected
    x, y = (t.astype(str).assign(v=rng.random(50)) for t in (x, y))
    assert by_distance(x.to_xarray(), y.to_xarray()).statistic == by_distance(x, y).statistic


@both
def test_scikit_learn_s_settings_do_not_leak_in(test):
    x, y = pd.DataFrame({"v": [1, np.nan, 3] * 4}), pd.DataFrame({"v": [2.0, 3, 4] * 4})
    with sklearn.config_context(transform_output="pandas"):
        found = test(x, y).pvalue
    assert found == test(x, y).pvalue


def test_enums_with_different_levels_suit_a_transformer():
    x, y = (pl.DataFrame({"a": pl.Series([*s] * 5, dtype=pl.Enum([*s]))}) for s in ("ab", "bc"))
    found = by_distance(x, y, preprocess=OneHotEncoder())
    assert found.statistic == pytest.approx(by_distance(x, y).statistic)


@both
def test_groups_stop_false_alarms(test, rng):
    def days():
        return {"day": np.arange(10).repeat(8), "v": rng.normal(rng.normal(size=10).repeat(8), 0.1)}

    pairs = [(days(), days()) for _ in range(20)]
    assert sum(test(x["v"], y["v"]).pvalue <= 0.05 for x, y in pairs) >= 12
    assert sum(test(x, y, groups="day").pvalue <= 0.05 for x, y in pairs) <= 3
    x, y = pairs[0]
    by_name = test(x, y, groups="day").pvalue
    assert test(x["v"], y["v"], groups=(x["day"], y["day"] + 50)).pvalue == by_name


@both
def test_strata_allow_for_a_change_of_mix(test, rng):
    x, y = ({"shop": (shop := rng.random(150) < share), "v": 9.0 * shop} for share in (0.3, 0.7))
    assert test(x, y).pvalue == 0.01
    assert test(x, y, strata="shop").pvalue > 0.05


@both
def test_few_pairs_are_all_tried(test):
    x, pairs = np.array([0.0, 10, 25, 30, 47, 50]), (range(6), range(6))
    assert test(x, x + 1, strata=pairs).pvalue * 2**6 in range(2, 2**6 + 1, 2)
    with pytest.warns(UserWarning, match="only 8 ways.*under 0.25"):
        test(x[:3], x[:3] + 1, strata=(range(3), range(3)))


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "week"}, "groups='week' must name one column"),
        ({"groups": ([1, 2], [1, 2])}, "groups"),
        ({"groups": ([0] * 4, [0] * 4), "strata": ([0, 0, 1, 1],) * 2}, "more than one stratum"),
    ],
)
def test_bad_designs(test, options, message):
    with pytest.raises(ValueError, match=message):
        test({"v": [1, 2, 3, 4]}, {"v": [1, 2, 3, 5]}, **options)
