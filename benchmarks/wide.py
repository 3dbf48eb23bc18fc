"""Tables with many columns, and the shapes in few columns on which a tree does badly."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Setting, floor, ours, run, timed
from workloads import Pair, available, make

import dchungarian

ROWS = 30_000
# The yardstick multiplies blocks of this shape, whose result stays in the cache.
BLOCK = 256, 512


def product(pair: Pair) -> float:
    """Time one float32 matrix product of all pairs."""
    rows, columns = (
        [cloud[at : at + size].astype(np.float32) for at in range(0, len(cloud), size)]
        for cloud, size in zip(pair[:2], BLOCK, strict=True)
    )
    columns, out = [block.T.copy() for block in columns], np.empty(BLOCK, np.float32)
    start = time.perf_counter()
    for left in rows:
        for right in columns:
            np.matmul(left, right, out=out[: len(left), : right.shape[1]])
    return time.perf_counter() - start


def _proved_seconds(pair: Pair, p: int) -> float:
    transport, seconds = timed(partial(dchungarian.solve, **pair.keywords, p=p))
    if not (certificate := transport.certify()):
        raise RuntimeError(f"p = {p}: {certificate}")
    return seconds


def _rows(names: list[str], unit: str, setting: Setting) -> Iterator[dict]:
    for name in names:
        _proved_seconds(make(name, setting.size(3000), data=setting.data), 1)
        pair, row = make(name, setting.size(ROWS), data=setting.data), {"workload": name}
        yardstick = partial(product, pair) if unit == "products" else partial(floor, len(pair.a))
        for p in 1, 2:
            before, seconds, after = yardstick(), _proved_seconds(pair, p), yardstick()
            row[f"p = {p}: seconds"] = seconds
            row[f"p = {p}: {unit}"] = 2 * seconds / (before + after)
        yield row


def wide(setting: Setting) -> Iterator[dict]:
    """30,000 rows of 11 to 50 columns, beside one matrix product."""
    names = available(("cells", "cytometry", "table", "fifty"), setting.data)
    return _rows(names, "products", setting)


def shapes(setting: Setting) -> Iterator[dict]:
    """30,000 points whose prices tie or nearly tie, beside a nearest-neighbour search."""
    return _rows(["oceans", "circle", "cityblock", "lattice", "one-hot"], "floors", setting)


def wide_large(setting: Setting) -> Iterator[dict]:
    """With p = 2: the memory for 100,000 rows, and what a second thread gains."""
    for name, size in ("cells", 100_000), ("fifty", ROWS):
        pair = make(name, setting.size(size))
        one, two = (run(partial(ours, n_jobs=jobs), pair, 2) for jobs in (1, 2))
        if one.cost != two.cost:
            raise RuntimeError("two threads gave other bits than one")
        yield {
            "workload": name,
            "rows": len(pair.a),
            "seconds": one.seconds,
            "products": one.seconds / product(pair),
            "MB": one.megabytes,
            "times faster on two threads": one.seconds / two.seconds,
        }
