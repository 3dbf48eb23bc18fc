"""How a column differs between samples: as a distance, in a few words, and as a picture."""

import itertools
from typing import Any

import numpy as np

from .._core.drift.table import Column
from .._core.runtime.jit import Floats, Integers

# A change in a mean, a spread or a share of missing values is named from this many standard errors.
_CLEAR = 3.0
# A panel shows this many levels or bins, or this many points of each sample.
_LEVELS, _BINS, _POINTS = 10, 30, 500
# A histogram leaves out this share of the values at each end.
_TAIL = 0.005


def _counts(column: Column, labels: Integers) -> Integers:
    """Count each sample's rows at each level, and last its missing ones."""
    ends = np.bincount(labels).cumsum().tolist()
    return np.array([column.counts(slice(*rows)) for rows in itertools.pairwise([0, *ends])])


def _shares(counts: Integers) -> Floats:
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=1, keepdims=True)


def distance_of(column: Column, labels: Integers) -> float:
    """Return the largest W_1 between two samples. Two levels of a category are 1 apart."""
    counts = _counts(column, labels)
    if column.is_category:
        curves, steps = _shares(counts), np.array(0.25)
    else:
        counts = counts[counts[:, :-1].any(axis=1), :-1].cumsum(axis=1)
        curves, steps = counts[:, :-1] / counts[:, -1:], np.diff(column.levels / 2)
    gaps = (2 * float((np.abs(x - y) * steps).sum()) for x, y in itertools.combinations(curves, 2))
    return max(gaps, default=np.nan)


def _in_turn(name: str, values: Floats, form: str = ".4g") -> str:
    def written(value: float) -> str:
        return format(value, ",.0f" if 1e4 <= abs(value) < 1e12 else form)

    return f"{name} " + " -> ".join("none" if np.isnan(x) else written(x) for x in values)


def _is_clear(values: Floats, errors: Floats) -> bool:
    is_known = ~np.isnan(values)
    values, errors = values[is_known], errors[is_known]
    return bool((values[:, None] - values > _CLEAR * np.hypot(errors[:, None], errors)).any())


def _name(column: Column, code: int) -> str:
    return "missing" if code == len(column.levels) else f"{column.levels[code]!s:.30}"


def _changed_levels(counts: Integers) -> Integers:
    return (-np.ptp(_shares(counts), axis=0)).argsort(kind="stable")


def note_on(column: Column, labels: Integers) -> str:
    """Say in a few words how a column differs."""
    counts = _counts(column, labels)
    if column.is_category:
        codes = _changed_levels(counts)[: 1 + (np.count_nonzero(counts.any(axis=0)) > 2)]
        return ", ".join(_in_turn(_name(column, at), _shares(counts)[:, at], ".1%") for at in codes)
    sizes = counts[:, :-1].sum(axis=1)
    shares = _shares(counts[:, :-1])
    gaps = _shares(counts)[:, -1]
    with np.errstate(all="ignore"):
        means = (shares * column.levels).sum(axis=1)
        squares = (column.levels - means[:, None]) ** 2
        variances = (shares * squares).sum(axis=1)
        errors = np.sqrt((shares * (squares - variances[:, None]) ** 2).sum(axis=1) / sizes)
        is_clear = {
            _in_turn("mean", means): _is_clear(means, np.sqrt(variances / sizes)),
            _in_turn("deviation", variances**0.5): _is_clear(variances, errors),
            _in_turn("missing", gaps, ".1%"): _is_clear(
                gaps, np.sqrt(gaps * (1 - gaps) / counts.sum(axis=1))
            ),
        }
    distance = distance_of(column, labels)
    changes = ", ".join(filter(is_clear.get, is_clear))
    return changes or f"its values moved by {distance:.3g} on average"


def column_panel(column: Column, labels: Integers, name: Any, pvalue: float) -> dict[str, Any]:
    """Return what `plot_panels` needs to draw one column."""
    counts, title = _counts(column, labels), f"{name}: p = {pvalue:.3g}"
    if column.is_category or len(column.levels) <= _LEVELS:
        codes = np.sort(_changed_levels(counts)[:_LEVELS])
        codes = codes[counts[:, codes].any(axis=0)]
        ticks = None, [_name(column, code) for code in codes]
        shares = _shares(counts)[:, codes]
        panel = {"levels": True, "samples": shares, "axes": ("share of rows", "")}
        return {**panel, "title": title, "ticks": ticks}
    ends = column.quantiles().searchsorted([_TAIL, 1 - _TAIL])
    low, high = column.levels[ends.clip(0, len(column.levels) - 1)]
    low, high = (low, high) if low < high else column.levels[[0, -1]]
    edges = np.linspace(low, high, _BINS + 1)
    if not (column.levels % 1).any():  # Every bin gets as many whole numbers.
        step = np.ceil((high - low + 1) / _BINS)
        edges = np.arange(low - 0.5, high + step, step)
    shares = _shares(counts)
    heights = [np.histogram(column.levels, edges, weights=own[:-1])[0] for own in shares]
    gaps = _in_turn("missing", shares[:, -1], ".1%") if counts[:, -1].any() else ""
    panel = {"edges": edges, "samples": heights, "axes": (gaps, "share of rows")}
    return {**panel, "title": title, "ticks": (None, None)}


def _places(column: Column, rng: np.random.Generator) -> tuple[Floats, list[str] | None]:
    """Return each row's place on an axis, and the axis's ticks if it has levels."""
    if not column.is_category:
        return np.append(column.levels, np.nan)[column.codes], None
    counts = column.counts()
    shown = np.sort((-counts).argsort(kind="stable")[: min(np.count_nonzero(counts), _LEVELS // 2)])
    places = np.full(counts.size, np.nan)
    places[shown] = np.arange(shown.size)
    jitter = rng.uniform(-0.3, 0.3, column.codes.size)
    return places[column.codes] + jitter, [_name(column, code) for code in shown]


def pair_panel(
    columns: list[Column], labels: Integers, names: tuple[Any, Any], pvalue: float
) -> dict[str, Any]:
    """Return what `plot_panels` needs to draw two columns against each other."""
    rng = np.random.default_rng(0)
    places, ticks = zip(*(_places(column, rng) for column in columns), strict=True)
    members = (np.flatnonzero(labels == at) for at in range(labels.max() + 1))
    rows = (rng.permutation(own)[:_POINTS] for own in members)
    samples = [np.array([axis[own] for axis in places]) for own in rows]
    title = f"dependence: p = {pvalue:.3g}"
    return {"samples": samples, "axes": tuple(map(str, names)), "title": title, "ticks": ticks}
