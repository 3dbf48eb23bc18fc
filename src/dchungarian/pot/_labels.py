"""The rule for labels, in POT's calls: the same labels in another order are aligned.

POT goes by position, so what the native functions refuse as ambiguous only gets a warning here.
"""

from typing import Any

import numpy as np

from .._input.arrays import as_array
from .._input.containers import columns_of, is_a
from .._input.doubts import Doubts, warn
from .._input.labels import Columns, Labels, in_row_order


def names_of(table: Any) -> list[Any] | None:
    """Return the names of a frame's columns, or None for an array."""
    columns = columns_of(table) if hasattr(table, "columns") else None
    return [label for label, _ in columns] if columns else None


def in_order_of_columns(table: Any, known: Columns, name: str, metric: Any = None) -> Any:
    """Return a frame's columns in the order of the `known` names, each in its own dtype."""
    if (names := names_of(table)) is None:
        return table
    try:
        on_sphere = isinstance(metric, str) and metric == "haversine"
        order = known.order_of(names, name, on_sphere=on_sphere)
    except ValueError as doubt:
        warn(f"The columns are compared by position, but {doubt}")
        return table
    if order == sorted(order):
        return table
    columns = columns_of(table) or []
    return np.column_stack([as_array(columns[at][1]) for at in order])


def _aligned(weights: Any, index: Any, names: tuple[str, str]) -> Any:
    if not is_a(weights, "pandas", "Series", "DataFrame") or len(weights) != len(index):
        return weights
    return in_row_order(weights.to_numpy(), Labels(weights.index), Labels(index), names, Doubts())


def in_order_of_rows(weights: Any, points: Any, name: str) -> Any:
    """Return weights in the order of the points that they are labelled with."""
    is_labelled = is_a(points, "pandas", "DataFrame")
    return _aligned(weights, points.index, (name, "the points")) if is_labelled else weights


def in_order_of_names(weights: Any, *tables: Any) -> Any:
    """Return weights of columns in the order that the first frame has, which the others follow."""
    names = next(filter(None, map(names_of, tables)), None)
    return _aligned(weights, names, ("w", "x1.T")) if names else weights


def in_order_of_matrix(a: Any, b: Any, matrix: Any) -> tuple[Any, Any]:
    """Return both sides' weights in the order of a cost matrix's labels."""
    if type(matrix) is np.ndarray or not is_a(matrix, "pandas", "DataFrame"):
        return a, b
    return _aligned(a, matrix.index, ("a", "M")), _aligned(b, matrix.columns, ("b", "M.T"))
