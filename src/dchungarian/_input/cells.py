"""From the raw cells of a column to numbers or levels, or to the reason why it has neither.

Every step depends only on the pooled values, so a test keeps its level. Only the search for
identifiers looks at the samples, since those restart in each.
"""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._core.drift.table import Column, column_of
from .._core.runtime.jit import Integers
from .doubts import warn
from .raw_tables import MISSING, RawColumn, RawTable
from .rounding import without_rounding

DATES, IDENTIFIER, ROW_NUMBER = "a date or time", "an identifier", "a row number"
# Text is like an identifier if over this share of each sample is distinct. Few rows prove nothing.
_DISTINCT, _FEW_ROWS = 0.9, 20
# Whole numbers are row numbers if none repeats in a sample, where a measurement with their range
# would repeat this often. Under a name like these, it is enough that none repeats.
_REPEATS = 12
_NUMBERING = re.compile(
    r"(?i:(.*[ _.])?(id|index)|unnamed: ?\d+|row[ _]?(nr|no|number))|.*[a-z]I[dD]|"
)
# With more distinct numbers than this, a column that also has some words is no category.
_FEW_NUMBERS = 20
# What people and programs write for a missing number, in lower case.
_NO_NUMBER = {
    "?",
    "-",
    "--",
    ".",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "missing",
}
_PLAIN_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[-+]?\d+)?|[-+]?inf", re.I | re.A)
# A number as a spreadsheet writes it, such as 1,5 or $1,200.00 or 12 %.
_WRITTEN_NUMBER = re.compile(r"\W*\d[\d.,'\s]*(e[-+]?\d+)?\W*", re.IGNORECASE)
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
# A duration as pandas writes it, such as -1 days +23:59:58.5, and a time of day.
_DURATION = re.compile(r"(-?\d{1,5}) days \+?(\d\d):(\d\d):(\d\d)(?:\.(\d{1,9}))?", re.ASCII)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_WAY_OUT = "drop it, or derive something from it, such as"


class Unusable(NamedTuple):
    """Why a column cannot be compared. If it has a `reason`, a test may leave it out."""

    message: str
    reason: str | None = None
    error: type[Exception] = ValueError


def _kind_of(cell: Any) -> str:
    if isinstance(cell, datetime.date | datetime.time | np.datetime64):
        return "dates"
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return "durations"
    if isinstance(cell, numbers.Real | Decimal | np.bool_):
        return "numbers"
    is_nested = isinstance(cell, Collection) and not isinstance(cell, str)
    if is_nested or isinstance(cell, numbers.Complex):
        return "other"
    return "dates" if type(cell).__name__ == "Period" else "text"


def _tidy(cell: Any) -> Any:
    """Make text that reads the same be the same. Blank text is missing."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip() or MISSING
    return cell


def _distinct(cells: np.ndarray) -> tuple[list[Any], Integers]:
    """Return the distinct cells, tidied, and each row's index into them."""
    places: dict[Any, int] = {}
    try:
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells.tolist()])
    except TypeError:  # Cells such as lists are refused later.
        return list(cells), np.arange(len(cells))
    return list(map(_tidy, places)), codes


def _with_numbers(values: list[Any]) -> list[Any]:
    """Read text as numbers, if all of it is numbers or marks for missing ones."""
    texts = [value for value in values if isinstance(value, str)]
    words = [text for text in texts if not _PLAIN_NUMBER.fullmatch(text)]
    own_kinds = (_kind_of(value) for value in values if value is not MISSING)
    has_numbers = len(words) < len(texts) or "numbers" in own_kinds
    if not has_numbers or any(word.lower() not in _NO_NUMBER for word in words):
        return values
    read = {text: int(text) if text.isdecimal() else float(text) for text in {*texts} - {*words}}
    return [read.get(value, MISSING) if isinstance(value, str) else value for value in values]


def _duration(found: re.Match[str]) -> np.timedelta64:
    days, hours, minutes, seconds = map(int, found.groups()[:4])
    whole = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return np.timedelta64(whole * 10**9 + int((found[5] or "").ljust(9, "0")), "ns")


def _with_durations(values: list[Any]) -> list[Any]:
    """Read text as durations, if all of it is durations or marks for missing ones."""
    read = {}
    for text in (x for x in values if isinstance(x, str) and x.lower() not in _NO_NUMBER):
        if (found := _DURATION.fullmatch(text)) is None:
            return values
        read[text] = _duration(found)
    if not read:
        return values
    return [read.get(value, MISSING) if isinstance(value, str) else value for value in values]


def _is_row_number(numbers: np.ndarray, label: Any, table: RawTable) -> bool:
    """Tell whether a column of numbers, none missing, only counts or names the rows."""
    is_named = isinstance(label, str) and bool(_NUMBERING.fullmatch(label))
    is_whole = numbers.dtype.kind in "iu" or (is_named and (numbers == np.rint(numbers)).all())
    if not is_whole or numbers.size < _FEW_ROWS or len(table.columns) == 1:
        return False
    repeats = 0.0
    for part in table.by_sample(numbers):
        if not (steps := np.diff(np.sort(part.astype(np.int64)))).all():
            return False
        if steps.size:
            middle = steps[steps.size // 4 : steps.size - steps.size // 4]
            repeats += part.size / 2 / (middle / np.gcd.reduce(steps)).mean()
    return is_named or repeats >= _REPEATS


def _numbers(values: np.ndarray, raw: RawColumn, label: Any, table: RawTable) -> Column | Unusable:
    if (rows := np.flatnonzero(np.isinf(values))).size:
        return Unusable(
            f"holds infinity, first in {table.place(rows[0])}; replace it by a finite number, or "
            "by NaN to count it as missing"
        )
    if not raw.is_categorical and _is_row_number(values, label, table):
        return Unusable(
            "is nearly all distinct, and so evenly spaced or so named that it is a row number or "
            "an identifier; drop it, or if it is a measurement, convert it to floats under another "
            "name",
            ROW_NUMBER,
        )
    column = without_rounding(column_of(values.astype(np.float64)), raw.precision)
    if raw.is_categorical or values.dtype == bool:
        kind = bool if values.dtype == bool else lambda x: int(x) if x.is_integer() else x
        return column._replace(levels=list(map(kind, column.levels.tolist())))
    return column


def _as_array(values: list[Any], kinds: Collection[str]) -> np.ndarray:
    """Turn numbers into an array of their own kind, and durations into seconds."""
    if "durations" in kinds:
        exact = (x.to_timedelta64() if hasattr(x, "to_timedelta64") else x for x in values)
        values = [x if x is MISSING else np.timedelta64(x) / np.timedelta64(1, "s") for x in exact]
    array = np.array(values)
    return array if array.dtype.kind in "biuf" else array.astype(np.float64)


def _category(
    values: list[Any], codes: Integers, raw: RawColumn, label: Any, table: RawTable
) -> Column | Unusable:
    # Sorted, so that the order of the rows decides nothing.
    levels = sorted({value for value in values if value is not MISSING}, key=str)
    places = {level: place for place, level in enumerate(levels)}
    column = Column(np.array([places.get(x, len(levels)) for x in values], np.int32)[codes], levels)
    spelt = [x for x in levels if isinstance(x, str) and _WRITTEN_NUMBER.fullmatch(x)]
    is_spelt = len(spelt) > max(_FEW_NUMBERS, len(levels) / 2) and not raw.is_categorical
    not_plain = (level for level in levels if not _PLAIN_NUMBER.fullmatch(str(level)))
    odd = next(not_plain, None) if is_spelt else None
    advice = f"holds numbers as text, but {odd!r} is no plain number; convert it to numbers"
    count = column.counts()[:-1].sum()
    samples = table.by_sample(column.codes)
    distinct = sum(np.unique(part[part < len(levels)]).size for part in samples)
    if count >= _FEW_ROWS and distinct > _DISTINCT * count:
        if is_spelt and not all(map(str.isdecimal, spelt)):
            return Unusable(f"{advice}, or drop it")
        if all(_CLOCK.fullmatch(str(level)) for level in levels):
            return Unusable(f"holds times ({levels[0]!r}); {_WAY_OUT} the hour or seconds", DATES)
        return Unusable(
            f"is nearly all distinct ({len(levels):,} values in {count:,} rows), like an "
            f"identifier or free text; {_WAY_OUT} its length",
            IDENTIFIER,
        )
    if is_spelt and not all(map(str.isdecimal, map(str, levels))):
        warn(f"column {label!r} {advice}, or to a categorical type to confirm that it has no order")
    return column


def read_column(raw: RawColumn, label: Any, table: RawTable) -> Column | Unusable:
    """Read one pooled column."""
    if raw.cells.dtype != object:
        return _numbers(raw.cells, raw, label, table)
    values, codes = _distinct(raw.cells)
    values = values if raw.is_categorical else _with_durations(_with_numbers(values))
    kinds = np.array(["" if value is MISSING else _kind_of(value) for value in values], object)
    texts = [at for at, value in enumerate(values) if isinstance(value, str)]
    if 2 * len(dates := [at for at in texts if _DATE.match(values[at])]) >= len(texts):
        kinds[dates] = "dates"
    found = set(kinds) - {""}

    def example(kind: str) -> str:
        row = int((kinds == kind)[codes].argmax())
        return f"{raw.cells[row]!r:.60} in {table.place(row)}"

    if "dates" in found:
        message = f"holds dates or times ({example('dates')}), which differ between any two periods"
        return Unusable(f"{message}; {_WAY_OUT} the weekday or the hour", DATES)
    if "other" in found:
        message = f"holds {example('other')}, which is not a real number, text or a category"
        return Unusable(f"{message}; drop it, or split it into such columns", None, TypeError)
    is_mixed = len(found) > 1
    if is_mixed and raw.is_categorical:  # Levels may be 1, 2 and "more", but not 1 against "1".
        own = [set(kinds[np.unique(part)]) - {""} for part in table.by_sample(codes)]
        is_mixed = not set.intersection(*filter(None, own))
    if is_mixed:
        mixed = " and ".join(f"{kind} ({example(kind)})" for kind in sorted(found))
        message = f"mixes {mixed}; convert it to one type, with None where missing"
        return Unusable(message, None, TypeError)
    if "text" in found:
        return _category(values, codes, raw, label, table)
    are_flags = all(isinstance(x, bool | np.bool_) for x in values if x is not MISSING)
    raw = raw._replace(is_categorical=raw.is_categorical or are_flags)
    column = _numbers(_as_array(values, found)[codes], raw, label, table)
    if are_flags and isinstance(column, Column):
        return column._replace(levels=list(map(bool, column.levels)))
    return column


def read_columns(table: RawTable, may_ignore: bool) -> list[Column | str]:
    """Read all columns. One that a test `may_ignore` gives its reason. Others raise one error."""
    found = [read_column(*both, table) for both in zip(table.columns, table.labels, strict=True)]
    faults = [
        (f"column {label!r} {column.message}", column.error)
        for label, column in zip(table.labels, found, strict=True)
        if isinstance(column, Unusable) and not (may_ignore and column.reason)
    ]
    if faults:
        messages, errors = zip(*faults, strict=True)
        raise (TypeError if set(errors) == {TypeError} else ValueError)(".\n".join(messages))
    return [column if isinstance(column, Column) else str(column.reason) for column in found]
