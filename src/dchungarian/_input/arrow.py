"""Arrow's columns and tables, which `np.asarray` misreads.

It turns the nulls of a dictionary column into values, flattens tensors, takes an extension type for
its storage, and counts a stored pandas index among the columns.
"""

import re
import sys
from typing import Any

import numpy as np

from .libraries import is_a

# The name under which pandas stores an index that has no name, also in Parquet files.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def arrow_column(data: Any) -> Any:
    """Return the Arrow column that `data` is or wraps, or None."""
    if is_a(data, "pyarrow", "Array", "ChunkedArray"):
        return data
    if is_a(data, "pandas", "Series", "Index") and is_a(data.dtype, "pandas", "ArrowDtype"):
        return data.array.__arrow_array__()
    if is_a(data, "polars", "Series") and hasattr(data.dtype, "ext_name"):
        return data.to_arrow()
    return None


def _tensors(column: Any) -> np.ndarray:
    """Return a column of tensors with their shape. A missing tensor is all NaN."""
    kind, present = column.type, column.is_valid().to_numpy(zero_copy_only=False)
    values = arrow_values(column.storage.flatten()).reshape(-1, *kind.shape)
    if not present.all():
        given, values = values, np.full((len(column), *kind.shape), np.nan)
        values[present] = given
    return values.transpose(0, *(1 + axis for axis in kind.permutation or range(len(kind.shape))))


def arrow_values(column: Any) -> np.ndarray:
    """Convert a column to an array, in which a null is NaN or None."""
    if is_a(column, "pyarrow", "ChunkedArray"):
        column = column.combine_chunks()
    if is_a(column, "pyarrow", "FixedShapeTensorArray"):
        return _tensors(column)
    kind = column.type
    if is_a(kind, "pyarrow", "DictionaryType") and hasattr(kind.value_type, "extension_name"):
        column, kind = column.dictionary.take(column.indices), kind.value_type
    if getattr(kind, "extension_name", "").startswith("pandas."):  # Periods and intervals.
        return column.to_pandas().to_numpy(object)
    while is_a(kind, "pyarrow", "ListType", "LargeListType", "FixedSizeListType"):
        kind = kind.value_type
    if sys.modules["pyarrow"].types.is_primitive(kind):
        return column.to_numpy(zero_copy_only=False)
    return np.fromiter(column.to_pylist(), object, len(column))


def stored_index(table: Any, names: list[Any]) -> list[Any]:
    """Return those of a table's column `names` that hold the index of a pandas frame."""
    is_arrow = is_a(table, "pyarrow", "Table", "RecordBatch")
    listed = (is_arrow and table.schema.pandas_metadata) or {}
    found = [
        name
        for name in names
        if name in listed.get("index_columns", ()) or _UNNAMED_INDEX.fullmatch(str(name))
    ]
    return found if len(found) < len(names) else []  # If only they are left, they were selected.


def arrow_columns(table: Any) -> list[tuple[Any, Any]]:
    """Return the name and the content of each column of a table, without a stored index."""
    index = stored_index(table, table.column_names)
    pairs = zip(table.column_names, table.columns, strict=True)
    return [(name, column) for name, column in pairs if name not in index]


def without_arrow(data: Any) -> Any:
    """Convert Arrow's data to an array, and return anything else as it is."""
    if (column := arrow_column(data)) is not None:
        return arrow_values(column)
    if is_a(data, "pyarrow", "Table", "RecordBatch") and data.num_columns:
        return np.stack([arrow_values(column) for _, column in arrow_columns(data)], axis=1)
    if is_a(data, "pyarrow", "FixedShapeTensorScalar"):
        storage = sys.modules["pyarrow"].array([data.value], data.type.storage_type)
        return _tensors(data.type.wrap_array(storage))[0]
    if is_a(data, "pyarrow", "Scalar"):
        return data.as_py()
    return data
