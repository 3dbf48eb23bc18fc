"""Reads the two samples of a test, through `preprocess` if there is one."""

from typing import Any, NamedTuple

import numpy as np

from .._core.runtime.jit import Floats, Integers
from .cells import read_columns
from .clouds import Reader
from .encoding import encoded
from .options import check_transformer
from .periodic import Periodic
from .raw_tables import keys_of, read_raw_table
from .spaces import takes_angles

# The words of the errors that a raw table gets when it is read as a cloud.
_RAW_CAUSES = "holds text", "a missing value"


class Samples(NamedTuple):
    """Two clouds as the solvers take them. Coordinate k came from column `names[sources[k]]`."""

    x: Floats
    y: Floats
    names: list[Any]
    sources: Integers


def _check_preprocess(preprocess: Any, reader: Reader) -> None:
    if not (isinstance(preprocess, str) and preprocess == "auto"):
        check_transformer(preprocess, "None, 'auto'")
    elif takes_angles(reader.ground) or isinstance(reader.metric, Periodic):
        raise ValueError(
            "preprocess='auto' rescales the columns, so they are no longer the angles that "
            f"metric={reader.metric!r} needs; omit one of the two"
        )


def read_samples(
    x: Any, y: Any, reader: Reader, preprocess: Any, generator: np.random.Generator
) -> Samples:
    """Read both samples. scikit-learn is slow to load, and is imported only for a transformer."""
    names, sources, suffix = None, None, ""
    if preprocess is not None:
        _check_preprocess(preprocess, reader)
        suffix = " after preprocess"
    if isinstance(preprocess, str):
        table = read_raw_table({"x": x, "y": y})
        columns = [column for column in read_columns(table, False) if not isinstance(column, str)]
        points, sources = encoded(columns)
        (x, y), names = table.by_sample(points), table.labels
    elif preprocess is not None:
        from .transformers import transformed

        x, y, names = transformed(x, y, preprocess, generator)
    try:
        x, y = reader.cloud(x, "x" + suffix).points, reader.cloud(y, "y" + suffix).points
    except (TypeError, ValueError) as error:
        if preprocess is None and any(cause in str(error) for cause in _RAW_CAUSES):
            error.add_note("For a table with text or missing values, pass preprocess='auto'.")
        raise
    if names is None or sources is None:
        sources = np.arange(reader.ground.metric.space.restore(x[:0]).shape[1])
        names = keys_of(next(iter(reader.memory().columns), names), sources.size)
    return Samples(x, y, names, sources)
