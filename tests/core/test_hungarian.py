import numpy as np
from oracles import assignment_cost, clouds, exactly, solved

from dchungarian._core import conquest, hungarian


def test_lists_that_widen_every_round_give_the_same_optimum(monkeypatch):
    a, b = clouds("apart", 900, 900, 2)
    monkeypatch.setattr(hungarian, "_ROUNDS_TO_WIDEN", 1)
    transport = solved(a, b, method="hungarian")
    assert transport.stats["rounds"] > 3
    assert transport.cost == exactly(assignment_cost(a, b))


def test_searches_that_are_cut_into_many_calls_give_the_same_matching(monkeypatch):
    a, b = clouds("like", 900, 900, 2)
    wanted = solved(a, b).assignment
    monkeypatch.setattr(conquest, "_BUDGET", 10)
    assert np.array_equal(solved(a, b).assignment, wanted)
