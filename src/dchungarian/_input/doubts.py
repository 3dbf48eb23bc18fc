"""Warnings for input that is valid, but probably not read the way the user meant."""

import math
import sys
import warnings
from pathlib import Path

import numpy as np

from .._core.runtime.jit import Floats

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
# A histogram that was normalised in float32 sums to 1 within this.
_SUM_SLACK = 1e-6
# Fewer rows than this may have equal sums, or a zero in one column, by chance.
_EQUAL_SUMS, _BLANK_COLUMN = 4, 16
# An image has sides of at least _LEAST_SIDE, and an aspect ratio of at most _ASPECT.
_LEAST_SIDE, _ASPECT = 8, 3
# In an image, the mean squared difference of adjacent rows (or columns) is below this fraction of
# that of two random ones. For a cloud, whose points are unordered, the ratio is about 1.
_SMOOTH = 0.75
# A square array of pixel values is an image if a fraction _BLANK of it is zero, or if its side is
# at least _SQUARE_SIDE: few clouds have exactly as many points as columns.
_BLANK, _SQUARE_SIDE = 0.25, 16
# About this many rows and columns are sampled to decide whether an array is an image.
_SAMPLED = 64


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


class Doubts(set[str]):
    """The kinds of warning already issued in one call, so that many clouds give one warning."""

    def warn(self, kind: str, message: str) -> None:
        if kind not in self:
            self.add(kind)
            warn(message)


def sums_to_one(values: Floats) -> bool:
    """Tell whether a sample on the line looks like a histogram."""
    return (
        values.size > 1
        and 0 <= values[0] <= 1  # Most samples fail one of the two quick tests.
        and abs(sum(values[:_SAMPLED].tolist()) - 0.5) < 0.5 + _SUM_SLACK
        and 0 <= values.min() <= values.max() <= 1
        and abs(values.sum() - 1) < _SUM_SLACK
    )


def are_histograms(table: Floats) -> bool:
    """Tell whether rows that are read as samples on the line look like histograms.

    They do if all have the same sum, or if, like flattened images, they have many zeros and a
    column that is zero in every row.
    """
    if table.shape[1] < 2 or table.min() < 0 or table.max() > 2.0**53:
        return False
    sums = table.sum(axis=1)
    if (np.abs(sums - 1) < _SUM_SLACK).all():
        return True
    if np.ptp(sums) < _SUM_SLACK * sums[0]:
        return len(np.unique(table[:_SAMPLED], axis=0)) >= _EQUAL_SUMS
    is_sorted = (table[:, 1:] >= table[:, :-1]).all() or (table[:, 1:] <= table[:, :-1]).all()
    has_background = 3 * np.count_nonzero(table) < 2 * table.size and not table.any(axis=0).all()
    return bool(len(table) >= _BLANK_COLUMN and has_background and not is_sorted)


def _is_smooth(image: Floats) -> bool:
    """Tell whether neighbouring rows are much more alike than rows far apart."""
    down, across = (1 + side // _SAMPLED for side in image.shape)
    rows = image[:-1:down, ::across]
    steps, spread = rows - image[1::down, ::across], rows - rows.sum(axis=0) / len(rows)
    return np.vdot(steps, steps) < 2 * _SMOOTH * np.vdot(spread, spread)


def _is_square_of_pixels(values: Floats) -> bool:
    """Tell whether a square array has pixel values (<= 1 or whole) and is large or partly zero."""
    sample = values[:: 1 + len(values) // _SAMPLED]
    if sample.max() > 1 and (sample != sample.round()).any():
        return False
    return len(values) >= _SQUARE_SIDE or bool((values == 0).mean() >= _BLANK)


def is_flat_image(values: Floats) -> bool:
    """Tell whether a sample on the line looks like a flattened square image with a blank corner."""
    side = math.isqrt(values.size)
    if side * side != values.size or np.count_nonzero(values) > (1 - _BLANK) * values.size:
        return False
    if side < _LEAST_SIDE or values[0] or not values.min() >= 0:
        return False
    if (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all():
        return False
    with np.errstate(all="ignore"):
        return _is_smooth(image := values.reshape(side, side)) and _is_smooth(image.T)


def is_image(values: Floats) -> bool:
    """Tell whether a cloud looks like an image: non-negative, and smooth or a square of pixels."""
    height, width = values.shape
    if width < _LEAST_SIDE or height < _LEAST_SIDE or not 1 / _ASPECT <= width / height <= _ASPECT:
        return False
    if values[height // 2].min() < 0 or values.min() < 0:
        return False
    if height == width and _is_square_of_pixels(values):
        return True
    with np.errstate(all="ignore"):
        return _is_smooth(values) and _is_smooth(values.T)


def warn_of_images(first: Floats, second: Floats, names: str, *, may_pass_dim: bool) -> None:
    """Warn if two clouds both look like images."""
    if is_image(first) and is_image(second):
        confirm = f"dim={first.shape[1]} to confirm that" if may_pass_dim else "ignore this if"
        warn(
            f"{names} look like images, but each row is read as a point in {first.shape[1]} "
            f"dimensions; pass support='grid' for images, or {confirm} they are clouds"
        )
