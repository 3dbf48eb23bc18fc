"""The scan of one batch of queries, group by group, so that each group is read only once."""

from typing import NamedTuple

import numpy as np

from ...geometry.ground import COST_CAP, padded
from ...geometry.metrics import Ground
from ...problem.candidates import COST, PRICE, Candidates, begin, finish, insert, new_best
from ...runtime.jit import Floats, Integers, inline, kernel, signed, unsigned
from ...runtime.simd import WIDTH, below, load_singles, lowest_bit, store
from ...runtime.simd_llvm import SINGLES_WIDTH
from ..queries import Queries, Targets, limit_above, offer_eight, one_price
from .groups import (
    HIGHEST,
    MARGIN,
    SHRINK,
    Groups,
    aligned_singles,
    from_centre,
    padded_axes,
    remember,
    term_weights,
)
from .tiles import ROWS, fill_sums, to_prices


class Batch(NamedTuple):
    """The queries `rows`, their coordinates with `padded_axes`, and working space.

    `drops` has what each query's offset takes off its prices, with a margin. `best` collects the
    lists, and a query wants a group if the group's bound is under its entry of `cutoffs`.
    """

    rows: Integers
    points: Floats
    drops: Floats
    best: Floats
    cutoffs: Floats
    waiting: Integers
    steps: np.ndarray
    terms: Floats
    tile: np.ndarray
    lanes: Floats


def new_batch(groups: Groups, queries: Queries, rows: Integers, length: int, axes: int) -> Batch:
    """Prepare to find lists of this length, from this many `axes` of the queries."""
    offset, count = queries.offset[rows], rows.size
    drops = offset.sum(axis=1) + MARGIN * np.abs(offset).sum(axis=1)
    points = padded_axes(queries.points[rows, :axes], axes)
    best = np.empty((count, *new_best(length).shape))
    steps, tile = (aligned_singles(ROWS, size) for size in (padded(axes), groups.size))
    room = np.empty(count), np.empty(count + 1, np.uintp), steps, np.empty(ROWS), tile
    return Batch(rows.astype(np.uintp), points, drops, best, *room, np.empty(2 * WIDTH))


@inline
def _set_cutoff(batch: Batch, at: int, last: int) -> None:
    limit = batch.best[at, PRICE, last]
    limit = limit + MARGIN * abs(limit) if limit > -np.inf else limit
    batch.cutoffs[at] = limit + batch.drops[at] if limit < 0.5 * COST_CAP else np.inf


@inline
def _guess(tile: np.ndarray, row: int, first: int, count: int, best: Floats, last: int) -> None:
    """Fill an empty list with the points whose bounds in a row of the tile are lowest."""
    for place in range(0, count, SINGLES_WIDTH):
        wanted = below(load_singles(tile, (row, place)), best[PRICE, last])
        while wanted:
            at, wanted = place + lowest_bit(wanted), wanted & (wanted - 1)
            insert(best, np.float64(tile[row, at]), 0.0, first + at)


@inline
def _price_exactly(
    ground: Ground,
    groups: Groups,
    targets: Targets,
    queries: Queries,
    batch: Batch,
    at: int,
    group: int,
    row: int,
    shift: float,
    last: int,
) -> None:
    """Offer to a query's list each point whose bound in a row of the tile is low enough."""
    first, best, query = group * groups.size, batch.best[at], batch.rows[at]
    count = min(groups.size, len(targets.points) - first)
    if best[PRICE, last] == np.inf and best[COST, 0] == np.inf:
        _guess(batch.tile, row, first, count, best, last)
        begin(best, limit_above(ground, targets, queries, query, best, last + 1))
        _set_cutoff(batch, at, last)
    for place in range(0, count, SINGLES_WIDTH):
        room = (batch.cutoffs[at] - groups.bases[group]) / groups.unit - shift
        room = room * (1.0 + 2.0**-23) / SHRINK if room < HIGHEST else np.inf
        wanted = below(load_singles(batch.tile, (row, place)), room)
        while wanted:
            lane = lowest_bit(wanted)
            # Runs of points tie in float32 where columns differ in scale, or groups lie far apart.
            if targets.columns.size and (wanted >> (lane + 1)) & (127 >> lane % WIDTH):
                lane -= lane % WIDTH
                start, wanted = first + place + lane, wanted >> (lane + WIDTH) << (lane + WIDTH)
                offer_eight(ground, targets, start, queries, query, best, last, batch.lanes)
            else:
                point, wanted = first + place + lane, wanted & (wanted - 1)
                cost, price = one_price(ground, targets, point, queries, query)
                insert(best, price, cost, point)
        _set_cutoff(batch, at, last)


@kernel
def scan_groups(
    ground: Ground,
    groups: Groups,
    squares: np.ndarray,
    targets: Targets,
    queries: Queries,
    order: Integers,
    batch: Batch,
    found: Candidates,
) -> int:
    """Fill list k with the cheapest points to query k of the batch, of those under its limit.

    Unless `squares` is empty, the sums are read from it. Returns the number of pairs scanned.
    """
    last, size, pairs = found.length - 1, unsigned(batch.rows.size), 0
    weight = term_weights(ground, groups)[1]
    for at in range(size):
        begin(batch.best[at], found.limit[at])
        _set_cutoff(batch, at, last)
    for group in order:
        first, wanted = group * groups.size, unsigned(0)
        count, floor = min(groups.size, groups.heights.size - first), groups.floors[group]
        for at in range(size):
            bound = groups.bounds[group, batch.rows[at]] * groups.unit + floor
            batch.waiting[wanted] = at
            wanted += unsigned(not bound >= batch.cutoffs[at])
        pairs += signed(wanted) * count
        for start in range(0, signed(wanted), ROWS):
            waiting = batch.waiting[start : min(start + ROWS, signed(wanted))]
            for row, at in enumerate(waiting):
                batch.terms[row] = from_centre(
                    ground, groups, group, batch.points, at, batch.steps, row, weight
                )
                for place in range(0, count if squares.size else 0, SINGLES_WIDTH):
                    sums = load_singles(squares, (batch.rows[at], first + place))
                    store(batch.tile, (row, place), sums)
            if not squares.size:
                fill_sums(ground.norm, groups, first, count, batch.steps, batch.tile)
            for row, at in enumerate(waiting):
                term = batch.terms[row]
                lowest, shift = to_prices(ground, groups, first, count, term, batch.tile, row)
                lowest = min(lowest * SHRINK + shift, HIGHEST)
                remember(groups, group, batch.rows[at], lowest)
                if not lowest * groups.unit + groups.bases[group] >= batch.cutoffs[at]:
                    _price_exactly(
                        ground, groups, targets, queries, batch, at, group, row, shift, last
                    )
    for at in range(size):
        finish(batch.best[at], found, at)
    return pairs
