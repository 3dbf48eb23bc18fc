"""Reads a collection of clouds in any input format into checked, packed arrays."""

from collections.abc import Iterable, Iterator, Set
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._core.batch.packed import Packed, pack
from .._core.runtime.jit import Floats
from .arrays import is_sparse
from .arrow import arrow_column, arrow_values
from .clouds import Reader
from .containers import Held, columns_of, unpack, unpack_histogram
from .doubts import Doubts, are_histograms, is_image, warn
from .groups import keyed_members
from .labels import Labels, in_row_order
from .libraries import is_a, native
from .support import GridSupport, Support
from .weights import check_masses

# A table with this many columns or fewer is more likely one cloud than a collection.
_CLOUD_COLUMNS = 3
# Sparse histograms are made dense this many at a time, which hides the cost of slicing.
_DENSE_ROWS = 256
# Only this many clouds are inspected to decide if a collection looks like histograms, or images.
_JUDGED_ROWS, _JUDGED_IMAGES = 256, 8
# In a chunk, a cloud counts as this many points more, for the fixed cost of solving it.
_CLOUD_LOAD = 100


class Members(NamedTuple):
    """The clouds of a collection, not yet read, and their keys if they have any."""

    clouds: Iterable[Any]
    keys: list[Any] | None = None


def _cells_of(column: Any) -> list[Any] | None:
    """Return the cells of a 1-D array or series, if they are sequences rather than scalars."""
    if (arrow := arrow_column(column)) is not None:
        cells = list(arrow_values(arrow))
    elif len(getattr(column, "shape", ())) != 1:
        return None
    else:
        cells = column.to_list() if hasattr(column, "to_list") else list(np.asarray(column))
    are_sequences = cells and hasattr(cells[0], "__len__") and not isinstance(cells[0], str)
    return cells if are_sequences else None


def members_of(data: Any, name: str) -> Members | None:
    """Return the clouds of a collection, or None if it is a table with a cloud in each row."""
    if is_sparse(data):
        return None
    data = native(data)
    if (pairs := keyed_members(data, name)) is not None:
        return Members([cloud for _, cloud in pairs], [key for key, _ in pairs])
    if isinstance(data, str | bytes | Set):
        return None
    if isinstance(data, Iterator):  # Its clouds are made only as they are read.
        return Members(data)
    is_records = isinstance(data, np.ndarray) and data.dtype.names is not None
    if len(getattr(data, "shape", ())) > 2 - is_records:
        return Members(data)
    if not is_a(data, "polars", "Series") and (columns := columns_of(data)) is not None:
        cells = _cells_of(columns[0][1]) if len(columns) == 1 else None
    elif hasattr(data, "__array__") or isinstance(data, memoryview):
        cells = _cells_of(data) if hasattr(data, "__array__") else None
    else:
        cells = list(data) if isinstance(data, Iterable) or hasattr(data, "__getitem__") else None
    return None if cells is None else Members(cells)


def count_of(data: Any) -> int:
    """Return how many clouds a collection has, or 0 if that is unknown until it is read."""
    with suppress(TypeError):
        if is_a(getattr(data, "df", None), "polars", "DataFrame"):
            return len(data.agg())
        return data.shape[0] if is_sparse(data) else len(data)
    return 0


def _sparse_rows(data: Any, name: str, reader: Reader) -> Iterator[Any]:
    if reader.support is None or data.ndim != 2:
        raise TypeError(
            f"{name} is sparse, which needs 2-D histograms and support=; or use .toarray()"
        )
    table = data.tocsr()
    for at in range(0, table.shape[0], _DENSE_ROWS):
        yield from table[at : at + _DENSE_ROWS].toarray()


def rows_of(data: Any, name: str, reader: Reader) -> Members:
    """Split a table into its rows, with its columns aligned with those of earlier tables."""
    if is_sparse(data):
        return Members(_sparse_rows(data, name, reader))
    if np.ma.isMaskedArray(data) and data.ndim == 2:
        return Members(data)
    table = unpack(data, name)
    if table.values.ndim != 2:
        if table.values.ndim > 2:
            return Members(table.values)
        raise ValueError(
            f"{name} must be a list of clouds, a 3-D array, or a 2-D array with a cloud in each "
            f"row, but its shape is {table.values.shape}. Reshape your data, or use emd_dc for "
            "one pair"
        )
    values, header = table.values, table.along(1)
    if header is None or (reader.support is None and reader.dim in (None, 1)):
        return Members(values)
    if isinstance(reader.support, Support):
        return Members(reader.support.rows_of(values, header, name))
    order = reader.headers.order_of(header.values, name)
    header = Labels([header.values[at] for at in order])
    return Members(Held(row, (header,)) for row in values[:, order])


def _warn_of_misreading(given: list[Floats], count: int, name: str) -> None:
    """Warn if the first clouds look like images, histograms or the points of a single cloud."""
    shape = given[0].shape
    if any(values.shape != shape for values in given):
        return
    if len(shape) == 2:
        images = [is_image(values) for values in given]
        if 2 * sum(images) > len(images):
            warn(
                f"{name} looks like images, but each row of an image is read as a point; pass "
                f"support='grid' for images, or dim={shape[1]} to confirm that they are clouds"
            )
    elif are_histograms(np.array(given)):
        warn(
            f"the rows of {name} look like histograms, but each is read as a sample on the line, "
            "whose order does not count; pass support= for histograms, or dim=1 to confirm"
        )
    elif shape[0] <= _CLOUD_COLUMNS:
        warn(
            f"{name} has shape {(count, *shape)} and looks like one cloud, but each row is read "
            f"as a sample on the line; pass [{name}] for one cloud, or dim=1 to confirm"
        )


def _keeps_empty_cells(reader: Reader) -> bool:
    """Tell whether the metric takes its scales from all cells of a grid, as for one pair."""
    return reader.has_scales and isinstance(reader.support, GridSupport)


def packed(clouds: list[tuple[Floats, Floats | None]], reader: Reader) -> Packed:
    """Pack clouds, without their points of zero mass unless the metric needs those."""
    if not _keeps_empty_cells(reader):
        return pack(clouds)
    weights = [np.ones(len(points)) if given is None else given for points, given in clouds]
    return Packed(
        np.concatenate([points for points, _ in clouds]),
        np.concatenate(weights),
        np.cumsum([0, *map(len, weights)]),
        np.array([part.min() == part.max() for part in weights]),
    )


def read_chunks(members: Members, name: str, reader: Reader, most: float) -> Iterator[Packed]:
    """Check each cloud as it is needed, and pack them in chunks of about `most` points."""
    clouds, first, index, size = [], [], -1, 0
    for index, member in enumerate(members.clouds):
        key = "" if members.keys is None else f" ({members.keys[index]!r})"
        cloud = reader.cloud(member, f"cloud {index}{key} of {name}")
        judged = _JUDGED_IMAGES if cloud.given.values.ndim == 2 else _JUDGED_ROWS
        if reader.guesses and members.keys is None and index < judged:
            first.append(cloud.given.values)
        points, weights = cloud.points, cloud.weights
        if weights is not None and not _keeps_empty_cells(reader) and not weights.all():
            points, weights = points[weights > 0], weights[weights > 0]
        clouds.append((points, weights))
        if (size := size + len(points) + _CLOUD_LOAD) >= most:
            yield packed(clouds, reader)
            clouds, size = [], 0
    if index < 0:
        raise ValueError(f"{name} is empty; it needs at least one cloud")
    if first:
        _warn_of_misreading(first, index + 1, name)
    if clouds:
        yield packed(clouds, reader)


def read_members(members: Members, name: str, reader: Reader) -> Packed:
    """Check every cloud, and pack them."""
    (clouds,) = read_chunks(members, name, reader, np.inf)
    return clouds


def weights_of_clouds(weights: Any, name: str, count: int, keys: list[Any] | None = None) -> Floats:
    """Check a weight for each cloud. Labelled weights are aligned with the clouds' `keys`."""
    if weights is None:
        return np.ones(count)
    held = unpack_histogram(weights, name)
    if held.values.shape != (count,):
        raise ValueError(
            f"{name} must have one number for each of the {count} clouds, but its shape is "
            f"{held.values.shape}"
        )
    check_masses(held.values, name)
    own, rows = held.along(0), None if keys is None else Labels(keys, are_keys=True)
    return in_row_order(held.values, own, rows, (name, "X"), Doubts())


def collection_of(data: Any, name: str, reader: Reader) -> Members:
    return members_of(data, name) or rows_of(data, name, reader)
