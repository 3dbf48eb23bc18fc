"""POT's own calls, with and without `patch_pot`, and sparse matrices."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from batches import SECONDS, in_turns
from matrices import OTHERS, SQUARE, problem
from measure import NO_CAP, Setting, require_agreement, timed
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

import dchungarian


def _patched(call: Callable[[], Any], repeats: int) -> Any:
    with dchungarian.patch_pot():
        return _repeated(call, repeats)


def _repeated(call: Callable[[], Any], repeats: int) -> Any:
    return [call() for _ in range(repeats)][-1]


def _gain(
    call: Callable[[], Any], setting: Setting, repeats: int = 1, is_unique: bool = True
) -> float:
    calls = (partial(way, call, repeats) for way in (_patched, _repeated))
    values, (own, theirs) = in_turns(*calls, seconds=SECONDS * setting.scale / 2)
    if is_unique:
        require_agreement(*values)
    return theirs / own


def patched(setting: Setting) -> Iterator[dict]:
    """How many times faster a whole call of `ot.emd2` is with the patch."""
    import ot

    for name in *SQUARE, *OTHERS:
        row: dict[str, Any] = {"matrix": name}
        for size in 8, 20, 128, 1000:
            call = partial(ot.emd2, *problem(name, setting.size(size)), numItermax=NO_CAP)
            row[f"{size:,} rows"] = _gain(call, setting, 1 + setting.size(400) // size)
        yield row


def patched_libraries(setting: Setting) -> Iterator[dict]:
    """Do the same for calls that reach POT's solver from inside other code."""
    import ot

    rng = np.random.default_rng(0)
    x, y = (rng.normal(size=(setting.size(1000), columns)) for columns in (2, 3))
    call = partial(ot.gromov_wasserstein2, cdist(x, x), cdist(y, y))
    gain = _gain(call, setting, is_unique=False)
    yield {"call": "`ot.gromov_wasserstein2`, 1,000 nodes", "times faster": gain}
    if find_spec("gudhi"):
        from gudhi.wasserstein import wasserstein_distance

        births, lives = rng.random((2, 2, setting.size(2000)))
        diagrams = np.stack([births, births - 0.2 * np.log(lives)], axis=2)
        gain = _gain(partial(wasserstein_distance, *diagrams), setting)
        yield {"call": "gudhi's `wasserstein_distance`, 2,000 points", "times faster": gain}


def _sparse_problem(name: str, n: int) -> tuple[np.ndarray, np.ndarray, coo_array]:
    """Draw about ten entries a row, which hold a feasible plan."""
    rng = np.random.default_rng(0)
    others = rng.random(9 * n) ** (4 if name == "hubs" else 1) * n
    places = np.tile(np.arange(n), 10), np.append(rng.permutation(n), others.astype(int))
    matrix = coo_array((np.ones(10 * n), places), (n, n)).tocsr().tocoo()
    size = matrix.nnz
    matrix.data = rng.choice([1.0, 2.0, 3.0], size) if name == "ties" else rng.random(size)
    flows = rng.integers(1, 10, size) if name == "weighted" else None
    a, b = (np.ones(n) if flows is None else np.bincount(ends, flows) for ends in matrix.coords)
    return a / a.sum(), b / b.sum(), matrix


def sparse(setting: Setting) -> Iterator[dict]:
    """How many times faster `emd` is than POT's, on sparse matrices."""
    import ot

    import dchungarian.pot

    for name in "random", "weighted", "hubs", "ties":
        row: dict[str, Any] = {"matrix": name}
        for size in 25_000, 100_000:
            data = _sparse_problem(name, setting.size(size))
            own, theirs = (partial(x.emd, *data, NO_CAP, True) for x in (dchungarian.pot, ot))
            (found,), (seconds,) = in_turns(own, seconds=0)
            wanted, their_seconds = timed(theirs)
            require_agreement(found[1]["cost"], wanted[1]["cost"])
            row[f"{size:,} rows"] = their_seconds / seconds
        yield row
