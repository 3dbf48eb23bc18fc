"""The docstrings, the README, the manual, the examples and the benchmark all run."""

import doctest
import inspect
import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dchungarian

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```python" in page.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", dchungarian.__all__)
def test_docstring_examples(name):
    public = getattr(dchungarian, name)
    methods = [
        member
        for key, member in vars(public).items()
        if key[0] != "_" and inspect.isfunction(member)
    ]
    text = "\n\n".join(inspect.getdoc(member) for member in (public, *methods))
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run_in_order(page):
    names = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert any(
        getattr(value, "__module__", "").startswith("dchungarian") for value in names.values()
    )


def run_example(monkeypatch, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


def test_quickstart(monkeypatch, capsys):
    run_example(monkeypatch, "quickstart.py", "--points", 500)
    assert re.search(r"W_2 = 1\d\d\.\d+\nTime: .*\n.*Certificate\(optimal", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("script", "size"),
    [
        ("cells_and_walls.py", "--points=20"),
        ("classify_digits.py", "--images=100"),
        ("cluster_clouds.py", "--points=40"),
        ("colour_transfer.py", "--points=200"),
        ("detect_drift.py", "--points=30"),
        ("gradient_flow.py", "--points=200"),
    ],
)
def test_examples_draw_a_picture(script, size, tmp_path, monkeypatch):
    if script == "gradient_flow.py":
        pytest.importorskip("torch")
    run_example(monkeypatch, script, size, "--output", tmp_path / "picture.png")
    assert plt.imread(tmp_path / "picture.png").std() > 0


def test_matching_trips_from_a_file(tmp_path, monkeypatch, capsys):
    trips = np.random.default_rng(0).normal([-74, 40.7, -74, 40.7], 0.02, (50, 4))
    trips[3], trips[7, 1] = 0, np.nan
    np.savetxt(tmp_path / "trips.csv", trips, delimiter=",", header="a,b,c,d")
    run_example(
        monkeypatch, "match_trips.py", tmp_path / "trips.csv", "--output", tmp_path / "map.png"
    )
    assert re.search(r"Left out 2 of 50 (.|\n)*Certificate\(optimal", capsys.readouterr().out)
    assert (tmp_path / "map.png").exists()


def test_the_benchmark_writes_the_manual(tmp_path):
    docs, results = shutil.copytree(ROOT / "docs", tmp_path / "docs"), tmp_path / "results.json"
    for script, *arguments in ("run.py", "figure_5", "--scale=0.02"), ("report.py", "--docs", docs):
        command = [
            sys.executable,
            ROOT / "examples" / "benchmarks" / script,
            *arguments,
            "--results",
            results,
        ]
        subprocess.run(command, check=True)
    assert len(json.loads(results.read_text())["figure_5"]) == 8
    assert "| unlike | 60 |" in (docs / "performance.md").read_text("utf-8")
