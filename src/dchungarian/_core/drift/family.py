"""What a family of views is, and how a view becomes evidence."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import Floats

# A spread under this share of a view's size is rounding noise.
_NOISE = 1e-9
# Evidence may exceed what its rank among the splits shows by at most this factor.
_BEYOND_RANK = 4.0
# With fewer splits, the largest value is not left out of a view's mean and spread.
_FEW_SPLITS = 10
# Sums of whole numbers up to `LARGEST_TERM` over a `_BLOCK` of rows are exact in float32, in
# whatever order BLAS adds them. Blocks also bound memory.
LARGEST_TERM, _BLOCK = 4096, 4096


class Chunk(NamedTuple):
    """Some splits, seen as one sample against all others.

    `inside` has a row for each pooled row and a column for each split, and is 1 if the row is in
    that sample. `sizes` are its column sums. `odds` has each row's chance of being inside.
    """

    inside: np.ndarray
    sizes: Floats
    odds: Floats


class Evidence(NamedTuple):
    """For each view and split, about the logarithm of 1 / p. Each view has a prior weight."""

    logs: Floats
    weights: Floats

    def pooled(self) -> Floats:
        """Return the logarithm of the weighted sum of 1 / p, for each split."""
        top = self.logs.max(axis=0)
        return top + np.log(np.einsum("v,vs->s", self.weights, np.exp(self.logs - top)))


class Family(ABC):
    """Views of one kind. `weight` is the family's share of the test's attention."""

    weight: float

    @abstractmethod
    def measure(self, chunk: Chunk) -> Floats:
        """Return some rows of numbers, with a column for each split. Workers call this."""

    def contrasted(self, measured: Floats) -> Floats:
        """Finish views that need what was measured on all samples, which are the first axis."""
        return measured

    @abstractmethod
    def evidence(self, measured: Floats) -> Evidence:
        """Judge what was measured on all splits. The weights add up to 1."""


def blocks_of(rows: int) -> list[slice]:
    """Cut some rows into blocks."""
    return [slice(at, at + _BLOCK) for at in range(0, rows, _BLOCK)]


def sums_inside(terms_of: Callable[[slice], np.ndarray], inside: np.ndarray) -> Floats:
    """Add up the terms of all rows, weighted by each column of `inside`."""
    kind = np.result_type(inside, np.float32)
    parts = (terms_of(rows) @ inside[rows].astype(kind) for rows in blocks_of(len(inside)))
    return sum(parts, np.zeros((1, 1)))


def standardised(views: Floats) -> Floats:
    """Centre and scale each view over the splits. One that never changes becomes zero.

    Its most extreme value is left out of both, or a large change would hide behind its own spread.
    """
    centred = views - views.mean(axis=-1, keepdims=True)
    spread, count = centred.std(axis=-1, keepdims=True), views.shape[-1]
    if count >= _FEW_SPLITS:
        extreme = np.take_along_axis(centred, np.abs(centred).argmax(axis=-1)[..., None], -1)
        shift = extreme / (count - 1)
        rest = (count * spread**2 - extreme**2) / (count - 1) - shift**2
        centred, spread = centred + shift, np.sqrt(np.maximum(rest, (spread / count) ** 2))
    is_varying = spread > _NOISE * np.abs(views).max(axis=-1, keepdims=True)
    return np.divide(centred, spread, out=np.zeros_like(centred), where=is_varying)


def reaching(values: Floats, others: Floats) -> Any:
    """Count the `others` that reach each value, to within rounding."""
    return others.size - np.sort(others).searchsorted(values - _NOISE * (1 + np.abs(values)))


def surprise(views: Floats) -> Floats:
    """Return the logarithm of 1 / p, for views that are about normal over the splits.

    Ranks alone would give too many splits the first place in some view, and a normal tail alone
    would overrate a view with few values. So the tail counts only as far as the rank allows, except
    for a split that is first on its own.
    """
    from scipy.special import log_ndtr

    scores = standardised(views)
    logs = -log_ndtr(-scores)
    for row, own in zip(
        logs.reshape(-1, logs.shape[-1]), scores.reshape(-1, logs.shape[-1]), strict=True
    ):
        high = np.flatnonzero(own > 1)
        ranks = reaching(own[high], own[high])
        limits = np.where(ranks > 1, np.log(_BEYOND_RANK * own.size / ranks), np.inf)
        row[high] = np.minimum(row[high], limits)
    return logs


def surprise_of_squares(squares: Floats) -> Floats:
    """Do the same for sums of squares, whose cube root is about normal (Wilson and Hilferty)."""
    return surprise(np.cbrt(squares))
