"""What `preprocess="auto"` does: it turns each column of a raw table into coordinates.

Every step depends only on the pooled values, and not on their order, so the test keeps its level.
"""

import datetime
import math
import numbers
import re
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import OneHotEncoder, RobustScaler

from .._core.runtime.jit import Floats, Integers
from .doubts import warn
from .raw_tables import MISSING, RawColumn, RawPair

# A level with fewer rows than this, and under a tenth of all rows, is rare.
_RARE = 5
# Each level is a coordinate, and slows the solver. The less common ones beyond this are pooled.
_MOST_LEVELS = 20
# Warn if over this share of the rows is pooled. Numbers as text are more likely a mistake.
_POOLED_TEXT, _POOLED_NUMBERS = 0.5, 0.25
# Text is like an identifier if over this share of each sample is distinct. Few rows prove nothing.
_DISTINCT, _FEW_ROWS = 0.9, 20
# The length of a missing number's flag: the distance between two levels in a one-hot encoding.
_FLAG = 2**0.5
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_FORMS = (
    r"\d{4}[-/]\d\d?[-/]\d\d?",  # 2024-05-01
    r"(19|20)\d\d\.\d\d\.\d\d",  # 2024.05.01, but not a version like 2024.1.2
    r"\d\d?[-/.]\d\d?[-/.](19|20)\d\d",  # 1.5.2024
    r"[0-3]?\d/[0-3]?\d/\d\d",  # 5/1/24
    rf"\d\d?[- ]{_MONTH}[- ]\d\d(\d\d)?",  # 1-May-24
    rf"{_MONTH}\.? \d\d?,? \d{{4}}",  # May 1, 2024
)
_DATE = re.compile(rf"\s*({'|'.join(_DATE_FORMS)})(\s*$|,?[ T]\d)", re.IGNORECASE)
# A number as a spreadsheet writes it, such as 1,5 or $1,200.00 or 12 %.
_NUMBER = re.compile(r"\W*\d[\d.,'\s]*(e[-+]?\d+)?\W*", re.IGNORECASE)
_WAY_OUT = "drop it, or derive something from it, such as"


def _kind_of(kind: type) -> str:
    """Classify the type of a cell."""
    if issubclass(kind, datetime.date | datetime.time | np.datetime64) or kind.__name__ == "Period":
        return "dates"
    if issubclass(kind, datetime.timedelta | np.timedelta64):
        return "durations"
    if issubclass(kind, bool | np.bool_):
        return "booleans"
    if issubclass(kind, numbers.Real | Decimal):
        return "numbers"
    is_nested = issubclass(kind, Collection) and not issubclass(kind, str | bytes)
    return "other" if is_nested or issubclass(kind, numbers.Complex) else "text"


def _first_rows(cells: np.ndarray) -> dict[str, int]:
    """Return each kind of cell that a column holds, with the first row that has it."""
    if cells.dtype != object:
        return {_kind_of(cells.dtype.type): 0}
    types: dict[type, int] = {}
    for row, cell in enumerate(cells):
        if cell is not MISSING:
            types.setdefault(type(cell), row)
    return {_kind_of(kind): row for kind, row in reversed(types.items())}


def _first_date(cells: np.ndarray) -> int | None:
    """Return the first row with a date as text, if at least half of the different texts are."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    dates = set(filter(_DATE.match, texts))
    if not dates or 2 * len(dates) < len(texts):
        return None
    return next(row for row, cell in enumerate(cells) if isinstance(cell, str) and cell in dates)


def _checked_kinds(column: RawColumn, title: str, pair: RawPair) -> set[str]:
    """Return the kinds of cell in a column, and refuse those that cannot be encoded."""
    rows = _first_rows(column.cells)

    def example(kind: str) -> str:
        return f"{column.cells[rows[kind]]!r:.60} in {pair.place(rows[kind])}"

    if "text" in rows and (row := _first_date(column.cells)) is not None:
        rows["dates"] = row
    if "dates" in rows:
        raise ValueError(
            f"{title} holds dates or times ({example('dates')}), which preprocess='auto' does not "
            f"compare; {_WAY_OUT} the weekday or the hour"
        )
    if "other" in rows:
        raise TypeError(
            f"{title} holds {example('other')}, which is not a real number, text or a category; "
            "drop it, or split it into such columns"
        )
    is_mixed = len(rows) > 1 and rows.keys() != {"numbers", "booleans"}
    if is_mixed and column.is_categorical:  # Levels may be 1, 2 and "more", but not 1 against "1".
        ours, theirs = (_first_rows(cells).keys() for cells in np.split(column.cells, [pair.n]))
        is_mixed = bool(ours and theirs) and ours.isdisjoint(theirs)
    if is_mixed:
        found = " and ".join(f"{kind} ({example(kind)})" for kind in sorted(rows))
        raise TypeError(f"{title} mixes {found}; convert it to one type, with None where missing")
    return set(rows)


def _numbers(cells: np.ndarray, title: str, pair: RawPair) -> Floats:
    values = cells.astype(np.float64)
    if (rows := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"{title} holds infinity, first in {pair.place(rows[0])}; replace it by a finite "
            "number, or by NaN to count it as missing"
        )
    return values


def _scaled(values: Floats) -> Floats:
    """Divide by the interquartile range, fill the gaps with the median, and flag them.

    That range is zero, or tiny, if most values are equal. So the divisor is never less than the
    median distance of the other values from the median.
    """
    if np.isnan(values).all():
        return np.empty((len(values), 0))
    values = (values - np.nanmedian(values))[:, None]
    if (distances := np.abs(values[np.abs(values) > 0])).size:
        values /= np.median(distances)
        values /= max(RobustScaler(with_centering=False).fit(values).scale_[0], 1)
    if np.isnan(values).any():
        values = SimpleImputer(strategy="median", add_indicator=True).fit_transform(values)
        values[:, 1] *= _FLAG
    return values


def _one_hot(cells: np.ndarray, title: str, n: int) -> Floats:
    """Give a coordinate to each common level, one to all rare ones, and one to missing values."""
    values = [MISSING if cell != cell else cell for cell in cells.tolist()]
    is_present = np.array([value is not MISSING for value in values])
    x_levels, y_levels = set(values[:n]) - {MISSING}, set(values[n:]) - {MISSING}
    levels, count = x_levels | y_levels, int(is_present.sum())
    if count >= _FEW_ROWS and len(x_levels) + len(y_levels) > _DISTINCT * count:
        raise ValueError(
            f"{title} is nearly all distinct ({len(levels):,} values in {count:,} rows), like an "
            f"identifier or free text; {_WAY_OUT} its length, or the number that it spells"
        )
    if not levels:
        return np.empty((len(values), 0))
    # Sorted, so that the order of the rows cannot decide which of two equal counts is pooled.
    codes = {level: code for code, level in enumerate(sorted(levels, key=str))}
    encoder = OneHotEncoder(
        min_frequency=min(_RARE, math.ceil(len(values) / 10)),
        max_categories=_MOST_LEVELS,
        sparse_output=False,
    )
    hot = encoder.fit_transform(np.array([[codes[v]] for v in values if v is not MISSING]))
    block = np.zeros((len(values), hot.shape[1] + 1))
    block[is_present, :-1], block[:, -1] = hot, ~is_present
    return block


def _warn_if_no_category(cells: np.ndarray, title: str) -> None:
    """Warn if a text column has many levels, and pooling them hides much of it."""
    counts = Counter(str(cell) for cell in cells.tolist() if isinstance(cell, str))
    if len(counts) <= _MOST_LEVELS:
        return
    spelt = sorted(filter(_NUMBER.fullmatch, counts))
    kept = sum(count for _, count in counts.most_common(_MOST_LEVELS - 1) if count >= _RARE)
    pooled = 1 - kept / counts.total()
    if pooled > _POOLED_NUMBERS and 2 * len(spelt) > len(counts):
        warn(
            f"{title} holds numbers as text, such as {spelt[-1]!r}, which are read as categories "
            "with no order; convert it to numbers, or to a categorical type to confirm"
        )
    elif pooled > _POOLED_TEXT:
        warn(
            f"{title} has {len(counts):,} different values, and most of its rows are pooled as "
            f"rare, so a change among those is not seen; {_WAY_OUT} a coarser group, or convert "
            "it to a categorical type to confirm"
        )


def _block(column: RawColumn, label: Any, pair: RawPair) -> Floats:
    """Return the coordinates of one column, without those that are constant."""
    cells, title = column.cells, f"column {label!r}"
    kinds = _checked_kinds(column, title, pair)
    if column.is_categorical or not kinds & {"numbers", "durations"}:
        block = _one_hot(cells, title, pair.n)
        if not column.is_categorical:
            _warn_if_no_category(cells, title)
    else:
        if "durations" in kinds:
            second = np.timedelta64(1, "s")
            cells = np.array([c if c is MISSING else np.timedelta64(c) / second for c in cells])
        block = _scaled(_numbers(cells, title, pair))
    return block[:, (block != block[0]).any(axis=0)]


def encoded(pair: RawPair) -> tuple[Floats, Integers]:
    """Return the pooled rows as points, and for each coordinate the column that it came from."""
    labels = pair.names or range(len(pair.columns))
    blocks = [_block(*both, pair) for both in zip(pair.columns, labels, strict=True)]
    if not any(block.size for block in blocks):  # All rows are equal. A point needs a coordinate.
        blocks[0] = np.zeros((len(blocks[0]), 1))
    return np.hstack(blocks), np.repeat(range(len(blocks)), [block.shape[1] for block in blocks])
