"""Finding coincident points by hashing.

On 100,000 rows, `np.unique(axis=0)` took 80 times as long with 2 columns, and 20 times with 10.
"""

import numpy as np

from ..runtime.jit import Floats, Integers, allocating_kernel, inner, own_layout, unsigned

# Multiplying by this, modulo 2**64, carries every bit of a coordinate into the high ones.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inner
def _label_rows(bits: Integers, table: Integers, labels: Integers, firsts: Integers) -> int:
    """Give equal rows one label, through a hash table with open addressing. Returns the count."""
    mask, count = unsigned(table.size - 1), 0
    for row in range(len(bits)):
        code = unsigned(0)
        for axis in range(bits.shape[1]):
            code = (code ^ bits[row, axis]) * _GOLDEN
            code ^= code >> unsigned(32)
        slot = (code * _GOLDEN >> unsigned(32)) & mask
        while table[slot] >= 0:
            axis, other = 0, firsts[table[slot]]
            while axis < bits.shape[1] and bits[row, axis] == bits[other, axis]:
                axis += 1
            if axis == bits.shape[1]:
                break
            slot = (slot + unsigned(1)) & mask
        if table[slot] < 0:
            table[slot], firsts[count], count = count, row, count + 1
        labels[row] = table[slot]
    return count


@allocating_kernel
def _labelled(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Do what `distinct_rows` does, for the rows of `a` and then `b`."""
    count, slots = len(a) + len(b), 4
    while slots <= 2 * count:
        slots *= 2
    points, table = np.empty((count, a.shape[1])), np.empty((1, slots), np.int32)[0]
    for row in range(count):
        for axis in range(a.shape[1]):  # Adding zero makes -0.0 the same as 0.0.
            points[row, axis] = (a[row, axis] if row < len(a) else b[row - len(a), axis]) + 0.0
    for slot in range(slots):
        table[slot] = -1
    labels, firsts = np.empty((1, count), np.intp)[0], np.empty((1, count), np.intp)[0]
    return firsts[: _label_rows(points.view(np.uint64), table, labels, firsts)], labels


def distinct_rows(points: Floats) -> tuple[Integers, Integers]:
    """Return the first row of each distinct point, and for each row the index of its point."""
    points = own_layout(np.asarray(points, float))
    return _labelled(points, points[:0])


@allocating_kernel
def share_left(a: Floats, b: Floats, cancels: bool) -> float:
    """Return about the share of all pairs that is left once the copies in each cloud are merged.

    If mass that both hold at one place `cancels`, such a point stays in only one of them.
    """
    firsts, labels = _labelled(a, b)
    in_a = in_b = in_both = 0
    for first in firsts:
        in_a += first < len(a)
    for label in labels[len(a) :]:
        if firsts[label] >= 0:
            in_b, in_both, firsts[label] = in_b + 1, in_both + (label < in_a), -1
    lost = in_both / 2 if cancels else 0.0
    return (in_a - lost) * (in_b - lost) / (len(a) * len(b))


def common_rows(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Return a row of each cloud for every point that is in both."""
    firsts, labels = _labelled(a, b)
    in_a = firsts[labels[len(a) :]]
    in_b = np.flatnonzero(in_a < len(a))
    in_a, once = np.unique(in_a[in_b], return_index=True)
    return in_a, in_b[once]
