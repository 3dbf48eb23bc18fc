"""Potentials are refined until they are a proof, and no unproved result gets out."""

import numpy as np
import pytest
from oracles import assignment_cost, clouds, exactly, pot_plan, solved

from dchungarian import emd_dc, solve
from dchungarian._core.driver import multiscale, proof, refinement
from dchungarian._core.problem.clouds import Clouds
from dchungarian._core.problem.types import Sides


def spoil_potentials(monkeypatch, times):
    """Add noise to the potentials of the simplex method's first few results on the finest level."""
    simplex, rng, left = multiscale.simplex, np.random.default_rng(0), iter(range(times))

    def noisy(network, start, run):
        result = simplex(network, start, run)
        if start.is_final and next(left, None) is not None:
            result.potential.b[:] += rng.normal(0, 1e-5, result.potential.b.size)
        return result

    monkeypatch.setattr(multiscale, "simplex", noisy)


def test_only_hard_input_is_refined():
    """When one very light point moves, the cost is far under the potentials' rounding."""
    points, weights = clouds("like", 700, 700, 2)[0], np.random.default_rng(0).random(698)
    u, v = np.r_[1e-60, 0, weights], np.r_[0, 1e-60, weights]
    assert solved(u, v, support=points, p=2).stats["refinements"] > 0
    assert not solved(points, points[100:] / 2, p=2).stats.get("refinements")


def test_refinement_mends_imprecise_potentials(monkeypatch):
    a, b = clouds("like", 400, 300, 2)
    spoil_potentials(monkeypatch, 1)
    transport = solved(a, b, p=2)
    assert transport.stats["refinements"] == 1
    assert transport.cost == exactly(pot_plan(a, b, 2)[1])


@pytest.mark.parametrize("function", [emd_dc, solve])
def test_what_refinement_cannot_mend_is_an_error(function, monkeypatch):
    spoil_potentials(monkeypatch, 100)
    with pytest.raises(ArithmeticError, match="no plan could be proved optimal"):
        function(*clouds("like", 400, 300, 2), p=2)


def test_a_doubtful_result_stands_if_all_pairs_bear_it_out(monkeypatch):
    verdicts, is_proved = [], proof.is_proved
    monkeypatch.setattr(refinement, "_is_precise", lambda *_: False)
    monkeypatch.setattr(refinement.Passes, "next_offsets", lambda *_: None)
    monkeypatch.setattr(proof, "is_proved", lambda *a: verdicts.append(is_proved(*a)) or True)
    a, b = clouds("like", 400, 400, 2)
    assert emd_dc(a, b) == exactly(assignment_cost(a, b))
    assert verdicts == [True]


def test_an_unproved_sort_falls_back_on_the_simplex_method(monkeypatch):
    a, b = (np.outer(cloud, [3, 4]) for cloud in clouds("unlike", 400, 400, 1))
    positions = Clouds.line_positions

    def unsorted(clouds, *, roughly):
        return positions(clouds, roughly=roughly) and Sides(np.arange(400), np.arange(400))

    monkeypatch.setattr(Clouds, "line_positions", unsorted)
    transport = solved(a, b, p=2)
    assert transport.stats["method"] == "simplex"
    assert transport.cost == exactly(assignment_cost(a, b, 2))
