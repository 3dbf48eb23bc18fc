"""The pairs of clouds that the benchmark solves."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# Workloads of real data, and their files: float64 degrees, longitude before latitude.
FILES = {"taxi": "taxi.npy", "uber": "uber.npy"}
# A flow-cytometry recording: a row for each event, in order of time.
FILES |= dict.fromkeys(("cytometry", "few-cytometry", "patients"), "cytometry.npy")
# Handwritten digits: the arrays `images`, of 28 by 28 pixels, and `labels`.
FILES |= {"digits": "mnist.npz", "few-taxi": "taxi.npy"}
# The sizes of the middle-sized pairs, and the columns of those that are normal samples.
MIDDLE = {
    "words": (70, 63),
    "digits": (),
    "plane-100": (100, 130, 2),
    "plane-300": (280, 320, 2),
    "plane-1000": (1000, 1200, 2),
    "taxi": (330, 400),
    "cytometry": (500, 650),
    "wide-1000": (900, 1100, 30),
    "few-16": (16, 600, 3),
    "few-64": (64, 600, 11),
    "few-taxi": (50, 1500),
    "few-cytometry": (100, 2000),
}


class Pair(NamedTuple):
    """Two clouds, their weights if those are not equal, and their metric."""

    a: np.ndarray
    b: np.ndarray
    a_weights: np.ndarray | None = None
    b_weights: np.ndarray | None = None
    metric: str = "euclidean"

    @property
    def keywords(self) -> dict[str, Any]:
        """All fields, as `emd_dc` and `solve` take them."""
        return self._asdict()


def available(names: Iterable[str], data: Path | None) -> list[str]:
    """Return those workloads that can be made, given the folder of real data."""
    return [
        name for name in names if name not in FILES or (data and (data / FILES[name]).is_file())
    ]


def _in_new_york(degrees: np.ndarray) -> np.ndarray:
    """Return kilometres east and north of lower Manhattan."""
    return (degrees - np.array([-74.0, 40.7])) * np.array([84.3, 111.2])


@cache
def events(data: Path) -> np.ndarray:
    """Return the cytometry recording on the scale that its users work in."""
    return np.arcsinh(np.load(data / FILES["cytometry"]).astype(float) / 150)


@cache
def _digits(data: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each image's lit pixels, as rows of (row, column, mass), and its label."""
    stored = np.load(data / FILES["digits"])
    lit = [np.column_stack([*image.nonzero(), image[image > 0]]) for image in stored["images"]]
    return [cloud.astype(float) for cloud in lit], stored["labels"]


def _real(name: str, n: int, rng: np.random.Generator, data: Path) -> Pair:
    if name == "cytometry":
        return Pair(events(data)[:n], events(data)[-n:])
    table = np.load(data / FILES[name])
    if name == "uber":
        return Pair(*np.split(_in_new_york(rng.choice(table, 2 * n, replace=False)), 2))
    return Pair(*(_in_new_york(rng.choice(ends, n, replace=False)) for ends in np.hsplit(table, 2)))


def photographs(side: int) -> list[np.ndarray]:
    """Return a square of each photograph that scikit-learn ships, in grey, with a total of 1."""
    from PIL import Image
    from sklearn.datasets import load_sample_image

    squares = []
    for name in "china.jpg", "flower.jpg":
        grey = Image.fromarray(load_sample_image(name).mean(axis=2, dtype=np.float32))
        square = grey.resize((side, side), Image.Resampling.BILINEAR, box=(100, 0, 527, 427))
        squares.append(np.asarray(square, float) + 1)
    return [square / square.sum() for square in squares]


def _weighted(a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> Pair:
    weights = [rng.random(len(cloud)) for cloud in (a, b)]
    return Pair(a, b, *(side / side.sum() for side in weights))


def _globe(n: int, rng: np.random.Generator) -> Pair:
    centres = rng.uniform((-0.7, -2.9), (1.1, 2.9), (200, 2))
    places = centres[rng.integers(200, size=(2, n))] + 0.04 * rng.standard_normal((2, n, 2))
    people = np.exp(1.5 * rng.standard_normal((2, n)))
    return Pair(*places, *(people / people.sum(axis=1, keepdims=True)), "haversine")


def _cells(n: int, rng: np.random.Generator) -> Pair:
    spreads = np.arange(1, 31) ** -0.7
    means = 6 * spreads * rng.standard_normal((12, 30))
    loadings = 1.5 * spreads * rng.standard_normal((12, 4, 30))

    def sample(size: int, shift: float) -> np.ndarray:
        kinds = rng.choice(12, size, p=rng.dirichlet([20] * 12))
        within = (rng.standard_normal((size, 1, 4)) @ loadings[kinds])[:, 0]
        return means[kinds] + within + shift * spreads + 0.35 * rng.standard_normal((size, 30))

    return Pair(sample(n, 0), sample(round(0.9 * n), 0.3))


def _one_hot(n: int, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a category with these relative frequencies, and give each level a column."""
    return rng.multinomial(1, shares / shares.sum(), n).astype(float)


def _month(n: int, mean_delay: float, rng: np.random.Generator) -> np.ndarray:
    leaving = mean_delay * rng.standard_exponential(n)
    arriving, hours = leaving + 0.4 * rng.standard_normal(n), rng.integers(18, size=n) / 5
    categories = (_one_hot(n, 1 / np.arange(1.0, levels + 1), rng) for levels in (3, 7, 14))
    return np.column_stack([leaving, arriving, rng.standard_normal((n, 2)), hours, *categories])


def make(name: str, n: int, seed: int = 0, data: Path | None = None) -> Pair:
    """Draw a workload with about `n` points in its first cloud."""
    rng = np.random.default_rng(seed)
    if name in FILES:
        return _real(name, n, rng, data)

    def square(share: float = 1, extra: int = 0) -> np.ndarray:
        return rng.random((round(share * n) + extra, 2))

    def normal(share: float = 1) -> np.ndarray:
        return rng.standard_normal((round(share * n), 2))

    match name:
        case "uniform":
            return Pair(square(), square())
        case "weighted":
            return _weighted(square(), square(0.7, extra=1), rng)
        case "gaussian":
            return Pair(normal(), normal())
        case "even":
            from scipy.stats.qmc import Halton

            return Pair(0.5 + 0.2 * normal(), Halton(2, rng=rng).random(n))
        case "unlike":
            return Pair(square(), 0.25 * normal() + (0.3, 0.6))
        case "apart":
            return Pair(normal(), normal() + np.array([10, 0]))
        case "drift":
            return Pair(normal(), normal(0.9) + 0.3)
        case "collapsed":
            return Pair(normal(), normal(0.8) / 1000)
        case "tight":
            return _weighted(square(), 0.5 + square() / 10_000, rng)
        case "near-line":
            return _weighted(square() * (1, 1e-6), square() * (1, 1e-6), rng)
        case "clusters":
            centres = rng.random((20, 2))
            return Pair(*(rng.normal(rng.choice(centres, n), 0.003) for _ in "ab"))
        case "globe":
            return _globe(n, rng)
        case "photos":
            images = photographs(round(n**0.5))
            pixels = np.argwhere(images[0]) / len(images[0])
            return Pair(pixels, pixels, *(image.ravel() for image in images))
        case "line":
            return Pair(*rng.random((2, n)))
        case "cube":
            return Pair(*rng.random((2, n, 3)))
        case "ten-dim":
            return Pair(*rng.standard_normal((2, n, 10)))
        case "cells":
            return _cells(n, rng)
        case "table":
            return Pair(_month(n, 1, rng), _month(round(0.98 * n), 1.2, rng))
        case "fifty":
            return Pair(rng.standard_normal((n, 50)), rng.standard_normal((n, 50)) + 0.1)
        case "cityblock":
            a, b = rng.standard_normal((2, n, 5))
            return Pair(a, b + 0.3, metric="cityblock")
        case "one-hot":
            return Pair(*(np.c_[_one_hot(n, np.ones(4), rng), normal()[:, 0]] for _ in "ab"))
        case "lattice":
            nodes = np.argwhere(np.ones((round(n**0.5),) * 2)).astype(float)
            return Pair(nodes, nodes + np.array([3.5, 0]))
        case "oceans":
            ends = (0.1 * normal() + place for place in ((0.7, -1.3), (-0.5, 2.4)))
            return Pair(*ends, metric="haversine")
        case "circle":
            angles = rng.vonmises(0, 1, n), rng.vonmises(2, 2, round(0.8 * n))
            return Pair(*(np.c_[np.zeros(x.size), x] for x in angles), metric="haversine")
    raise ValueError(f"no workload is named {name!r}")


def middle_pair(name: str, seed: int, data: Path | None) -> Pair:
    """Draw one of the `MIDDLE` pairs."""
    rng = np.random.default_rng(seed)
    if name == "digits":
        a, b = collection(name, 2, data, seed)[0]
        return Pair(a[:, :2], b[:, :2], a[:, 2] / a[:, 2].sum(), b[:, 2] / b[:, 2].sum())
    n, m, *columns = MIDDLE[name]
    if columns:
        return Pair(rng.normal(size=(n, *columns)), rng.normal(0.2, 1.1, (m, *columns)))
    if name == "words":
        counts = (rng.integers(1, 4, size) for size in (n, m))
        return Pair(*_cells(n, rng)[:2], *(side / side.sum() for side in counts))
    a, b = _real(name.removeprefix("few-"), 9000, rng, data)[:2]
    return Pair(rng.choice(a, n, replace=False), rng.choice(b, m, replace=False))


@cache
def _pixels() -> list[np.ndarray]:
    from sklearn.datasets import load_sample_images

    return [image.reshape(-1, 3) / 255 for image in load_sample_images().images]


def colours(n: int, m: int, seed: int) -> Pair:
    """Draw pixels of the two photographs that scikit-learn ships, as points in three columns."""
    rng = np.random.default_rng(seed)
    return Pair(*map(rng.choice, _pixels(), (n, m)))


@cache
def kinds_of_event(data: Path, count: int = 12) -> np.ndarray:
    """Cluster the events."""
    from sklearn.cluster import KMeans

    return KMeans(count, n_init=1, random_state=0).fit_predict(events(data))


def collection(name: str, count: int, data: Path, seed: int = 0) -> tuple[list, np.ndarray]:
    """Draw `digits` or `patients`: clouds whose last column is the mass, and their classes.

    A patient has 400 to 800 real events, with simulated shares of twelve kinds. In class 1, the two
    commonest kinds are twice as likely.
    """
    rng = np.random.default_rng(seed)
    if name == "digits":
        clouds, labels = _digits(data)
        chosen = np.resize(rng.permutation(len(clouds)), count)
        return [clouds[at] for at in chosen], labels[chosen]
    kinds, labels, clouds = kinds_of_event(data), rng.integers(2, size=count), []
    is_common = np.bincount(kinds).argsort().argsort() >= 10
    for label in labels:
        odds = (rng.lognormal(0, 0.35, 12) * (1 + label * is_common))[kinds]
        cells = rng.choice(events(data), rng.integers(400, 800), False, odds / odds.sum())
        clouds.append(np.column_stack([cells, np.ones(len(cells))]))
    return clouds, labels
