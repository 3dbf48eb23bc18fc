"""Frames, series, records and labelled arrays, split into numbers and labels."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.runtime.jit import Floats
from .arrays import as_array, as_floats, is_sparse
from .arrow import arrow_column, arrow_columns, stored_index
from .doubts import warn
from .labels import Labels
from .libraries import is_a, native

# What pandas and polars call the result of `value_counts`.
_COUNT_NAMES = "count", "proportion"
# A frame of counts may also come from Arrow's `value_counts`, or hold the sizes of groups.
_COUNT_COLUMNS = *_COUNT_NAMES, "counts", "len", "size"


class Held(NamedTuple):
    """Numbers, with the labels along each of their axes, and xarray's names for those axes."""

    values: Floats
    labels: tuple[Labels | None, ...] = ()
    axes: tuple[Any, ...] | None = None

    def along(self, axis: int) -> Labels | None:
        """Return the labels along an axis, if it has any."""
        return self.labels[axis] if axis < len(self.labels) else None

    def transposed(self) -> "Held":
        """Reverse the axes of a labelled array."""
        return Held(self.values.T, self.labels[::-1], self.axes and self.axes[::-1])


def is_grouped(data: Any) -> bool:
    """Tell whether `data` is what `groupby` gives, in any library."""
    return any("GroupBy" in kind.__name__ for kind in type(data).__mro__)


def _other_frame(data: Any) -> Any:
    """Wrap a non-pandas frame with narwhals, or return None if `data` is not a frame."""
    if not hasattr(type(data), "columns"):
        return None
    import narwhals.stable.v2 as narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        return frame.collect()
    return frame if isinstance(frame, narwhals.DataFrame) else None


def _is_arrow_records(data: Any) -> bool:
    is_column = is_a(data, "pyarrow", "Array", "ChunkedArray")
    return is_column and is_a(data.type, "pyarrow", "StructType")


def columns_of(data: Any) -> list[tuple[Any, Any]] | None:
    """Return the name and the content of each column, or None if `data` is not a table.

    A stored pandas index is no column. Convert a column with `as_array`, not with `np.asarray`.
    """
    data = native(data)
    if is_a(data, "pandas", "DataFrame"):
        return list(data.items())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(label, data[label]) for label in data.dtype.names]
    if is_a(data, "polars", "Series") and hasattr(data.dtype, "fields"):
        data = data.struct.unnest()
    if _is_arrow_records(data):
        data = sys.modules["pyarrow"].Table.from_struct_array(data)
    if is_a(data, "pyarrow", "Table", "RecordBatch"):  # narwhals lacks RecordBatch support.
        return arrow_columns(data)
    if (frame := _other_frame(data)) is not None:
        frame = frame.drop(stored_index(data, frame.columns))
        return [(column.name, column.to_native()) for column in frame.iter_columns()]
    return None


def _stored_rows(data: Any) -> Labels | None:
    """Return the row labels of a Dataset, or those that an Arrow table has kept from pandas."""
    if is_a(data, "xarray", "Dataset"):
        (axis,) = next(iter(data.data_vars.values())).dims
        return Labels(data.indexes[axis]) if axis in data.indexes else None
    if not is_a(data, "pyarrow", "Table", "RecordBatch"):
        return None
    levels = [data[name].to_pylist() for name in stored_index(data, data.column_names)]
    if len(levels) > 1:
        return Labels(list(zip(*levels, strict=True)))
    return Labels(levels[0]) if levels else None


def _table(columns: Iterable[tuple[Any, Any]], name: str, rows: Labels | None = None) -> Held:
    """Convert column by column, so that an error can name the column."""
    labels, parts = [], []
    for label, column in columns:
        labels.append(label)
        parts.append(as_floats(column, f"column {label!r} of {name}"))
    if not parts:
        return Held(np.empty((0, 0)))
    if len(parts) == 1 and parts[0].ndim > 1:  # Its cells are the points.
        return Held(parts[0], (rows,))
    for label, part in zip(labels, parts, strict=True):
        if part.ndim != 1 or part.shape != parts[0].shape:
            raise ValueError(
                f"column {label!r} of {name} has shape {part.shape}, but each column must have one "
                "number for each point; pass a column of vectors on its own"
            )
    return Held(np.column_stack(parts), (rows, Labels(labels)))


def _from_pandas(data: Any, name: str) -> Held:
    if data.ndim == 1:
        is_count = isinstance(data.name, str) and data.name in _COUNT_NAMES
        return _from_cells(as_array(data), name, Labels(data.index, is_count=is_count))
    rows = Labels(data.index)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in data.dtypes):
        return Held(data.to_numpy(np.float64), (rows, Labels(data.columns)))
    return _table(data.items(), name, rows)


def _from_xarray(data: Any, name: str) -> Held:
    indexes = data.indexes
    labels = tuple(Labels(indexes[axis]) if axis in indexes else None for axis in data.dims)
    is_unnamed = all(str(axis).startswith("dim_") for axis in data.dims)
    return Held(as_floats(data.to_numpy(), name), labels, None if is_unnamed else data.dims)


def _fields(record: Any) -> Mapping[Any, Any] | None:
    if isinstance(record, tuple) and hasattr(record, "_asdict"):
        return record._asdict()
    return record if isinstance(record, Mapping) else None


def _are_rows_of_frames(cells: Any) -> bool:
    """Tell whether cells are Series that all have the same names, as `iterrows` gives them."""
    if not all(is_a(cell, "pandas", "Series") and cell.index.is_unique for cell in cells):
        return False
    names = set(cells[0].index)
    return all(isinstance(n, str) for n in names) and all(set(c.index) == names for c in cells)


def columns_of_records(cells: Any, name: str, may_lack: bool) -> list[tuple[Any, Any]] | None:
    """Return the columns of a sequence of dicts, named tuples or Series, or None for other cells.

    If a record `may_lack` a field, that cell is None.
    """
    if getattr(cells, "ndim", 1) != 1 or not len(cells):
        return None
    if _are_rows_of_frames(cells):
        cells = [cell.to_dict() for cell in cells]
    first = _fields(cells[0])
    if first is None or (isinstance(cells[0], tuple) and len(set(map(type, cells))) > 1):
        return None
    records = [_fields(cell) or {} for cell in cells]
    for row, record in enumerate(() if may_lack else records):
        if record.keys() != first.keys():
            raise ValueError(
                f"row {row} of {name} has the fields {list(record)}, but row 0 has {list(first)}; "
                "every row needs the same fields"
            )
    keys = dict.fromkeys(key for record in records for key in record)
    return [(key, [record.get(key) for record in records]) for key in keys]


def _from_cells(cells: Any, name: str, rows: Labels | None = None) -> Held:
    """Convert a list or an array, whose entries may be records."""
    if (columns := columns_of_records(cells, name, may_lack=False)) is None:
        return Held(as_floats(cells, name), (rows,))
    return _table(columns, name, rows)


def named_columns(data: Any, name: str) -> list[tuple[Any, Any]] | None:
    """Do what `columns_of` does for one table, which may also be a dict or a Dataset."""
    if is_grouped(data):
        raise TypeError(
            f"{name} is a groupby, which holds many clouds or samples; choose one group, or for "
            "the distances among all, pass it to pairwise_wasserstein"
        )
    if is_a(data, "xarray", "Dataset"):
        axes = {variable.dims for variable in data.data_vars.values()}
        if len(axes) != 1 or len(axes.pop()) != 1:
            raise ValueError(
                f"{name} is a Dataset, whose variables are read as columns, so all must lie along "
                "one dimension; select or stack them"
            )
        return [(label, column.to_numpy()) for label, column in data.data_vars.items()]
    if isinstance(data, Mapping) and not is_sparse(data):
        return list(data.items())
    return columns_of(data)


def unpack(data: Any, name: str) -> Held:
    """Split any input into float64 values and labels. The values may be `data` itself."""
    if type(data) is np.ndarray and data.dtype.kind in "fiub":
        return Held(as_floats(data, name))
    if isinstance(data, Held):
        return data
    if isinstance(data, list | tuple):
        return _from_cells(data, name)
    data = native(data)
    if is_a(data, "pandas", "DataFrame", "Series"):
        return _from_pandas(data, name)
    if is_a(data, "xarray", "DataArray"):
        return _from_xarray(data, name)
    if (columns := named_columns(data, name)) is not None:
        return _table(columns, name, _stored_rows(data))
    if isinstance(data, np.ndarray):
        return _from_cells(data, name)
    if arrow_column(data) is not None:
        return _from_cells(as_array(data), name)
    values = as_floats(data, name)
    if values.ndim == 2 and hasattr(data, "columns"):
        warn(
            f"a {type(data).__name__} is not a known kind of table, so its columns are read by "
            "position, without their names; convert it to a pandas frame, or to an array to confirm"
        )
    return Held(values)


def unpack_histogram(data: Any, name: str) -> Held:
    """Unpack masses, which may also be a dict, or a table of values with their counts last."""
    if type(data) is np.ndarray or is_sparse(data):
        return unpack(data, name)
    if isinstance(data, Mapping):
        return Held(as_floats(list(data.values()), name), (Labels(list(data), are_keys=True),))
    columns = columns_of(data) or []
    if len(columns) < 2 or columns[-1][0] not in _COUNT_COLUMNS:
        return unpack(data, name)
    *values, counts = (as_array(column) for _, column in columns)
    rows = zip(*(column.tolist() for column in values), strict=True)
    keys = [row[0] if len(row) == 1 else row for row in rows]
    if len(set(keys)) < len(keys):
        raise ValueError(f"{name} counts a value in more than one row; sum those rows first")
    return Held(as_floats(counts, name), (Labels(keys, are_keys=True),))
