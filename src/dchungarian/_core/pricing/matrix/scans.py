"""Pricing a dense matrix by scans in memory order, whether the queries are its rows or columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arithmetic.dual_offsets import eight_with_offsets
from ...geometry.ground import TINY, padded
from ...problem.candidates import BEST_ROWS, PRICE, Candidates, begin, finish, insert, new_best
from ...problem.pricer import Pricer
from ...problem.types import Sides
from ...runtime.jit import Floats, Integers, inline, inner, kernel, signed, unsigned
from ...runtime.run import Run
from ...runtime.samples import GOLDEN, scattered
from ...runtime.simd import (
    WIDTH,
    Lanes,
    below,
    larger,
    load,
    lowest_bit,
    prefetch,
    repeat,
    shift_in,
    smaller,
    store,
)
from .entries import Units
from .lines import CHUNK, Slots, costs_in, eight_entries, in_slots, slots_of

# A batch of queries along lines reads about this many entries: a few milliseconds' worth.
_BATCH_ENTRIES = 1 << 22
# Queries across lines are answered this many at a time. Their lists then stay in the cache, and
# each piece of a line is long enough for the processor to prefetch.
_STRIPE = 2048
# A line's slots are split into `_GROUPS * WIDTH` groups, whose minima bound its lowest prices.
_GROUPS = 4


class Scan(NamedTuple):
    """What turns the entries of lines into the solvers' costs.

    The dual offsets have a row for each line, and a column for each slot. Those of the slots are
    added, and those of the lines subtracted. `is_plain` says that there are none, and no stretch.
    """

    slots: Slots
    units: Units
    is_plain: bool
    stretch: float
    slot_offsets: Floats
    line_offsets: Floats


def _scan_of(slots: Slots, units: Units, stretch: float, of_slots: Floats, lines: Floats) -> Scan:
    is_plain = stretch == 1.0 and not lines.size
    of_slots = in_slots(of_slots.T, slots, 0.0)
    return Scan(slots, units, is_plain, stretch, of_slots, np.ascontiguousarray(lines))


@inline
def _eight_costs(scan: Scan, line: np.ndarray, number: int, first: int, slot: int) -> Lanes:
    costs = costs_in(scan.units, eight_entries(line, scan.slots, first, slot))
    if scan.is_plain:
        return costs
    costs = costs * scan.stretch
    return eight_with_offsets(costs, scan.slot_offsets, slot, scan.line_offsets, number)


@inner
def _upper_limit(minima: Floats, length: int, lanes: Floats) -> float:
    """Return a limit that at least `length` prices are under, from the minima of slot groups."""
    if length > 2 * WIDTH:
        return np.inf
    low = high = repeat(np.inf)
    for group in range(_GROUPS):
        lowest = repeat(np.inf)
        for start in range(group * WIDTH, minima.size, _GROUPS * WIDTH):
            lowest = smaller(load(minima, start), lowest)
        store(lanes, 0, lowest)
        for lane in range(WIDTH):
            high = smaller(larger(shift_in(low, high), lanes[lane]), high)
            low = smaller(larger(shift_in(repeat(-np.inf), low), lanes[lane]), low)
    store(lanes, 0, low)
    store(lanes, WIDTH, high)
    return lanes[length - 1] + (abs(lanes[length - 1]) * 2.0**-51 + TINY)


@kernel
def scan_along(
    values: np.ndarray,
    lines: Integers,
    scan: Scan,
    potentials: Floats,
    nodes: Integers,
    rows: Integers,
    found: Candidates,
    best: Floats,
    minima: Floats,
    lanes: Floats,
) -> None:
    """Fill list k with the cheapest slots of line `rows[k]`, of those under its limit.

    The first pass finds the minima of each chunk, so that the second can skip most chunks. The
    second starts at a different slot for each line, or all ties would go to the same slots.
    """
    first, chunks, last = signed(scan.slots.places[0]), minima.size // WIDTH, found.length - 1
    for at in range(rows.size):
        row = signed(rows[at])
        line, overall = values[lines[row] :], repeat(np.inf)
        following = values[lines[rows[min(at + 1, rows.size - 1)]] :]
        for chunk in range(chunks):
            lowest, start = repeat(np.inf), chunk * CHUNK
            for slot in range(start, start + CHUNK, WIDTH):
                prefetch(following, scan.slots.places[slot])
                costs = _eight_costs(scan, line, row, first, slot)
                lowest = smaller(costs + load(potentials, slot), lowest)
            store(minima, chunk * WIDTH, lowest)
            overall = smaller(lowest, overall)
        limit, draw = found.limit[at], row * GOLDEN & 0xFFFFFFFF
        steps = chunks if below(overall, limit) else 0
        begin(best, min(limit, _upper_limit(minima, found.length, lanes)) if steps else limit)
        chunk = draw * chunks >> 32
        for _ in range(steps):
            chunk = chunk + 1 if chunk + 1 < chunks else 0
            if not below(load(minima, chunk * WIDTH), best[PRICE, last]):
                continue
            wanted, turn = 0, (draw >> 8) % WIDTH * WIDTH
            for place in range(0, CHUNK, WIDTH):
                slot = chunk * CHUNK + ((place + turn) & (CHUNK - 1))
                costs = _eight_costs(scan, line, row, first, slot)
                store(lanes, place, costs)
                wanted |= below(costs + load(potentials, slot), best[PRICE, last]) << place
            while wanted:
                place = lowest_bit(wanted)
                wanted ^= 1 << place
                slot, cost = unsigned(chunk * CHUNK + ((place + turn) & (CHUNK - 1))), lanes[place]
                insert(best, cost + potentials[slot], cost, nodes[slot])
        finish(best, found, at)


@kernel
def scan_across(
    values: np.ndarray,
    lines: Integers,
    scan: Scan,
    potentials: Floats,
    order: Integers,
    found: Candidates,
    best: Floats,
    limits: Floats,
    lanes: Floats,
) -> None:
    """Fill list k with the cheapest lines at slot k, of those priced under `limits[k]`."""
    first, last = signed(scan.slots.places[0]), found.length - 1
    for slot in range(len(best)):
        begin(best[slot], limits[slot])
    for at, row in enumerate(order):
        line, potential = values[lines[row] :], potentials[row]
        following = values[lines[order[min(at + 1, order.size - 1)]] :]
        for start in range(0, limits.size, CHUNK):
            wanted = 0
            for place in range(0, CHUNK, WIDTH):
                prefetch(following, scan.slots.places[start + place])
                costs = _eight_costs(scan, line, row, first, start + place)
                store(lanes, place, costs)
                wanted |= below(costs + potential, load(limits, start + place)) << place
            while wanted:
                place = lowest_bit(wanted)
                wanted ^= 1 << place
                own, cost = best[unsigned(start + place)], lanes[place]
                insert(own, cost + potential, cost, row)
                limits[unsigned(start + place)] = own[PRICE, last]
    for slot in range(len(best)):
        finish(best[slot], found, slot)


class AlongPricer(Pricer):
    """The pricer for queries that are lines: each query scans its own line."""

    def __init__(
        self, values: np.ndarray, at: Sides, units: Units, offset: Sides, stretch: float, run: Run
    ) -> None:
        self._values, self._lines, self._nodes = values, at.b, np.argsort(at.a)
        slots = slots_of(at.a[self._nodes])
        self._scan = _scan_of(slots, units, stretch, offset.a[self._nodes], offset.b)
        super().__init__(at.b.size, 1 + _BATCH_ENTRIES // slots.places.size, run)

    def set_potentials(self, potentials: Floats) -> None:
        self._potentials = in_slots(potentials[self._nodes], self._scan.slots, np.inf)

    def answer(self, rows: Integers, found: Candidates) -> None:
        best, minima = new_best(found.length), self._potentials[::WIDTH].copy()
        job = self._values, self._lines, self._scan, self._potentials, self._nodes
        scan_along(*job, rows.astype(np.intp), found, best, minima, np.empty(CHUNK))


class AcrossPricer(Pricer):
    """The pricer for queries that are slots: a batch of them, a *stripe*, scans all lines at once.

    Lines are read in scattered order. In a sorted matrix, each would otherwise enter most lists.
    """

    def __init__(
        self, values: np.ndarray, at: Sides, units: Units, offset: Sides, stretch: float, run: Run
    ) -> None:
        self._values, self._at, self._units, self._stretch = values, at, units, stretch
        self._offset = Sides(-offset.a, -offset.b)
        self._order = scattered(at.a.size)
        super().__init__(at.b.size, _STRIPE, run)

    def set_potentials(self, potentials: Floats) -> None:
        self._potentials = np.array(potentials)

    def ask(
        self,
        rows: Integers,
        length: int,
        take: Callable[[Integers, Candidates], object],
        limits: Floats | None = None,
    ) -> None:
        """Sort the queries into memory order first, so that each batch reads nearby entries."""
        super().ask(rows[np.argsort(self._at.b[rows])], length, take, limits)

    def answer(self, rows: Integers, found: Candidates) -> None:
        slots, offset = slots_of(self._at.b[rows]), self._offset
        scan = _scan_of(slots, self._units, self._stretch, offset.b[rows], offset.a)
        best, limits = np.empty((rows.size, BEST_ROWS, padded(found.length))), found.limit
        job = self._values, self._at.a, scan, self._potentials, self._order
        scan_across(*job, found, best, in_slots(limits, slots, -np.inf), np.empty(CHUNK))
