"""Fitting the caller's transformer to two samples together, blind to which row is from which."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import _safe_indexing  # Documented as public, despite its name.

from .arrays import is_sparse
from .containers import is_a
from .preprocess import names_out
from .raw_tables import RawTable, read_raw_table


def _pandas_frame(x: Any, y: Any, pair: RawTable) -> Any:
    import pandas as pd

    if is_a(x, "pandas", "DataFrame") and is_a(y, "pandas", "DataFrame"):
        frame = pd.concat([x, y.iloc[:, pair.orders[1]].set_axis(x.columns, axis=1)])
    else:
        frame = pd.DataFrame(dict(enumerate(cells for cells, *_ in pair.columns))).infer_objects()
        frame.columns = pair.names
    for at, column in enumerate(pair.columns):
        if column.is_categorical:  # pandas drops this type if the samples have different levels.
            frame.isetitem(at, frame.iloc[:, at].astype("category"))
    return frame


def _pooled(x: Any, y: Any) -> tuple[Any, int]:
    """Return a new table with the rows of x and then of y, and the number of rows in x."""
    if is_sparse(x) and is_sparse(y) and x.shape[1:] == y.shape[1:]:
        return sparse.vstack([x, y], format="csr"), x.shape[0]
    pair = read_raw_table({"x": x, "y": y})
    if is_a(x, "polars", "DataFrame") and is_a(y, "polars", "DataFrame"):
        import polars as pl

        y = y.select(pl.nth(at).alias(to) for at, to in zip(pair.orders[1], x.columns, strict=True))
        if x.schema != y.schema:  # Enums with different levels have no common type.
            enums = [
                name for frame in (x, y) for name, kind in frame.schema.items() if kind == pl.Enum
            ]
            x, y = (
                frame.with_columns(pl.col(set(enums)).cast(pl.String).cast(pl.Categorical))
                for frame in (x, y)
            )
        return pl.concat([x, y], how="vertical_relaxed"), pair.samples["x"]
    if pair.names and find_spec("pandas"):
        return _pandas_frame(x, y, pair), pair.samples["x"]
    table = np.column_stack([cells for cells, *_ in pair.columns])
    is_text = table.shape[1] == 1 and isinstance(next(iter(x)), str) and not pair.names
    # Text vectorizers take a flat list.
    return table[:, 0] if is_text else table, pair.samples["x"]


def transformed(
    x: Any, y: Any, transformer: Any, generator: np.random.Generator
) -> tuple[Any, Any, list[Any] | None]:
    """Return what a fitted clone makes of each sample, and its names for those columns.

    The rows are shuffled for the fit, since their order tells which sample they came from.
    """
    pooled, n = _pooled(x, y)
    order = generator.permutation(pooled.shape[0])
    shuffled, fitted = _safe_indexing(pooled, order), clone(transformer, safe=False)
    if is_a(shuffled, "pandas", "DataFrame"):
        shuffled = shuffled.reset_index(drop=True)
    try:
        output = fitted.fit_transform(shuffled)
    except Exception as error:
        error.add_note("This came from fitting `preprocess` to the shuffled rows of x and y.")
        raise
    output = output.toarray() if is_sparse(output) else output
    if (count := len(output) if hasattr(output, "__len__") else 0) != len(order):
        raise ValueError(
            f"preprocess turned {len(order):,} rows into {count:,}; it must give one row for each"
        )
    first, second = (_safe_indexing(output, rows) for rows in np.split(order.argsort(), [n]))
    return first, second, names_out(fitted)
