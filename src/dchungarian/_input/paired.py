"""Two collections whose clouds are compared one to one."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._core.batch.packed import Packed
from .._core.runtime.jit import Integers
from .arrays import as_floats
from .clouds import MAX_POINTS, Reader, require_size
from .collection import Members, collection_of, read_members
from .doubts import Doubts, is_image
from .labels import Labels, in_row_order


def _joined(data: Any, name: str) -> tuple[np.ndarray, Integers] | None:
    """Return all points and each cloud's size, if the clouds are plain arrays of shape (n, d)."""
    if type(data) is np.ndarray and data.ndim == 3 and data.size:
        require_size(data.shape[1], f"cloud 0 of {name}")
        return data.reshape(-1, data.shape[2]), np.full(len(data), data.shape[1])
    if type(data) in (list, tuple) and set(map(type, data)) == {np.ndarray} and data[0].ndim == 2:
        with suppress(TypeError, ValueError):
            if (sizes := np.array(list(map(len, data)))).max() <= MAX_POINTS:
                return np.concatenate(data), sizes
    return None


def _plain(data: Any, name: str, reader: Reader) -> Packed | None:
    """Check plain arrays all at once, since reading each would take far longer than its solve.

    Anything unusual is left to `read_members`, which also words the errors and the warnings.
    """
    if not reader.guesses or (joined := _joined(data, name)) is None:
        return None
    points, sizes = joined
    is_plain = points.dtype.kind in "fiu" and points.shape[1] > 1 and sizes.all()
    if is_plain and not any(is_image(as_floats(cloud, name)) for cloud in data[:2]):
        with suppress(ValueError):
            placed, starts = reader.cloud(points, name).points, np.append(0, sizes.cumsum())
            return Packed(placed, np.ones(len(placed)), starts, np.ones(sizes.size, bool))
    return None


def _by_keys(first: Members, second: Members) -> Members:
    """Put the second collection in the order of the first one's keys, by the rule for labels."""
    if first.keys is None or second.keys is None or len(first.keys) != len(second.keys):
        return second
    own, wanted = Labels(second.keys, are_keys=True), Labels(first.keys, are_keys=True)
    places = np.arange(float(len(second.keys)))
    order = in_row_order(places, own, wanted, ("Y", "X"), Doubts()).astype(int)
    clouds = list(second.clouds)
    return Members([clouds[at] for at in order], [second.keys[at] for at in order])


def read_paired(X: Any, Y: Any, reader: Reader) -> tuple[Packed, Packed]:
    """Check and pack both collections. Plain clouds keep the order of their points."""
    x = _plain(X, "X", reader)
    first = Members(()) if x else collection_of(X, "X", reader)
    x = x or read_members(first, "X", reader)
    y = _plain(Y, "Y", reader)
    y = y or read_members(_by_keys(first, collection_of(Y, "Y", reader)), "Y", reader)
    if len(x.even) != len(y.even):
        raise ValueError(
            f"X and Y must have the same number of clouds, not {len(x.even)} and {len(y.even)}; "
            "for all pairs use pairwise_wasserstein"
        )
    return x, y
