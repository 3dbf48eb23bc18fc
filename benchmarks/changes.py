"""Pairs of samples that differ slightly, or not at all, for the power and level of tests."""

from pathlib import Path
from typing import Any

import numpy as np
from workloads import events, kinds_of_event

# Unless it says otherwise, a sample has 300 rows of 20 standard normal columns.
CHANGES = {
    "one": "One column moves by 0.3",
    "all": "All columns move by 0.1",
    "scale": "All columns widen by 5%",
    "correlation": "Two columns gain a correlation of 0.35",
    "cluster": "5% of the rows form a new, tight group",
    "share": "A flag's share grows from 50% to 64%",
    "blobs": "Nine groups in the plane each gain a slant",
    "four": "One of four far groups doubles in width (500 rows)",
    "mixture": "Two overlapping groups swap their slants (1,000 rows)",
    "heavy": "One of 5 heavy-tailed columns moves by 0.4",
    "digits": "Images of digits: the 4 gets four times as rare",
    "cytometry": "Cytometry: the commonest kind of cell gets twice as rare",
}
NULLS = (
    "ties",
    "sparse columns",
    "sorted rows",
    "unequal sizes",
    "three samples",
    "groups",
    "strata",
)


def _rarer_class(name: str, rng: np.random.Generator, data: Path | None) -> list[np.ndarray]:
    from sklearn.datasets import load_digits

    if name == "digits":
        rows, classes = load_digits(return_X_y=True)
        chances = np.where(classes == 4, 0.25, 1)
    else:
        rows, classes = events(data) / events(data).std(axis=0), kinds_of_event(data, 8)
        chances = np.where(classes == np.bincount(classes).argmax(), 0.45, 1)
    order = rng.permutation(len(rows))
    rest = order[300:]
    return [rows[order[:300]], rows[rest[rng.random(rest.size) < chances[rest]][:300]]]


def _slant(points: np.ndarray, correlation: Any) -> None:
    points[:, 1] = correlation * points[:, 0] + np.sqrt(1 - correlation**2) * points[:, 1]


def changed(name: str, rng: np.random.Generator, data: Path | None) -> list[np.ndarray]:
    """Draw two samples with one of the `CHANGES`."""
    if name in ("digits", "cytometry"):
        return _rarer_class(name, rng, data)
    shapes = {"blobs": (300, 2), "four": (500, 2), "mixture": (1000, 10), "heavy": (300, 5)}
    shape = (2, *shapes.get(name, (300, 20)))
    both = rng.standard_t(1.5, shape) if name == "heavy" else rng.normal(size=shape)
    y, kinds = both[1], rng.random(shape)
    match name:
        case "one" | "heavy":
            y[:, 0] += 0.3 if name == "one" else 0.4
        case "all":
            y += 0.1
        case "scale":
            y *= 1.05
        case "correlation":
            _slant(y, 0.35)
        case "cluster":
            is_new = kinds[1, :, 0] < 0.05
            y[is_new] = 0.3 * y[is_new] + rng.choice([-1, 1], y.shape[1])
        case "share":
            both[..., 0] = 1.4 * (kinds[..., 0] < [[0.5], [0.64]])
        case "blobs":
            _slant(y, 0.7)
            both += 8 * np.floor(3 * kinds)
        case "four":
            y[(kinds[1] < 0.5).all(axis=1)] *= 2
            both += 40 * (kinds < 0.5)
        case "mixture":
            for points, group, sign in zip(both, kinds[..., 0] < 0.5, (1, -1), strict=True):
                _slant(points, sign * (0.5 - group))
                points += 0.5 * group[:, None]
    return list(both)


def unchanged(name: str, rng: np.random.Generator) -> tuple[list[Any], dict[str, Any]]:
    """Draw samples of one distribution, with one of the `NULLS`, and the arguments for them."""
    both = rng.normal(size=(2, 120, 6))
    match name:
        case "sparse columns":
            return list(both * (both > 2)), {}
        case "sorted rows":
            return [x[np.lexsort(x.T)] for x in both.round()], {}
        case "unequal sizes":
            return [mixed_table(rng, 20), mixed_table(rng, 200)], {}
        case "three samples":
            return [mixed_table(rng, rows) for rows in (40, 60, 90)], {}
        case "groups":
            days = rng.integers(0, 12, (2, 120))
            effects = rng.normal(size=(2, 12, 6))[[[0], [1]], days]
            return list(both + effects), {"groups": list(days)}
        case "strata":
            shops = (rng.random((2, 120)) < [[0.3], [0.7]]).astype(int)
            return list(both + 2 * shops[..., None]), {"strata": list(shops)}
    return list(both.round()), {}


def mixed_table(
    rng: np.random.Generator, rows: int, shift: float = 0, share: float = 0.5, missing: float = 0.05
) -> dict[str, np.ndarray]:
    """Draw 20 independent columns in different units, with missing values and rare levels."""

    def with_gaps(values: np.ndarray, rate: float) -> np.ndarray:
        return np.where(rng.random(rows) < rate, None, values)

    table = {}
    for k in range(6):
        table[f"normal {k}"] = rng.normal(0 if k else shift, 1, rows) * 10.0**k
    for k in range(3):
        table[f"gaps {k}"] = with_gaps(rng.normal(50, 10, rows), 0.05 if k else missing)
        first = 0.5 if k else share
        shares = [first, 0.6 * (1 - first), 0.4 * (1 - first)]
        table[f"category {k}"] = rng.choice(["a", "b", "c"], rows, p=shares)
    for k in range(2):
        table[f"skewed {k}"] = rng.lognormal(0, 0.75, rows)
        table[f"count {k}"] = rng.poisson(3 if k else 0.2, rows)
        table[f"boolean {k}"] = with_gaps(rng.random(rows) < 0.3, 0.05)
        table[f"rare levels {k}"] = with_gaps(rng.zipf(2, rows).astype(str), 0.05)
    return table
