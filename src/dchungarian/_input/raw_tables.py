"""Tables whose cells may be text, categories or missing, read into one pooled table."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .arrays import as_array, is_sparse
from .containers import columns_of_records, is_a, named_columns, unpack
from .labels import Columns, listed
from .libraries import native

# Every kind of missing value becomes this one object, which scikit-learn takes for missing.
MISSING = np.nan
_MISSING_TYPES = "NoneType", "NAType", "NaTType", "MaskedConstant"
_MAY_BE_NAN = float, np.floating, Decimal, np.datetime64, np.timedelta64


class RawColumn(NamedTuple):
    """An array of numbers or of objects, and whether its container calls it categorical.

    `precision` is the narrowest type of float that a part of it was stored in.
    """

    cells: np.ndarray
    is_categorical: bool
    precision: np.dtype = np.dtype(np.float64)


class RawTable(NamedTuple):
    """The rows of all samples in turn. Column k here is column `orders[i][k]` of sample i."""

    names: list[Any] | None
    columns: list[RawColumn]
    samples: dict[str, int]
    orders: list[list[int]]

    @property
    def labels(self) -> list[Any]:
        return keys_of(self.names, len(self.columns))

    def by_sample(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, np.cumsum(list(self.samples.values()))[:-1])

    def place(self, row: int) -> str:
        """Name a pooled row, for an error message."""
        for name, size in self.samples.items():
            if row < size:
                return f"row {row} of {name}"
            row -= size
        raise IndexError(row)


def keys_of(names: list[Any] | None, count: int) -> list[Any]:
    """Return the names as plain values, or positions unless each column has a name of its own."""
    if names is None or not len(names) == len(set(names)) == count:
        return list(range(count))
    return [name.item() if isinstance(name, np.generic) else name for name in names]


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


def _objects(cells: Any) -> np.ndarray:
    return np.fromiter((MISSING if _is_missing(cell) else cell for cell in cells), object)


def raw_column(data: Any, name: str) -> RawColumn:
    if not _is_sequence(data := native(data)):
        raise TypeError(f"{name} is a {type(data).__name__}; pass a list with a value for each row")
    dtype = getattr(data, "dtype", getattr(data, "type", None))
    is_categorical = (
        is_a(dtype, "pandas", "CategoricalDtype")
        or is_a(dtype, "polars", "Categorical", "Enum")
        or is_a(getattr(dtype, "pyarrow_dtype", dtype), "pyarrow", "DictionaryType")
    )
    if dtype is None or np.ma.is_masked(data):
        return RawColumn(_objects(data), False)
    array = as_array(data)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        return RawColumn(_objects(array), is_categorical)
    precision = array.dtype if array.dtype.kind == "f" else np.dtype(np.float64)
    return RawColumn(array, is_categorical, precision)


def _unzipped(named: list[tuple[Any, Any]]) -> tuple[list[Any], list[Any]]:
    return [label for label, _ in named], [column for _, column in named]


def _from_rows(data: Any, name: str) -> tuple[list[Any] | None, list[Any]]:
    """Split a sequence of records, rows or single values. An absent field is a missing value."""
    if hasattr(data, "__array__") and (array := as_array(data)).dtype != object and array.ndim == 1:
        return None, [data]
    rows = data.to_pylist() if hasattr(data, "to_pylist") else list(data)
    if (named := columns_of_records(rows, name, may_lack=True) if rows else []) is not None:
        return _unzipped(named)
    if not _is_sequence(rows[0]):
        return None, [data]
    for at, row in enumerate(rows):
        if not _is_sequence(row) or len(row) != len(rows[0]):
            raise ValueError(f"{name} is ragged: row {at} needs {len(rows[0])} entries, like row 0")
    return None, list(zip(*rows, strict=True))


def split_table(data: Any, name: str) -> tuple[list[Any] | None, list[Any]]:
    """Return the names of a table's columns, if it has any, and their contents."""
    data = data.toarray() if is_sparse(data) else native(data)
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
    names, contents = split_table(data, name)
    titles = [f"column {label!r} of {name}" for label in names or range(len(contents))]
    columns = list(map(raw_column, contents, titles))
    for title, (cells, *_) in zip(titles, columns, strict=True):
        if len(cells) != len(columns[0].cells):
            raise ValueError(
                f"{title} has {len(cells)} rows, but {titles[0]} has {len(columns[0].cells)}; "
                "every column needs a value for each row"
            )
    if not columns or not len(columns[0].cells):
        raise ValueError(f"{name} is empty; a sample needs at least one row and one column")
    return names, columns


def joined(parts: list[RawColumn]) -> RawColumn:
    """Put the parts of one column end to end."""
    if any(part.cells.dtype == object for part in parts):
        objects = [x if x.dtype == object else _objects(x.tolist()) for x, *_ in parts]
        cells = np.concatenate(objects)
    else:
        cells = np.concatenate([part.cells for part in parts])
    precision = min((part.precision for part in parts), key=lambda dtype: dtype.itemsize)
    return RawColumn(cells, any(part.is_categorical for part in parts), precision)


def read_raw_table(samples: dict[str, Any]) -> RawTable:
    """Pool tables, given by their names. Columns are aligned by name, as those of clouds are."""
    tables = {name: _read(data, name) for name, data in samples.items()}
    first, (names, columns) = next(iter(tables.items()))
    names = next((own for own, _ in tables.values() if own), None)
    orders = []
    for name, (own, parts) in tables.items():
        if len(parts) != len(columns):
            known = names or []
            alone = [x for x in [*known, *own] if (x in own) != (x in known)] if own else []
            raise ValueError(
                f"{first} has {len(columns)} columns and {name} has {len(parts)}"
                + (f", and only one of them has {listed(alone)}" if alone else "")
                + "; select the same columns in both"
            )
        by_position = list(range(len(parts)))
        orders.append(Columns([names]).order_of(own, name) if names and own else by_position)
    aligned = (
        [parts[at] for at in order]
        for (_, parts), order in zip(tables.values(), orders, strict=True)
    )
    sizes = {name: len(parts[0].cells) for name, (_, parts) in tables.items()}
    pooled = [joined(list(parts)) for parts in zip(*aligned, strict=True)]
    return RawTable(names, pooled, sizes, orders)
