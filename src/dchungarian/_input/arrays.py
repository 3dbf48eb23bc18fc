"""Conversion of numeric input to float64 arrays, with errors that name the cause."""

import contextlib
import math
import sys
from typing import Any

import numpy as np

from .._core.pricing.matrix.entries import Entries
from .._core.pricing.matrix.sparse import SparseEntries
from .._core.pricing.matrix.strided import StridedEntries
from .._core.runtime.jit import Floats
from .arrow import without_arrow
from .libraries import native

_NEVER_MASKED = {list, tuple, float, int, np.ndarray}


def is_sparse(data: Any) -> bool:
    """Tell whether `data` is one of SciPy's sparse matrices, without importing them."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(data)


def is_tensor(data: Any) -> bool:
    """Tell whether `data` is a PyTorch tensor, without importing PyTorch."""
    torch = sys.modules.get("torch")
    return type(data) is not np.ndarray and torch is not None and isinstance(data, torch.Tensor)


def _without_tensors(data: Any) -> Any:
    """Replace PyTorch's tensors, also inside lists, by their values."""
    if isinstance(data, list | tuple):
        return [_without_tensors(entry) for entry in data]
    if not is_tensor(data):
        return data
    tensor = data.detach().cpu().to_dense()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy(force=True)


def _is_arrow(data: Any) -> bool:
    return type(data).__module__.startswith("pyarrow")


def as_array(data: Any) -> np.ndarray:
    """Convert like `np.asarray`, but read the data of Arrow and PyTorch by their own rules."""
    if not isinstance(data, list | tuple):
        data = without_arrow(native(data))
    elif "pyarrow" in sys.modules and not set(map(type, data)) <= _NEVER_MASKED:
        data = [without_arrow(entry) if _is_arrow(entry) else entry for entry in data]
    if not is_tensor(data):
        # NumPy cannot read a list of tensors that require grad, or of a dtype that it lacks.
        with contextlib.suppress(RuntimeError, TypeError):
            return np.asarray(data)
    return np.asarray(_without_tensors(data))


def _is_vector(value: Any) -> bool:
    return isinstance(value, list | tuple) or len(getattr(value, "shape", ())) > 0


def _is_missing(value: Any) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or type(value).__name__ == "NAType"


def _stacked(cells: np.ndarray, name: str) -> Floats:
    """Convert a column whose cells are vectors. A missing one becomes a row of NaN."""
    missing = np.full(len(next(filter(_is_vector, cells))), np.nan)
    return as_floats([missing if _is_missing(cell) else cell for cell in cells], name)


def _from_objects(array: np.ndarray, name: str) -> Floats:
    """Convert Python objects one by one. Missing values become NaN."""
    if array.ndim == 1 and any(map(_is_vector, array)):
        return _stacked(array, name)
    result = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        row = index[0] if index else 0
        if isinstance(value, str | bytes):
            raise TypeError(f"{name} holds text, first in row {row}: {value!r}; pass numbers only")
        if isinstance(value, complex | np.complexfloating):
            raise TypeError(f"{name} holds complex numbers, first in row {row}; pass real ones")
        if _is_vector(value):
            raise ValueError(
                f"{name} is ragged or nested: row {row} holds a sequence, not a number"
            )
        try:
            result[index] = np.nan if _is_missing(value) else float(value)
        except (TypeError, OverflowError) as error:
            if not index and isinstance(error, TypeError):
                raise TypeError(
                    f"{name} must hold real numbers, but its type is {type(value).__name__}, "
                    "which cannot be read as an array or a table; convert it to one"
                ) from None
            raise TypeError(f"{name} must hold real numbers, but in row {row}: {error}") from None
    return result


def _ragged(data: Any, name: str) -> ValueError:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in data]
    row = next((at for at, size in enumerate(sizes) if size != sizes[0]), None)
    where = "" if row is None else f" (row {row} has {sizes[row]} entries, row 0 has {sizes[0]})"
    return ValueError(f"{name} is ragged{where}; every row needs the same number of entries")


def _first_masked_row(data: Any) -> int | None:
    if isinstance(data, list | tuple):
        if set(map(type, data)) <= _NEVER_MASKED:
            return None
        return next((row for row, entry in enumerate(data) if np.ma.is_masked(entry)), None)
    return np.argwhere(np.atleast_1d(data.mask))[0][0] if np.ma.is_masked(data) else None


def as_floats(data: Any, name: str) -> Floats:
    """Return real numbers of any dtype and layout as float64. The result may be `data` itself."""
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    if is_sparse(data):
        raise TypeError(f"{name} is a sparse matrix; make it dense with .toarray()")
    if (row := _first_masked_row(data)) is not None:
        raise ValueError(f"{name} has masked entries, first in row {row}; drop or fill those rows")
    try:
        array = as_array(data)
    except ValueError:
        raise _ragged(data, name) from None
    match array.dtype.kind:
        case "b" | "i" | "u" | "f":
            return array.astype(np.float64)
        case "V" if np.can_cast(array.dtype, np.float64):  # Such as bfloat16.
            return array.astype(np.float64)
        case "O":
            return _from_objects(array, name)
        case "c":
            raise TypeError(
                f"{name} holds complex numbers; pass real and imaginary parts as separate columns"
            )
        case "S" | "U" | "T":
            raise TypeError(f"{name} holds text; pass numbers only")
    raise TypeError(f"{name} must hold real numbers, not {array.dtype}; convert it first")


def first_of(found: np.ndarray) -> str:
    """Describe the position of the first true entry, for an error message."""
    first = tuple(np.argwhere(found)[0].tolist())
    return f"in row {first[0]}" if found.ndim <= 2 else f"at index {first}"


def non_finite_name(value: float) -> str:
    """Name a value that is not finite, for an error message."""
    return "NaN (a missing value)" if np.isnan(value) else "infinity (inf)"


def require_finite(array: Floats, name: str) -> None:
    """Refuse NaN and infinity, and name the first row that has either."""
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        what = non_finite_name(array[~finite][0])
        raise ValueError(
            f"{name} contains {what}, first {first_of(~finite)}; all values must be finite, so "
            "drop or fill such rows"
        )


def entries_of(costs: Any) -> Entries:
    """Wrap a dense or sparse 2-D matrix as `Entries`, without checking its values yet."""
    if type(costs) is not np.ndarray or costs.dtype.kind != "f":
        if is_sparse(costs) and costs.dtype.kind == "c":
            raise TypeError("the cost matrix holds complex numbers; pass real ones")
        if is_sparse(costs):
            return SparseEntries.of(costs)
        costs = as_floats(costs, "the cost matrix")
    return StridedEntries.of(costs)
