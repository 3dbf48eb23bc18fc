"""The two-sample test on raw tables, and with scikit-learn's transformers."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, OneHotEncoder, StandardScaler

from dchungarian import emd_dc, wasserstein_test
from dchungarian._input import transformers

X = {"size": [0, 1, None, 2], "town": ["a", "b", None, "a"], "paid": [True, None, False, True]}
Y = {"paid": [False, False, True], "size": [3.0, 4.0, np.nan], "town": ["c", "c", "a"]}


def run(x, y, preprocess="auto", **options):
    return wasserstein_test(
        x, y, preprocess=preprocess, **{"n_resamples": 9, "rng": 0, "explain": True, **options}
    )


def records(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


CONTAINERS = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "nullable": lambda table: pd.DataFrame(table).convert_dtypes(),
    "arrow dtypes": lambda table: pa.table(table).to_pandas(types_mapper=pd.ArrowDtype),
    "categorical": lambda table: pd.DataFrame(table).astype({"town": "category"}),
    "polars": pl.DataFrame,
    "lazy": lambda table: pl.LazyFrame(table, schema_overrides={"town": pl.Categorical}),
    "arrow": pa.table,
    "records": records,
    "absent fields": lambda t: [{k: v for k, v in r.items() if v is not None} for r in records(t)],
    "objects": lambda table: np.array([table[name] for name in X], object).T,
    "rows": lambda table: list(zip(*(table[name] for name in X), strict=True)),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_each_container_gives_the_encoding_made_by_hand(kind):
    size = np.array([0, 1, 2, 2, 3, 4, 2]) / 2  # The median is 2, and the quartiles are 1 and 3.
    flag = np.sqrt(2) * np.array([0, 0, 1, 0, 0, 0, 1])
    town, paid = np.eye(4)[[0, 1, 3, 0, 2, 2, 0]], np.eye(3)[[1, 2, 0, 1, 0, 0, 1]]
    points = np.column_stack([size, flag, town, paid])
    for x in CONTAINERS[kind](X), X:
        result = run(x, CONTAINERS[kind](Y))
        assert result.statistic == pytest.approx(emd_dc(points[:4], points[4:]))
    assert set(result.by_column) == set(X)


@pytest.mark.parametrize(
    ("x", "y", "distance"),
    [
        ([None] * 4, [np.nan] * 4, 0),
        ([7] * 4, [7.0] * 3, 0),
        ([5] * 4, [None] * 4, 2**0.5),
        (["a"] * 4, np.full(4, np.nan), 2**0.5),
        (np.ma.array([5, 6], mask=[0, 1]), [Decimal(5), pd.NA], 0),
        ([0] * 10, [0] * 9 + [1e-30], 0.1),
        (np.array([0] * 9 + [5], "m8[ns]"), [datetime.timedelta(0)] * 10, 0.1),
        (pd.Categorical([1, 1]), pd.Categorical([9, 9]), 2**0.5),
        (pd.Categorical([1, "more"]), [1, 1], 2**0.5 / 2),
        (pa.array([1, 1]).dictionary_encode(), [9, 9], 2**0.5),
        (np.array([True, False]), [1, 0], 0),
        (["a"] * 30 + ["b", "c"], ["a"] * 30 + ["d", "e"], 0),
    ],
)
def test_odd_columns(x, y, distance):
    result = run({"odd": x, "same": [1] * len(x)}, {"odd": y, "same": [1] * len(y)})
    assert result.statistic == pytest.approx(distance)
    assert result.by_column["same"] == 0


def test_an_outlier_does_not_shrink_its_column():
    x, y = np.r_[np.arange(20.0), 1e9], np.r_[np.arange(20.0) + 10, 1e9]
    quartiles = np.percentile(np.r_[x, y], [25, 75])
    assert run(x, y).statistic == pytest.approx(emd_dc(x, y) / np.ptp(quartiles))


def test_the_order_of_rows_does_not_choose_the_pooled_levels():
    x, y = ([f"level {k}" for k in range(*ends)] * 6 for ends in ((15,), (8, 30)))
    assert run(x, y).statistic == pytest.approx(run(y[::-1], x).statistic)


@pytest.mark.parametrize(
    ("x", "y", "error", "message"),
    [
        (np.arange(2).astype("M8[ns]"), [None], ValueError, "holds dates.*drop it, or derive"),
        ([None], pl.Series([datetime.date(2020, 1, 1)]), ValueError, "holds dates.*row 0 of y"),
        (["2020-01-01"] * 2, ["2020-02-01"], ValueError, "holds dates"),
        (list("abcdefghijkl"), list("abcdefghijkl"), ValueError, "is nearly all distinct.*drop it"),
        ([1, 2], [0, np.inf], ValueError, "holds infinity, first in row 1 of y"),
        ([1, 2], ["one", "2"], TypeError, "mixes numbers .* and text .*row 0 of y"),
        (pd.Categorical(["1"]), [1], TypeError, "mixes numbers"),
        ([[1], [2]], [[3]], TypeError, r"holds \[1\] in row 0 of x"),
        ([1j], [1], TypeError, "holds 1j"),
        ("text", ["a"], TypeError, "of x is a str"),
    ],
)
def test_a_bad_column_is_named(x, y, error, message):
    with pytest.raises(error, match=f"column 'bad' {message}"):
        run({"bad": x}, {"bad": y})


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", " %Y-%m-%d ", "%Y/%m/%d", "%Y.%m.%d", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y"),
        *("%d-%m-%Y", "%d/%m/%Y %H:%M", "%d-%b-%y", "%d %B %Y", "%b %d, %Y"),
    ],
)
def test_dates_as_text_are_refused_however_they_are_written(form):
    may, june = (
        ["unknown", *pd.date_range(start, periods=3).strftime(form)] * 9
        for start in ("2024-05-01", "2024-06-01")
    )
    with pytest.raises(ValueError, match=r"column 'day' holds dates.*row 1 of x"):
        run({"day": may}, {"day": june})


@pytest.mark.parametrize("level", ["1.2.10", "2024.1.2", "10-20", "4-4-2", "10.0.0.1", "May"])
def test_other_text_with_digits_is_a_category(level):
    assert run([level] * 5, ["other"] * 5).statistic == pytest.approx(2**0.5)


@pytest.mark.parametrize("form", ["{},5", "$1,{}00.00", "-{} %"])
def test_numbers_in_a_local_style_get_a_warning(form):
    x, y = (pd.DataFrame({"a": [form.format(k) for k in range(at, at + 30)] * 5}) for at in (0, 30))
    with pytest.warns(UserWarning, match="column 'a' holds numbers as text"):
        warned = run(x, y)
    with warnings.catch_warnings(action="error"):
        assert run(x.astype("category"), y).statistic == warned.statistic
        assert run(x[x.index % 30 < 20], x[x.index % 30 < 20]).statistic == 0


@pytest.mark.parametrize("column", ["size", "town"])
def test_a_raw_table_without_preprocess_is_told_of_it(column):
    with pytest.raises((TypeError, ValueError), match="pass preprocess='auto'"):
        run({column: X[column]}, {column: Y[column]}, None)


@pytest.mark.parametrize(
    ("y", "options", "error", "message"),
    [
        ({**Y, "new": [1, 2, 3]}, {}, ValueError, r"only one of them has \['new'\]"),
        ({**Y, "size": [1]}, {}, ValueError, "column 'size' of y has 1 rows"),
        ([], {}, ValueError, "y is empty"),
        ([[1, "a", True], [2]], {}, ValueError, "y is ragged: row 1"),
        (Y, {"metric": "haversine"}, ValueError, "no longer the angles"),
        (Y, {"preprocess": "scale"}, ValueError, "preprocess must be"),
        (Y, {"preprocess": StandardScaler}, TypeError, "preprocess must be"),
        (Y, {"preprocess": StandardScaler()}, ValueError, "came from fitting `preprocess`"),
        (Y, {"preprocess": FunctionTransformer(lambda t: t[:2])}, ValueError, "7 rows into 2"),
        (Y, {"preprocess": FunctionTransformer(lambda t: t["size"])}, ValueError, "x after.*row 2"),
        (Y, {"explain": "yes"}, TypeError, "explain must be"),
    ],
)
def test_bad_arguments(y, options, error, message):
    with pytest.raises(error, match=message):
        run(X, y, **options)


def test_a_clone_is_fitted_to_a_copy_of_the_pooled_rows():
    points = np.random.default_rng(0).normal(0, [1, 50], (50, 2))
    kept, scaler = points.copy(), StandardScaler(copy=False)
    result = run(points[:20], points[20:], scaler)
    wanted = run(*np.split(points / points.std(axis=0), [20]), None)
    assert tuple(result) == pytest.approx(tuple(wanted))
    np.testing.assert_allclose(result.by_row[1], wanted.by_row[1])
    assert np.array_equal(points, kept)
    assert not hasattr(scaler, "scale_")


@pytest.mark.parametrize("leak", [lambda t: np.arange(len(t)), lambda t: t.index.to_numpy()])
def test_a_transformer_cannot_tell_the_samples_apart(leak):
    frame = pd.DataFrame({"a": np.zeros(60)})
    assert run(frame[:30], frame[30:], FunctionTransformer(leak), n_resamples=99).pvalue > 0.05


@pytest.mark.parametrize("kind", ["dict", "categorical", "polars", "arrow", "records"])
def test_a_transformer_selects_by_name_and_may_give_a_sparse_matrix(kind):
    encoder = make_column_transformer((OneHotEncoder(), ["town"]), sparse_threshold=1)
    result = run(CONTAINERS[kind](X), CONTAINERS[kind](Y), encoder)
    assert result.statistic == pytest.approx(2**0.5 * 2 / 3)
    assert next(iter(result.by_column)) == "onehotencoder__town_c"


def test_categories_stay_categories_when_the_levels_differ():
    selector = make_column_selector(dtype_include="category")
    encoder = make_column_transformer((OneHotEncoder(), selector))
    assert len(run(*map(CONTAINERS["categorical"], (X, Y)), encoder).by_column) == 4


def test_the_names_of_a_transformer_s_output(monkeypatch):
    x, y = np.random.default_rng(0).normal(size=(2, 10, 2))
    frames = [pl.DataFrame(cloud, schema=["a", "b"]) for cloud in (x, y)]
    assert set(run(x, y, PCA(1).set_output(transform="pandas")).by_column) == {"pca0"}
    assert set(run(*frames, FunctionTransformer(lambda t: t.select("b"))).by_column) == {"b"}
    assert set(run(x, y, make_pipeline(FunctionTransformer(), PCA())).by_column) == {0, 1}
    assert set(run(["red cat"] * 3, ["red"] * 2, CountVectorizer()).by_column) == {"cat", "red"}
    assert set(run(*map(sparse.coo_array, (x, y)), MaxAbsScaler()).by_column) == {"x0", "x1"}
    monkeypatch.setattr(transformers, "find_spec", lambda _: None)  # As if there were no pandas.
    assert set(run({"a": x[:, 0]}, {"a": y[:, 0]}, StandardScaler()).by_column) == {"x0"}
