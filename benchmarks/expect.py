"""How long one call takes, by the size of the two tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Setting, timed

import dchungarian

ROWS = 100, 1000, 3000, 10_000, 30_000
COLUMNS = 1, 2, 10, 50
# A call is repeated, up to five times, until it has taken this long in all.
SECONDS = 0.3


def _samples(rows: int, columns: int) -> np.ndarray:
    """Draw two normal samples, 0.3 standard deviations apart in the first column."""
    samples = np.random.default_rng(0).standard_normal((2, rows, columns))
    samples[1, :, 0] += 0.3
    return samples


def expect(setting: Setting) -> Iterator[dict]:
    """Time `emd_dc` with its defaults, after smaller problems have loaded its code."""
    for columns in COLUMNS:
        for rows in 100, 2000:
            dchungarian.emd_dc(*_samples(setting.size(rows), columns))
    for rows in map(setting.size, ROWS):
        row: dict[str, float] = {"rows in each sample": rows}
        for columns in COLUMNS:
            call = partial(dchungarian.emd_dc, *_samples(rows, columns))
            row[f"{columns} column{'s' * (columns > 1)} (s)"] = timed(call, 5, SECONDS)[1]
        yield row
