"""Write the benchmark's figures into the manual: tables between their markers, and pictures."""

import argparse
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

# The benchmark's short names for things, and what the manual calls them.
PLAIN_WORDS = {
    "floors": "times a neighbour search",
    "products": "times a matrix product",
    "The swap's": "`dchungarian.pot`:",
}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value >= 100:
            return f"{value:,.0f}"
        return np.format_float_positional(float(f"{value:.3g}"), trim="-")
    if isinstance(value, int):
        return f"{value:,}"
    text = value or ""
    for short, plain in PLAIN_WORDS.items():
        text = text.replace(short, plain)
    return text


def table(rows: list[dict]) -> str:
    """Lay rows out in Markdown and in plain words, leaving out columns of raw data."""
    if not rows:
        return "This table needs the folder of real data."
    columns = [name for name, value in rows[0].items() if not isinstance(value, list)]
    rules = ["---" if isinstance(rows[0][name], str) else "--:" for name in columns]
    lines = [columns, rules, *([row[name] for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def headline(results: dict[str, list[dict]]) -> list[dict]:
    """Pick the README's rows from other sections, so that it has no figure of its own.

    Raises `LookupError` if the results lack one of them.
    """

    def row_of(section: str, *keys: Any) -> dict:
        for row in results[section]:
            if tuple(row.values())[: len(keys)] == keys:
                return row
        raise LookupError(f"{section}: {keys}")

    def clouds(name: str) -> list[float]:
        return [row_of("against_pot", name)[f"p = 1: {who} (s)"] for who in ("POT", "ours")]

    loss = row_of("batches", "the loss and its gradients, 32 pairs of 1,024")
    wide, large = (
        row_of("wide", "cells")["p = 2: seconds"],
        row_of("floors_2", "uniform")["seconds"],
    )
    times = {
        "Two samples of one distribution, 4,096 points": clouds("uniform"),
        "Clouds that differ, 4,096 points": clouds("drift"),
        "Two images, 64 by 64 pixels": clouds("photos"),
        "A plain matrix, 4,000 by 4,000": row_of("matrices", "moons")["seconds, 4000"],
        "Unequal masses: two digits of about 170 points, p = 2": row_of("middle", "digits")[
            "seconds"
        ],
        "A PyTorch loss with gradients, 32 pairs of 1,024": (loss["theirs (s)"], loss["ours (s)"]),
        "A wide table, 30,000 rows by 30 columns, p = 2": (None, wide),
        "A large cloud, 100,000 points, p = 2": (None, large),
    }
    return [
        {
            "problem": name,
            "ours (s)": own,
            "POT (s)": theirs or "not run",
            "times faster": theirs and theirs / own,
        }
        for name, (theirs, own) in times.items()
    ]


def _groups(rows: list[dict], key: str) -> dict[Any, dict[str, list]]:
    """Group rows by one column, and give each group as its columns."""
    groups: dict[Any, list[dict]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return {
        name: {column: [row[column] for row in group] for column in group[0]}
        for name, group in groups.items()
    }


def _draw_figure_5(figure: Any, rows: list[dict]) -> None:
    groups = _groups(rows, "workload")
    axes = figure.subplots(1, len(groups), sharey=True)
    for ax, (name, group) in zip(axes, groups.items(), strict=True):
        for method in "plain Hungarian", "reference", "hungarian":
            ax.semilogy(group["points"], group[method], "o-", label=method)
        ax.set(title=name, xlabel="points a side")
    axes[0].set_ylabel("seconds")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_figure_6(figure: Any, rows: list[dict]) -> None:
    for ax, row in zip(figure.subplots(1, len(rows), sharey=True), rows, strict=True):
        ends = np.array([min(row["points"]), max(row["points"])])
        ax.loglog(row["points"], row["searches"], ".", alpha=0.5)
        ax.loglog(
            ends, row["factor"] * ends ** row["exponent"], label=f"exponent {row['exponent']:.2f}"
        )
        ax.set(title=row["workload"], xlabel="points in the cell", ylabel="searches")
        ax.legend()


PICTURES = {
    "figure_5": _draw_figure_5,
    "figure_6": _draw_figure_6,
}


def main() -> None:
    """Replace every table and picture for which there are results."""
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=Path("benchmark.json"))
    parser.add_argument("--docs", type=Path, default=Path(__file__).parents[1] / "docs")
    options = parser.parse_args()
    results = json.loads(options.results.read_text())
    try:
        results["headline"] = headline(results)
    except LookupError as missing:
        print(f"The README's table is left as it is, since the results lack {missing}")
    pages = [*options.docs.glob("*.md"), *options.docs.parent.glob("README.md")]
    for name, rows in results.items():
        marked = re.compile(rf"(<!-- benchmark: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        for page in pages:
            page.write_text(
                marked.sub(rf"\1\n{table(rows)}\n\n\2", page.read_text("utf-8")), "utf-8"
            )
        if name in PICTURES:
            figure = Figure(figsize=(9, 3.4), layout="constrained")
            PICTURES[name](figure, rows)
            figure.savefig(options.docs / "images" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
