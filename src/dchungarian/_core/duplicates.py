"""Merging coincident points into one, and sharing its flow out among them again."""

import numpy as np

from .jit import Floats, Integers, kernel, unsigned
from .line import staircase
from .problem import Plan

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


def distinct(points: Floats) -> tuple[Integers, Integers]:
    """Return the first row of each distinct point, and for each row the number of its point."""
    table = np.full(2 << len(points).bit_length(), -1, np.int32)
    labels, firsts = np.empty(len(points), np.intp), np.empty(len(points), np.intp)
    count = _label_rows((points + 0.0).view(np.uint64), table, labels, firsts)
    return firsts[:count], labels


def _split_sources(plan: Plan, labels: Integers, mass: Integers) -> Plan:
    """Share the flows that leave each merged point among its rows."""
    if labels.max() + 1 == labels.size:
        rows = np.empty_like(labels)
        rows[labels] = np.arange(labels.size)
        return plan._replace(a=rows[plan.a])
    rows, edges = np.argsort(labels, kind="stable"), np.argsort(plan.a, kind="stable")
    pieces = staircase(mass[rows], plan.flow[edges])
    return Plan(rows[pieces.a], plan.b[edges[pieces.b]], pieces.flow)


def by_row(
    plan: Plan, a_labels: Integers, a_mass: Integers, b_labels: Integers, b_mass: Integers
) -> Plan:
    """Turn a plan between merged points into one between rows, which is a forest if it was one."""
    a, b, flow = _split_sources(plan, a_labels, a_mass)
    b, a, flow = _split_sources(Plan(b, a, flow), b_labels, b_mass)
    return Plan(a, b, flow)
