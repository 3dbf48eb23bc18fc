import numpy as np
import pytest
from oracles import KINDS, assignment_cost, clouds, exactly, pot_plan, solved

from dchungarian._core.problem.candidates import Candidates, add_candidates
from dchungarian._core.solvers.hungarian import conquest, rounds
from dchungarian._core.solvers.hungarian.level import MatchingLevel


def test_searches_that_are_cut_into_many_calls_give_the_same_matching(monkeypatch):
    a, b = clouds("like", 900, 900, 2)
    wanted = solved(a, b).assignment
    monkeypatch.setattr(conquest, "_BUDGET", 10)
    assert np.array_equal(solved(a, b).assignment, wanted)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("d", [1, 2, 3])
def test_cells_that_are_solved_apart_give_the_optimum_on_any_threads(monkeypatch, kind, d):
    a, b = clouds(kind, 901, 901, d)
    monkeypatch.setattr(conquest, "_SMALLEST_TASK", 256)
    one, two = (solved(a, b, p=2, method="hungarian", n_jobs=jobs) for jobs in (1, 2))
    assert one.cost == exactly(assignment_cost(a, b, 2))
    assert np.array_equal(one.assignment, two.assignment)


@pytest.mark.parametrize(("kind", "p"), [("unlike", 1), ("clusters", 1), ("clusters", 2)])
def test_the_simplex_method_finishes_a_level_that_stalls(monkeypatch, kind, p):
    a, b = clouds(kind, 700, 700, 2)
    monkeypatch.setattr(rounds, "_STALLED_ROUNDS", 1)
    transport = solved(a, b, p=p)
    assert transport.stats["searches"] > 0
    assert transport.stats["pivots"] > 0
    assert transport.cost == exactly(pot_plan(a, b, p)[1])
    assert sorted(transport.assignment) == list(range(700))
    assert transport.stats["route"] == "hungarian, then simplex"


def test_rounds_that_would_never_end_are_cut_short(monkeypatch):
    price = MatchingLevel.price
    monkeypatch.setattr(MatchingLevel, "price", lambda *job: np.union1d(price(*job), [0]))
    a, b = clouds("like", 700, 700, 2)
    transport = solved(a, b, method="hungarian")
    assert transport.cost == exactly(assignment_cost(a, b, 1))
    assert transport.stats["pivots"] > 0


def test_a_near_copy_with_a_point_moved_goes_to_the_simplex_method():
    a, noise = clouds("like", 20_000, 20_000, 2)
    a[0], b = (0.1, 0.2), a + 1e-7 * noise
    b[0] = 0.9, 0.7
    assert solved(a, b).stats["pivots"] > 0


def test_an_arc_that_leaves_a_list_of_repeats_is_not_under_its_limit():
    def one_list(targets, costs, limit):
        return Candidates(
            np.uint32([targets]), np.float64([costs]), np.float64([limit]), len(costs)
        )

    listed, fresh = one_list([0, 0, 0, 1], [1, 1, 1, 2], -np.inf), one_list([0, 1, 2], [1, 2, 3], 3)
    add_candidates(listed, np.arange(1), fresh, np.zeros(3))
    assert listed.target.tolist() == [[0, 0, 0, 2]]
    assert listed.limit[0] == 2


def test_rounds_that_free_no_fewer_points_have_stalled():
    assert rounds._has_stalled([0.8, 0.3, 0.28, 0.3, 0.27], is_final=True)
    assert not rounds._has_stalled([0.8, 0.3, 0.2, 0.15, 0.1], is_final=True)
    assert not rounds._has_stalled([0.8, 0.01, 0.01, 0.01, 0.01], is_final=True)
