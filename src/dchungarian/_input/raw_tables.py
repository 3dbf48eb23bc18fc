"""Two tables whose cells may be text, categories or missing, read into one pooled table."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .arrays import is_sparse
from .containers import columns_of_records, is_a, named_columns, unpack
from .labels import Columns, listed

# Every kind of missing value becomes this one object, which scikit-learn takes for missing.
MISSING = np.nan
_MISSING_TYPES = "NoneType", "NAType", "NaTType", "MaskedConstant"
_MAY_BE_NAN = float, np.floating, Decimal, np.datetime64, np.timedelta64


class RawColumn(NamedTuple):
    """An array of numbers or of objects, and whether its container calls it categorical."""

    cells: np.ndarray
    is_categorical: bool


class RawPair(NamedTuple):
    """The `n` rows of x, and then those of y. Column k here is column `y_order[k]` of y."""

    names: list[Any] | None
    columns: list[RawColumn]
    n: int
    y_order: list[int]

    def place(self, row: int) -> str:
        """Name a pooled row, for an error message."""
        return f"row {row} of x" if row < self.n else f"row {row - self.n} of y"


def _is_missing(cell: Any) -> bool:
    return type(cell).__name__ in _MISSING_TYPES or (isinstance(cell, _MAY_BE_NAN) and cell != cell)


def _is_sequence(data: Any) -> bool:
    return (
        isinstance(data, list | tuple | range)
        or (isinstance(data, np.ndarray) and data.ndim > 0)
        or is_a(data, "pandas", "Series", "Index", "Categorical")
        or is_a(data, "pandas.api.extensions", "ExtensionArray")
        or is_a(data, "polars", "Series")
        or is_a(data, "pyarrow", "Array", "ChunkedArray")
    )


def _column(data: Any, name: str) -> RawColumn:
    if not _is_sequence(data):
        raise TypeError(f"{name} is a {type(data).__name__}; pass a list with a value for each row")
    dtype = getattr(data, "dtype", getattr(data, "type", None))
    is_numeric = isinstance(dtype, np.dtype) and dtype.kind in "biuf"
    if is_numeric and data.ndim == 1 and not np.ma.is_masked(data):
        return RawColumn(np.asarray(data), False)
    is_categorical = (
        is_a(dtype, "pandas", "CategoricalDtype")
        or is_a(dtype, "polars", "Categorical", "Enum")
        or is_a(getattr(dtype, "pyarrow_dtype", dtype), "pyarrow", "DictionaryType")
    )
    cells = data.to_pylist() if hasattr(data, "to_pylist") else data
    cells = (MISSING if _is_missing(cell) else cell for cell in cells)
    return RawColumn(np.fromiter(cells, object), is_categorical)


def _unzipped(named: list[tuple[Any, Any]]) -> tuple[list[Any], list[Any]]:
    return [label for label, _ in named], [column for _, column in named]


def _from_rows(data: Any, name: str) -> tuple[list[Any] | None, list[Any]]:
    """Split a sequence of records, rows or single values. An absent field is a missing value."""
    rows = data.to_pylist() if hasattr(data, "to_pylist") else list(data)
    if (named := columns_of_records(rows, name, may_lack=True) if rows else []) is not None:
        return _unzipped(named)
    if not _is_sequence(rows[0]):
        return None, [data]
    for at, row in enumerate(rows):
        if not _is_sequence(row) or len(row) != len(rows[0]):
            raise ValueError(f"{name} is ragged: row {at} needs {len(rows[0])} entries, like row 0")
    return None, list(zip(*rows, strict=True))


def _split(data: Any, name: str) -> tuple[list[Any] | None, list[Any]]:
    """Return the names of a table's columns, if it has any, and their contents."""
    if is_sparse(data):
        data = data.toarray()
    if (named := named_columns(data, name)) is not None:
        return _unzipped(named)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return None, list((np.asarray(data) if isinstance(data, np.matrix) else data).T)
    if _is_sequence(data):
        return _from_rows(data, name)
    held = unpack(data, name)
    if held.values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a table, but its shape is {held.values.shape}")
    labels = held.along(1)
    return labels.values if labels else None, list(np.atleast_2d(held.values.T))


def _read(data: Any, name: str) -> tuple[list[Any] | None, list[RawColumn]]:
    names, contents = _split(data, name)
    titles = [f"column {label!r} of {name}" for label in names or range(len(contents))]
    columns = list(map(_column, contents, titles))
    for title, (cells, _) in zip(titles, columns, strict=True):
        if len(cells) != len(columns[0].cells):
            raise ValueError(
                f"{title} has {len(cells)} rows, but {titles[0]} has {len(columns[0].cells)}; "
                "every column needs a value for each row"
            )
    if not columns or not len(columns[0].cells):
        raise ValueError(f"{name} is empty; a sample needs at least one row and one column")
    return names, columns


def _joined(first: RawColumn, second: RawColumn) -> RawColumn:
    cells = np.concatenate([first.cells, second.cells])
    if cells.dtype == object and "f" in (first.cells.dtype.kind, second.cells.dtype.kind):
        cells = _column(cells, "").cells  # Its NaNs are not yet the object MISSING.
    return RawColumn(cells, first.is_categorical or second.is_categorical)


def read_raw_pair(x: Any, y: Any) -> RawPair:
    """Pool two tables. Their columns are aligned by name, as those of clouds are."""
    (x_names, first), (y_names, second) = _read(x, "x"), _read(y, "y")
    if len(first) != len(second):
        alone = [label for label in x_names or () if y_names and label not in y_names]
        alone += [label for label in y_names or () if x_names and label not in x_names]
        raise ValueError(
            f"x has {len(first)} columns and y has {len(second)}"
            + (f", and only one of them has {listed(alone)}" if alone else "")
            + "; select the same columns in both"
        )
    order = list(range(len(second)))
    if x_names and y_names:
        order = Columns([x_names]).order_of(y_names, "y")
    columns = [_joined(ours, second[at]) for ours, at in zip(first, order, strict=True)]
    return RawPair(x_names or y_names, columns, len(first[0].cells), order)
