"""The pairs of clouds that the benchmark solves."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

NAMES = (
    "uniform", "gaussian", "unlike", "apart", "clusters",
    "taxi", "uber", "weighted", "cube", "ten-dim",
)  # fmt: skip
# Workloads of real data, and their files: float64 degrees, longitude before latitude.
FILES = {"taxi": "taxi.npy", "uber": "uber.npy"}


class Pair(NamedTuple):
    """Two clouds, and their weights if those are not equal."""

    a: np.ndarray
    b: np.ndarray
    a_weights: np.ndarray | None = None
    b_weights: np.ndarray | None = None


def available(data: Path | None) -> list[str]:
    """Return the workloads that can be made, given the folder of real data."""
    return [
        name for name in NAMES if name not in FILES or (data and (data / FILES[name]).is_file())
    ]


def _in_new_york(degrees: np.ndarray) -> np.ndarray:
    """Return kilometres east and north of lower Manhattan."""
    return (degrees - np.array([-74.0, 40.7])) * np.array([84.3, 111.2])


def _real(name: str, n: int, rng: np.random.Generator, data: Path) -> Pair:
    table = np.load(data / FILES[name])
    if name == "uber":
        return Pair(*np.split(_in_new_york(rng.choice(table, 2 * n, replace=False)), 2))
    return Pair(*(_in_new_york(rng.choice(ends, n, replace=False)) for ends in np.hsplit(table, 2)))


def make(name: str, n: int, seed: int = 0, data: Path | None = None) -> Pair:
    """Draw a workload with `n` points in its first cloud."""
    rng = np.random.default_rng(seed)
    if name in FILES:
        return _real(name, n, rng, data)
    match name:
        case "uniform" | "cube":
            return Pair(*rng.random((2, n, 2 if name == "uniform" else 3)))
        case "gaussian" | "ten-dim":
            return Pair(*rng.normal(size=(2, n, 2 if name == "gaussian" else 10)))
        case "unlike":
            return Pair(rng.random((n, 2)), rng.normal((0.3, 0.6), 0.25, (n, 2)))
        case "apart":
            return Pair(*(rng.normal((x, 0), 1, (n, 2)) for x in (0, 10)))
        case "clusters":
            centres = rng.random((20, 2))
            return Pair(*(rng.normal(rng.choice(centres, n), 0.003) for _ in "ab"))
        case "weighted":
            sizes = n, 7 * n // 10 + 1
            weights = [rng.random(size) for size in sizes]
            return Pair(*(rng.random((size, 2)) for size in sizes), *(w / w.sum() for w in weights))
    raise ValueError(f"no workload is named {name!r}; choose from {NAMES}")
