"""Reads the two samples of a test, through `preprocess` if there is one."""

from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.measured import AnyGround
from .._core.runtime.jit import Floats, Integers
from .clouds import Reader
from .options import check_transformer
from .raw_tables import read_raw_pair
from .spaces import takes_angles

# The words of the errors that a raw table gets when it is read as a cloud.
_RAW_CAUSES = "holds text", "a missing value"


class Samples(NamedTuple):
    """Two clouds as the solvers take them. Coordinate k came from column `names[sources[k]]`."""

    x: Floats
    y: Floats
    names: list[Any]
    sources: Integers


def _check_preprocess(preprocess: Any, ground: AnyGround) -> None:
    if not (isinstance(preprocess, str) and preprocess == "auto"):
        check_transformer(preprocess, "None, 'auto'")
    elif takes_angles(ground):
        raise ValueError(
            "preprocess='auto' rescales the columns, so they are no longer the angles that "
            "metric='haversine' needs; omit one of the two"
        )


def _keys(names: list[Any] | None, count: int) -> list[Any]:
    """Return the names as plain values, or positions unless each column has a name of its own."""
    if names is None or not len(names) == len(set(names)) == count:
        return list(range(count))
    return [name.item() if isinstance(name, np.generic) else name for name in names]


def read_samples(
    x: Any, y: Any, ground: AnyGround, preprocess: Any, generator: np.random.Generator
) -> Samples:
    """Read both samples. scikit-learn is slow to load, and is imported only for `preprocess`."""
    names, sources, suffix = None, None, ""
    if preprocess is not None:
        _check_preprocess(preprocess, ground)
        suffix = " after preprocess"
    if isinstance(preprocess, str):
        from .encoding import encoded

        pair = read_raw_pair(x, y)
        points, sources = encoded(pair)
        x, y, names = points[: pair.n], points[pair.n :], _keys(pair.names, len(pair.columns))
    elif preprocess is not None:
        from .transformers import transformed

        x, y, names = transformed(x, y, preprocess, generator)
    reader = Reader(ground)
    try:
        x, y = reader.cloud(x, "x" + suffix).points, reader.cloud(y, "y" + suffix).points
    except (TypeError, ValueError) as error:
        if preprocess is None and any(cause in str(error) for cause in _RAW_CAUSES):
            error.add_note("For a table with text or missing values, pass preprocess='auto'.")
        raise
    if names is None or sources is None:
        sources = np.arange(x.shape[1])
        names = _keys(next(iter(reader.memory().columns), names), x.shape[1])
    return Samples(x, y, names, sources)
