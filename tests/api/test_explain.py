"""What the two-sample test says about a change, and about its own pace."""

import itertools
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from dchungarian import WassersteinTestResult, emd_dc, solve, wasserstein_test
from dchungarian._api import pace

TESTS = Path(__file__).parents[1]
X, Y = np.split(np.random.default_rng(0).normal(size=(50, 3)), [20])
Y = Y + np.array([0, 2, 0])


def explained(x=X, y=Y, **options):
    return wasserstein_test(x, y, **{"explain": True, "n_resamples": 19, "rng": 0, **options})


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "cosine", "canberra"])
@pytest.mark.parametrize("p", [1, 2.5])
def test_rows_get_the_cost_of_their_arcs(metric, p):
    result = explained(metric=metric, p=p)
    costs = cdist(X, Y, metric) ** p * solve(X, Y, metric=metric, p=p).plan.toarray()
    np.testing.assert_allclose(result.by_row[0], costs.sum(axis=1) * 20)
    np.testing.assert_allclose(result.by_row[1], costs.sum(axis=0) * 30)
    assert (result.by_column is None) == (metric not in ("euclidean", "cityblock"))
    null = explained(metric=metric, p=p, keep_null=True).null_distribution
    assert result.baseline == pytest.approx(null.mean(), abs=2 * null.std())


@pytest.mark.parametrize(("metric", "shares"), [("l2", [16 / 25, 9 / 25]), ("l1", [4 / 7, 3 / 7])])
@pytest.mark.parametrize("unit", [1, 1e-200])
def test_how_an_arc_is_shared_out(metric, shares, unit):
    result = explained(np.zeros((9, 2)), np.full((9, 2), [3, -4]) * unit, metric=metric)
    excess = (result.statistic - result.baseline) / unit
    assert list(result.by_column) == [1, 0]
    assert [part / unit / excess for part in result.by_column.values()] == pytest.approx(shares)


def test_columns_are_named_and_aligned():
    x, y = (pd.DataFrame(cloud, columns=["a", "b", "c"]) for cloud in (X, Y))
    wanted = {"abc"[at]: part for at, part in explained().by_column.items()}
    assert explained(x, y[["c", "a", "b"]]).by_column == explained(X, y).by_column == wanted
    assert set(explained(*(f.set_axis(list("aab"), axis=1) for f in (x, y))).by_column) == {0, 1, 2}


@pytest.mark.parametrize("options", [{}, {"ranks": True, "preprocess": "auto"}, {"stop_after": 2}])
def test_explaining_changes_nothing_else(options):
    y, generators = Y - [0, 2, 0], [np.random.default_rng(1) for _ in range(3)]
    plain = explained(y=y, rng=generators[0], explain=False, **options)
    result = explained(y=y, rng=generators[1], **options)
    assert tuple(result) == tuple(plain)
    assert generators[0].random() == generators[1].random()
    assert (plain.baseline, plain.by_column, plain.by_row) == (None, None, None)
    assert result.by_row[0].mean() == pytest.approx(result.statistic)
    assert sum(result.by_column.values()) == pytest.approx(result.statistic - result.baseline)
    assert explained(y=y, rng=generators[2], n_jobs=2, **options).by_column == result.by_column


def test_the_summary_and_the_plot():
    result = explained(*(np.pad(cloud, [(0, 0), (0, 22)]) for cloud in (X, Y)))
    lines = str(result).splitlines()
    assert f"{result.baseline:.4g}" in lines[1]
    assert (lines[3].split()[0], lines[-1]) == ("1", "  and 20 more")
    ax = result.plot(Figure().subplots())
    assert [bar.get_width() for bar in ax.patches] == list(result.by_column.values())[:20]
    assert ax.get_yticklabels()[0].get_text() == "1"
    plain = WassersteinTestResult(1.0, 0.5, 9, None)
    assert str(plain) == "WassersteinTestResult(statistic=1.0, pvalue=0.5, n_resamples=9)"
    with pytest.raises(ValueError, match="'euclidean' or 'cityblock'"):
        explained(metric="cosine").plot()


def test_a_stored_explanation_opens():
    stored = pickle.loads((TESTS / "stored" / "two_sample" / "explained-1.pickle").read_bytes())
    result = stored["result"]
    assert result.by_row[1].mean() == pytest.approx(emd_dc(stored["x"], stored["y"]))
    assert sum(result.by_column.values()) == pytest.approx(result.statistic - result.baseline)
    assert list(result.by_column) == ["moved", "same"]


@pytest.fixture
def simulation(monkeypatch):
    benchmarks = TESTS.parent / "benchmarks"
    monkeypatch.syspath_prepend(benchmarks)
    return runpy.run_path(str(benchmarks / "changes.py"))


def test_the_level_holds_on_mixed_tables(simulation):
    rng, draw = np.random.default_rng(0), simulation["mixed_table"]
    pvalues = [
        wasserstein_test(draw(rng, 15), draw(rng, 30), preprocess="auto", n_resamples=19, rng=rng)
        for _ in range(40)
    ]
    pvalues = np.array(pvalues)[:, 1]
    assert (pvalues <= 0.05).sum() <= 6
    assert 0.4 < pvalues.mean() < 0.65


def test_the_changed_column_comes_first(simulation):
    rng, draw = np.random.default_rng(0), simulation["mixed_table"]
    changes = {"normal 0": {"shift": 1}, "category 0": {"share": 0.9}, "gaps 0": {"missing": 0.35}}
    for column, change in changes.items():
        results = [
            explained(draw(rng, 300), draw(rng, 300, **change), preprocess="auto") for _ in range(4)
        ]
        assert {next(iter(r.by_column)) for r in results if r.pvalue <= 0.05} == {column}


@pytest.mark.parametrize(
    ("step", "is_watched", "options", "estimate"),
    [
        (3, True, {}, "10 minutes"),
        (0.2, True, {}, None),
        (3, False, {}, None),
        (3, True, {"progress": True}, None),
        (3, True, {"y": X, "stop_after": 10}, None),
        (3, True, {"y": X, "stop_after": 32}, "90 seconds"),
    ],
)
def test_a_long_test_says_so_once(step, is_watched, options, estimate, monkeypatch, capsys):
    monkeypatch.setattr(pace, "monotonic", itertools.count(step=step).__next__)
    monkeypatch.setattr(pace, "is_watched", lambda: is_watched)
    explained(n_resamples=200, explain=False, **options)
    said = capsys.readouterr().err
    assert said.count("dchungarian:") == (estimate is not None)
    assert estimate is None or all(word in said for word in (estimate, "stop_after", "progress"))
