"""`drift_test`: what it finds, its level, and its result."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import wasserstein_distance

from dchungarian import drift_test


def table(seed, rows=400):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, rows))
    shop = rng.choice(["north", "south", "east"], rows)
    return pd.DataFrame({"a": a, "b": a + 0.5 * b, "size": rng.gamma(4, 9, rows), "shop": shop})


def flagged(result):
    return [name for name, column in result.by_column.items() if column.pvalue <= 0.01]


@pytest.mark.parametrize(
    ("column", "change"),
    [
        ("size", lambda t: t["size"] + 9),
        ("size", lambda t: 33 + 1.7 * (t["size"] - 33)),
        ("size", lambda t: t["size"].mask(t.index < 40)),
        ("shop", lambda t: t["shop"].mask(t.index < 140, "east")),
        ("shop", lambda t: t["shop"].mask(t.index < 30, "new")),
    ],
)
def test_the_changed_column_is_named(column, change):
    result = drift_test(table(0), table(1).assign(**{column: change}), rng=0)
    assert result.pvalue <= 0.01
    assert flagged(result) == [column]
    assert f"  {column}  " in str(result)
    assert result.plot().axes[0].get_title().startswith(column)


def test_a_change_of_dependence_is_named():
    result = drift_test(table(0), table(1).assign(b=table(2)["b"]), rng=0)
    assert (result.pvalue, flagged(result)) == (0.001, [])
    assert next(iter(result.by_pair.items())) == (("a", "b"), 0.001)
    assert "between: a and b" in str(result)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_shifts_are_no_change_of_dependence(count):
    flagged = 0
    for seed in range(20):
        *others, last = np.random.default_rng(seed).normal(size=(count, 100, 2))
        flagged += drift_test(*others, last + 3, n_resamples=199, rng=0).by_pair[0, 1] <= 0.05
    assert flagged <= 3  # At a level of 5%, more come once in 60 times.


def test_a_change_of_dependence_in_one_of_three_samples_is_named():
    a, b, c = np.random.default_rng(0).normal(size=(3, 300, 3))
    c[:, 2] = 0.5 * c[:, 0] + 0.75**0.5 * c[:, 2]
    changed = [pair for pair, p in drift_test(a, b, c, rng=0).by_pair.items() if p <= 0.05]
    assert changed == [(0, 2)]


@pytest.mark.parametrize("mark", ["", "NaT"])
def test_durations_from_a_file_are_the_same_durations(mark):
    seconds = np.random.default_rng(0).normal([[0], [3e4]], 1e5, (2, 60))
    seconds[:, 0], seconds[:, 1] = np.nan, 60
    frames = [pd.DataFrame({"wait": pd.to_timedelta(x, "s"), "size": x**2}) for x in seconds]
    files = (io.StringIO(frame.to_csv(index=False, na_rep=mark)) for frame in frames)
    clean, saved = drift_test(*frames, rng=0), drift_test(*map(pd.read_csv, files), rng=0)
    assert (saved.pvalue, saved.ignored) == (clean.pvalue, {})
    assert saved.by_column["wait"] == clean.by_column["wait"]


def test_distinct_times_of_day_are_named_as_times():
    clock = [f"{minute // 60}:{minute % 60:02}:30" for minute in range(0, 800, 10)]
    x, y = ({"at": part, "size": np.arange(40.0) % 7} for part in (clock[::2], clock[1::2]))
    assert drift_test(x, y, rng=0).ignored == {"at": "a date or time"}


def test_the_picture_of_a_pair_with_a_category():
    noise, flags = np.random.default_rng(0).normal(size=(2, 300)), np.arange(300) % 2
    shops = np.array(["app", "web"])[flags]
    x, y = ({"shop": shops, "price": own + 2 * (flags ^ at)} for at, own in enumerate(noise))
    panel = drift_test(x, y, rng=0).plot(Figure()).axes[-1]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("shop", "price")
    assert [tick.get_text() for tick in panel.get_xticklabels()] == ["app", "web"]
    assert [len(points.get_offsets()) for points in panel.collections] == [300, 300]


def test_distances_are_the_largest_between_two_samples():
    tables = [table(0), table(1, 300), table(2, 90).assign(size=lambda t: t["size"] + 30)]
    result = drift_test(*tables, rng=0)
    pairs = [(x, y) for x in tables for y in tables]
    moved = max(wasserstein_distance(x["size"], y["size"]) for x, y in pairs)
    shares = [[t["shop"].value_counts(normalize=True) for t in pair] for pair in pairs]
    assert result.by_column["size"].distance == pytest.approx(moved)
    assert result.by_column["shop"].distance == pytest.approx(
        max((x - y).abs().sum() / 2 for x, y in shares)
    )
    assert (flagged(result), list(map(len, result.by_row))) == (["size"], [400, 300, 90])


def test_codes_are_levels_if_so_named():
    x, y = {"zip": [1, 2] * 20}, {"zip": [1, 900] * 20}
    assert drift_test(x, y).by_column["zip"].distance == 449
    assert drift_test(x, y, categorical="zip").by_column["zip"].distance == 0.5
    with pytest.raises(ValueError, match=r"categorical names .*'town'"):
        drift_test(x, y, categorical=["town"])


def test_new_rows_stand_out():
    y = table(1)
    y.loc[:39, "a"] += 9
    surplus = drift_test(table(0), y, rng=0).by_row[1]
    assert surplus[:40].mean() > 0.4
    assert abs(surplus[40:].mean()) < 0.1


@pytest.mark.parametrize("kind", ["ties", "sparse", "sorted"])
def test_the_level_holds(kind):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        rows = rng.normal(size=(70, 3))
        rows = rows > 1.8 if kind == "sparse" else rows.round()
        x, y = (z[np.lexsort(z.T)] if kind == "sorted" else z for z in (rows[:20], rows[20:]))
        pvalues.append(drift_test(x, y, n_resamples=39, rng=rng).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.12
    assert 0.4 < np.mean(pvalues) < 0.7


def test_workers_change_nothing():
    one, two = (drift_test(table(0, 1500), table(1, 1500), rng=3, n_jobs=jobs) for jobs in (1, 2))
    assert (one.pvalue, one.by_column, one.by_pair) == (two.pvalue, two.by_column, two.by_pair)
    np.testing.assert_array_equal(one.by_row, two.by_row)


@pytest.mark.filterwarnings("ignore:.*p-value")
@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (2, 2), (5, 40)])
def test_tiny_samples(shape):
    x, y = np.random.default_rng(0).normal(size=(2, *shape))
    result = drift_test(x, y, rng=0)
    assert 1 / (result.n_resamples + 1) <= result.pvalue <= 1
    assert len(result.by_column) == shape[1]


def test_a_stored_result_opens():
    path = Path(__file__).parents[1] / "stored" / "two_sample" / "drift-1.pickle"
    stored = pickle.loads(path.read_bytes())
    for result in stored, pickle.loads(pickle.dumps(stored)):
        assert result.by_column["size"].distance == 2
        assert "size  0.001  mean 2 -> 4" in str(result)
        assert len(result.plot().axes) == 1
