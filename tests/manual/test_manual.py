"""The docstrings, the README, the manual, the examples and the benchmark all run."""

import ast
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
from matplotlib.figure import Figure
from oracles import assignment_cost, exactly

import dchungarian

ROOT = Path(__file__).parents[2]
BENCHMARKS = ROOT / "benchmarks"
LOSS = "the loss and its gradients, 32 pairs of 1,024"
PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if "```python" in page.read_text("utf-8")]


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


def run_page(page):
    """Run a page's blocks in order. Returns their source and the names that they made."""
    names = {"__name__": "__main__"}
    source = "".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    if "import torch" in source:
        pytest.importorskip("torch")
    exec(compile(source, page.name, "exec"), names)
    return source, names


@pytest.mark.filterwarnings("error::UserWarning:__main__")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_page_asserts_its_results(page):
    source, _ = run_page(page)
    assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(source)))


@pytest.mark.filterwarnings("error::UserWarning:__main__")
def test_the_readme_prints_the_proved_optimum(capsys):
    transport = run_page(ROOT / "README.md")[1]["transport"]
    printed = capsys.readouterr().out
    numbers = [float(number) for number in re.findall(r"\d+\.\d+(?:e-\d+)?", printed)]
    assert "Certificate(optimal" in printed
    assert exactly(transport.distance) in numbers
    assert exactly(transport.cost) in numbers


def run_example(monkeypatch, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


def test_quickstart(monkeypatch, capsys):
    run_example(monkeypatch, "quickstart.py", "--points", 500)
    assert re.search(r"W_2 = 1\d\d\.\d+\nTime: .*\n.*Certificate\(optimal", capsys.readouterr().out)


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Give a function that runs an example, and returns its names and the panels that it saved."""
    saved, save, path = [], Figure.savefig, tmp_path / "picture.png"
    monkeypatch.setattr(Figure, "savefig", lambda *a, **o: saved.append(a[0]) or save(*a, **o))

    def run(script, *arguments):
        names = run_example(monkeypatch, script, *arguments, "--output", path)
        (figure,) = saved
        assert plt.imread(path).ndim == 3
        assert all(ax.has_data() for ax in figure.axes)
        return names, figure.axes

    return run


def test_the_last_cell_draws_an_optimal_matching(draw):
    names, panels = draw("cells_and_walls.py", "--points=20")
    lengths = [np.hypot(*np.diff(line.get_xydata(), axis=0)[0]) for line in panels[2].lines]
    assert len(panels[0].lines) < len(lengths) == 20
    assert np.mean(lengths) == exactly(assignment_cost(names["a"], names["b"]))


def test_digits_are_classified(draw):
    names, panels = draw("classify_digits.py", "--images=200")
    assert names["accuracy"] > 0.85
    shown = [float(ax.get_title()) for ax in panels[1:6]]
    assert 0 < shown[0] < 1
    assert shown == sorted(shown)


def test_mean_digits_are_nearest_to_their_own_kind(draw):
    names, panels = draw("mean_digits.py", "--images=200")
    assert len(panels) == 11
    means = [np.asarray(ax.collections[0].get_offsets())[:, ::-1] for ax in panels[:10]]
    clouds = [np.argwhere(image > 7) for image in names["images"]]
    found = dchungarian.pairwise_wasserstein(clouds, means, p=2).argmin(axis=1)
    assert (found == names["labels"]).mean() > 0.7


def test_clouds_are_clustered_by_shape(draw):
    names, panels = draw("cluster_clouds.py")
    colours = [tuple(ax.collections[0].get_facecolor()[0]) for ax in panels]
    assert len(set(zip(names["shapes"], colours, strict=True))) == len(set(colours)) == 3


def test_each_photograph_gets_the_other_s_colours(draw):
    _, panels = draw("colour_transfer.py", "--points=1000")
    temple, new_temple, flower, new_flower = (
        ax.images[0].get_array().mean((0, 1)) for ax in panels
    )
    assert np.abs(temple - flower).min() > 0.2
    np.testing.assert_allclose([new_temple, new_flower], [flower, temple], atol=0.05)


def test_the_columns_that_drifted_are_drawn_first(draw):
    names, panels = draw("detect_drift.py", "--points=400")
    assert names["result"].pvalue < 0.01
    assert {ax.get_title().split(":")[0] for ax in panels[:2]} == {"channel", "rating"}


def test_a_plain_pot_script_runs_on_our_solver(draw, caplog):
    assert "import dchungarian" not in (ROOT / "examples" / "plain_pot_script.py").read_text()
    caplog.set_level("DEBUG", logger="dchungarian.pot")
    with dchungarian.patch_pot():
        names, _ = draw("plain_pot_script.py", "--points=100")
    assert "solved by dchungarian" in caplog.text
    assert np.linalg.norm(names["average"], axis=1).mean() == pytest.approx(1, abs=0.1)


def test_the_flow_nears_its_target_at_the_rate_of_an_exact_gradient(draw):
    pytest.importorskip("torch")
    _, panels = draw("gradient_flow.py", "--points=200")
    distances = np.array([float(ax.get_title().split()[-1]) for ax in panels])
    np.testing.assert_allclose(distances, distances[0] * 0.7 ** np.array([0, 2, 5, 12]), atol=1e-3)


@pytest.fixture
def benchmark_script(monkeypatch):
    """Give a function that loads one of the benchmark's scripts, without running it."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    return lambda name: runpy.run_path(str(BENCHMARKS / name))


def test_each_table_is_a_section_of_the_benchmark_and_has_one_place(benchmark_script):
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    text = "".join(page.read_text("utf-8") for page in pages)
    sections = {"machine", "headline", *benchmark_script("run.py")["SECTIONS"]}
    shown = re.findall(r"<!-- benchmark: (\w+) -->\n\n\|", text)
    assert len(shown) == len(sections & set(shown)) == text.count("<!-- benchmark:")


def test_no_page_has_a_private_word():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        text = re.sub(r"<!--.*?-->", "", page.read_text("utf-8"))
        assert not re.findall(r"(?i)\b(floors?|the swap|the door|like clouds)\b", text), page.name


def test_a_partial_report_is_in_plain_words_and_keeps_the_headline(tmp_path, monkeypatch):
    docs, results = shutil.copytree(ROOT / "docs", tmp_path / "docs"), tmp_path / "results.json"
    readme = Path(shutil.copy(ROOT / "README.md", tmp_path))
    results.write_text(json.dumps({"floors_2": [{"floors": 2.0, "peer": np.nan}]}))
    run_example(monkeypatch, "../benchmarks/report.py", "--docs", docs, "--results", results)
    wanted = "| times a neighbour search | peer |\n| --: | --: |\n| 2 |  |"
    assert wanted in (docs / "performance.md").read_text("utf-8")
    assert readme.read_text("utf-8") == (ROOT / "README.md").read_text("utf-8")


def test_the_benchmark_writes_the_manual(tmp_path, quick_start):
    docs, results = shutil.copytree(ROOT / "docs", tmp_path / "docs"), tmp_path / "results.json"
    readme = Path(shutil.copy(ROOT / "README.md", tmp_path))
    (docs / "images" / "figure_5.png").unlink()
    earlier = {
        "matrices": [{"matrix": "moons", "seconds, 4000": [6.0, 0.5]}],
        "middle": [{"workload": "digits", "seconds": [3.0, 1.0]}],
        "wide": [{"workload": "cells", "p = 2: seconds": 2.5}],
        "batches": [{"work": LOSS, "ours (s)": 0.5, "theirs (s)": 10.0}],
    }
    results.write_text(json.dumps(earlier))
    sections = "against_pot", "floors_2", "figure_5", "--scale=0.005"
    for script, *arguments in ("run.py", *sections), ("report.py", "--docs", docs):
        command = [sys.executable, BENCHMARKS / script, *arguments, "--results", results]
        subprocess.run(command, check=True)
    headline, page = readme.read_text("utf-8"), (docs / "performance.md").read_text("utf-8")
    assert "4,000 | 0.5 | 6 | 12 |" in headline
    assert "1,024 | 0.5 | 10 | 20 |" in headline
    assert "30 columns, p = 2 | 2.5 | not run |  |" in headline
    figures = re.search(r"Clouds that differ, 4,096 points (.*)", headline)[1]
    assert f"| drift {figures}" in page
    assert f"| globe | {json.loads(results.read_text())['floors_2'][7]['seconds']:.3g} |" in page
    assert plt.imread(docs / "images" / "figure_5.png").ndim == 3
