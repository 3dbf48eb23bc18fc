"""Reading a dense matrix eight entries at a time.

A *line* is a row or a column, whichever is closer together in memory. Its *slots* are the entries
to be read from it, in memory order.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import Floats, Integers, inline, kernel, signed
from ...runtime.simd import (
    WIDTH,
    Lanes,
    gather,
    if_below,
    larger,
    least,
    load,
    prefetch,
    repeat,
    smaller,
    store,
)
from .entries import Units

# Lines are read in chunks of this many slots.
CHUNK = 8 * WIDTH


class Slots(NamedTuple):
    """Offsets from the start of a line, padded to whole chunks with copies of the last.

    The first `adjacent` slots are contiguous in memory, so they need no gather instruction.
    """

    places: Integers
    adjacent: int


def slots_of(places: Integers) -> Slots:
    """Return the slots at these offsets, which are fastest to read if they are sorted."""
    count = places.size
    padded = np.full(count + -count % CHUNK, places[-1], np.uintp)
    padded[:count] = places
    is_run = places[-1] - places[0] == count - 1 and (places[1:] > places[:-1]).all()
    return Slots(padded, count if is_run else 0)


def in_slots(values: Floats, slots: Slots, filler: float) -> Floats:
    """Pad an array along its last axis, to one value for each slot."""
    padded = np.full((*values.shape[:-1], slots.places.size), filler)
    padded[..., : values.shape[-1]] = values
    return padded


@inline
def eight_entries(line: np.ndarray, slots: Slots, first: int, slot: int) -> Lanes:
    """Read eight entries, starting at `slot`. `first` is the offset of slot 0."""
    if slot + WIDTH <= slots.adjacent:
        return load(line, first + slot)
    return gather(line, slots.places, slot)


class Lines(NamedTuple):
    """A matrix's memory, where each line starts in it, and what turns its entries into costs."""

    values: np.ndarray
    starts: Integers
    slots: Slots
    units: Units


@inline
def costs_in(units: Units, entries: Lanes) -> Lanes:
    """Turn eight entries into costs."""
    return smaller(entries * units.factor - units.floor, units.cap)


@inline
def read_line(lines: Lines, number: int, out: Floats) -> None:
    """Write the costs of a line's slots in the first row of `out`."""
    line, first = lines.values[lines.starts[number] :], signed(lines.slots.places[0])
    for slot in range(0, out.shape[1], WIDTH):
        entries = eight_entries(line, lines.slots, first, slot)
        store(out, (0, slot), costs_in(lines.units, entries))


@kernel
def survey(
    values: np.ndarray, lines: Integers, slots: Slots, of_lines: Floats, of_slots: Floats
) -> float:
    """Write each line's least entry, or minus infinity for NaN, and return the greatest finite one.

    While a line is in the cache, also set `of_slots = min(of_slots, entries - their minimum)`.
    """
    high, first = repeat(-np.inf), signed(slots.places[0])
    for at in range(lines.size):
        line, following = values[lines[at] :], values[lines[min(at + 1, lines.size - 1)] :]
        low = repeat(np.inf)
        for slot in range(0, slots.places.size, WIDTH):
            if slot & WIDTH:
                prefetch(following, slots.places[slot >> 1])
            entries = larger(eight_entries(line, slots, first, slot), -np.inf)
            low = smaller(entries, low)
            high = larger(if_below(entries, np.inf, entries, -np.inf), high)
        of_lines[at] = lowest = least(low)
        for slot in range(0, slots.places.size, WIDTH):
            if slot & WIDTH:
                prefetch(following, slots.places[(slots.places.size + slot) >> 1])
            rest = eight_entries(line, slots, first, slot) - lowest
            store(of_slots, slot, smaller(rest, load(of_slots, slot)))
    return -least(0.0 - high)
