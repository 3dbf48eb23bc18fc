"""Finding coincident points by hashing.

On 100,000 rows, `np.unique(axis=0)` took 80 times as long with 2 columns, and 20 times with 10.
"""

import numpy as np

from ..runtime.jit import Floats, Integers, kernel, unsigned

# Multiplying by this, modulo 2**64, carries every bit of a coordinate into the high ones.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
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


def distinct_rows(points: Floats) -> tuple[Integers, Integers]:
    """Return the first row of each distinct point, and for each row the index of its point."""
    table = np.full(2 << len(points).bit_length(), -1, np.int32)
    labels, firsts = np.empty(len(points), np.intp), np.empty(len(points), np.intp)
    count = _label_rows((points + 0.0).view(np.uint64), table, labels, firsts)
    return firsts[:count], labels


def common_rows(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Return a row of each cloud for every point that is in both."""
    firsts, labels = distinct_rows(np.concatenate([a, b]))
    in_a = firsts[labels[len(a) :]]
    in_b = np.flatnonzero(in_a < len(a))
    in_a, once = np.unique(in_a[in_b], return_index=True)
    return in_a, in_b[once]
