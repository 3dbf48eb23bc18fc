"""Assignments whose entries differ in size by more than a float holds, against fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment as by_scipy
from scipy.sparse import csr_array

from dchungarian import linear_sum_assignment


def total(entries, rows, columns):
    return sum(Fraction(entries[i][j]) for i, j in zip(rows, columns, strict=True))


def least(entries):
    n, m = len(entries), len(entries[0])
    if n > m:
        return least(list(zip(*entries, strict=True)))
    return min(total(entries, range(n), x) for x in itertools.permutations(range(m), n))


@pytest.mark.parametrize(
    "huge",
    [
        (-1e18,),
        (3.4e38,),
        (1e30, -1e30),
        (1e15, 1e30),
        (1e300,),
        (1e6, 1e12, 1e18),
        (2**62, -(2**60)),
    ],
    ids=str,
)
@pytest.mark.parametrize("unit", [1, 2.0**-30])
def test_huge_entries_round_nothing_away(huge, unit):
    rng = np.random.default_rng(0)
    for _ in range(60):
        shape = rng.integers(2, 6, 2)
        small, large = rng.integers(0, 9, shape) * unit, rng.choice(huge, shape)
        large = large + small if large.dtype == small.dtype == np.int64 else large
        entries = np.where(rng.random(shape) < rng.choice([0.2, 0.7]), large, small)
        for sign in 1, -1:
            pairs = linear_sum_assignment(entries, maximize=sign < 0)
            exact = (sign * entries).tolist()
            assert total(exact, *pairs) == least(exact), entries


def test_integers_of_any_length():
    entries = [[10**40 + 2, 10**40 + 5, 3 * 10**50], [10**45 + 1, 10**45 + 5, 10**50]]
    assert linear_sum_assignment(entries)[1].tolist() == [1, 0]
    assert linear_sum_assignment([entries, entries[::-1]])[1].tolist() == [[1, 0], [0, 1]]


def test_the_padding_of_blocks_is_no_pair():
    with pytest.raises(ValueError, match="may be padding"):
        linear_sum_assignment(csr_array([[0, 5.0], [5, 9]]).tobsr((2, 2)))
    assert linear_sum_assignment(csr_array([[2, 5.0], [5, 9]]).tobsr((2, 2)))[1].tolist() == [1, 0]


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**-200, 2.0**90])
def test_at_any_scale(scale):
    for entries in [[2, 7, -1e18], [9, 1, 8]], [[2, 1e30, 1e30], [1, 1e30, 1e30]]:
        assert total(entries, *linear_sum_assignment(np.array(entries) * scale)) == least(entries)


@pytest.mark.parametrize("lift", [1e9, -1e12])
def test_rows_of_huge_entries(lift):
    small = np.random.default_rng(0).integers(0, 2**20, (40, 30_000)) / 2**12
    entries = small + lift * (np.arange(40) % 5 == 0)[:, None]
    entries.setflags(write=False)
    assert small[linear_sum_assignment(entries)].sum() == small[by_scipy(small)].sum()
    assert small.T[linear_sum_assignment(entries.T)].sum() == small[by_scipy(small)].sum()
