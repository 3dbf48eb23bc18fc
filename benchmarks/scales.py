"""Tables as people hold them, and periodic axes, beside plain clouds of the same shape."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Setting, timed

from dchungarian import Periodic, emd_dc


def _tables(n: int, rng: np.random.Generator) -> Iterator[tuple[str, int, np.ndarray]]:
    noise, shifted = rng.normal(size=(2, n, 30)), rng.random((2, n, 1)) + np.array([[[0]], [[0.2]]])
    yield "One temperature in two units, as float32", 1, (shifted * [30, 54]).astype(np.float32)
    yield "A time stamp beside 29 columns", 1, np.dstack([1.7e9 + 2.6e6 * shifted, noise[..., 1:]])
    yield "One of 10 columns is 10,000 times as wide", 1, noise[..., :10] * [1e4, *[1] * 9]
    coded = np.where(rng.random(noise.shape) < 0.02, -9999, noise)
    for p in 1, 2:
        yield "30 columns, with -9999 in 2% of the cells", p, coded
    yield "30 columns, one cloud a million times tighter", 2, noise * [[[1]], [[1e-6]]]


def scales(setting: Setting) -> Iterator[dict]:
    """Time `emd_dc` on 12,000 rows beside normal clouds, and in periodic boxes beside open ones."""
    rng = np.random.default_rng(0)
    for name, p, both in _tables(setting.size(12_000), rng):
        own, plain = (
            timed(partial(emd_dc, *x, p=p), 2)[1] for x in (both, rng.normal(size=both.shape))
        )
        yield {"input": name, "p": p, "seconds": own, "times the plain case": own / plain}
    for columns in 2, 3:
        call = partial(emd_dc, *rng.random((2, setting.size(100_000), columns)))
        own, plain = (timed(partial(call, metric=x))[1] for x in (Periodic(1), "euclidean"))
        name = f"100,000 points in a periodic box of {columns} columns"
        yield {"input": name, "p": 1, "seconds": own, "times the plain case": own / plain}
