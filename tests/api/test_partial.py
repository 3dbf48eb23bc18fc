"""`mass=` in every interface."""

import dataclasses
import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import ot
import pytest
from oracles import KINDS, assert_potentials_prove, clouds, costs_of, digits, exactly, ragged
from partial_oracles import METRICS, linprog_cost, rational_partial_cost, solved_partly, weights_of
from scipy.sparse import csr_array
from sklearn.base import clone

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein, solve
from dchungarian._core.batch import nearest


def pot_cost(costs, a, b, mass):
    return ot.partial.partial_wasserstein2(a, b, costs, m=mass, numItermax=10**9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("p", [1, 2])
def test_against_pot_at_a_size_with_levels(kind, p):
    a, b = clouds(kind, 420, 350, 2)
    for options in {}, {"a_weights": np.random.default_rng(0).random(420)}:
        wanted = pot_cost(costs_of(a, b, p), *weights_of(options, 420, 350), 0.9)
        assert solved_partly(a, b, 0.9, p=p, **options).cost == exactly(wanted)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("mass", [0.3, 0.5, 0.8])
def test_metrics_and_zero_weights(path, metric, mass):
    a, b = clouds("unlike", 30, 25, 2)
    options = {"a_weights": np.arange(30) % 4, "b_weights": np.arange(25) % 3 / 7}
    transport = solved_partly(a, b, mass, p=1.5, metric=metric, **options)
    costs, shares = costs_of(a, b, 1.5, metric), weights_of(options, 30, 25)
    assert transport.cost == exactly(linprog_cost(costs, *shares, moved=mass))
    assert transport.distance == exactly(transport.cost ** (1 / 1.5))
    assert_potentials_prove(transport, costs)
    highest = sum(
        side[own > 0].max() for side, own in zip(transport.potentials, shares, strict=True)
    )
    dual = sum(map(np.dot, transport.potentials, shares)) - (1 - mass) * highest
    assert dual == exactly(transport.cost)


@pytest.mark.parametrize("d", [1, 3, 12])
def test_dimensions(path, d):
    a, b = clouds("unlike", 40, 40, d)
    wanted = pot_cost(costs_of(a, b, 2), *weights_of({}, 40, 40), 0.73)
    assert solved_partly(a, b, 0.73, p=2).cost == exactly(wanted)


@pytest.mark.parametrize("mass", [1e-300, 1e-9, 1 / 3, 1 - 1e-12, 1 - 2**-53])
@pytest.mark.parametrize("kind", ["unlike", "apart", "lattice"])
def test_extreme_shares(path, kind, mass):
    a, b = clouds(kind, 9, 7, 2)
    for weights in np.ones(9), np.random.default_rng(0).random(9):
        wanted = rational_partial_cost(costs_of(a, b, 2), weights, np.ones(7), mass)
        assert solved_partly(a, b, mass, p=2, a_weights=weights).cost == exactly(wanted)


@pytest.mark.parametrize(("p", "far"), [(1, 1e15), (2, 1e9), (2, 1e150), (64, 1e6)])
@pytest.mark.parametrize("weight", [1, 0.1])
def test_outliers_of_just_the_share_that_stays_cost_nothing(path, p, far, weight):
    a, b = clouds("like", 18, 18, 2)
    spoiled = np.vstack([a, [[far, 0], [far, 1]]]), np.vstack([b, [[-far, 0], [0, far]]])
    wanted = emd_dc(a, b, p=p) * 0.9 ** (1 / p)
    weights = weight * np.array([1] * 18 + [0.5, 1.5])
    assert solved_partly(*spoiled, 0.9, p=p, a_weights=weights).distance == exactly(wanted)
    assert pairwise_wasserstein(spoiled, p=p, mass=0.9)[0, 1] == exactly(wanted)


def test_histograms(path):
    images, _, grid = digits(2)
    wanted = pot_cost(costs_of(grid, grid), *(image / image.sum() for image in images), 0.85)
    assert solved_partly(*images, 0.85, support=grid).cost == exactly(wanted)
    assert solved_partly(*images.reshape(2, 8, 8), 0.85, support="grid").cost == exactly(wanted)
    assert pairwise_wasserstein(images, support=grid, mass=0.85)[0, 1] == exactly(wanted)
    assert solved_partly(*images, 0.2, support=grid).distance == 0


def test_all_the_mass_is_the_default():
    a, b = clouds("unlike", 20, 20, 2)
    assert emd_dc(a, b, mass=1, method="hungarian") == emd_dc(a, b)
    assert solve(a, b, mass=1.0).assignment is not None


def test_the_certificate_sees_a_poor_choice_of_mass():
    """The far pair alone is moved in the best way, and its potentials violate no arc."""
    best = solve([0, 10], [1, 13], mass=0.5)
    poor = dataclasses.replace(
        best,
        distance=1.5,
        cost=1.5,
        plan=csr_array([[0, 0], [0, 0.5]]),
        potentials=(np.zeros(2), np.array([1.0, 3.0])),
        _scaled={**best._scaled, "cost": 3 * best._scaled["cost"]},
    )
    certificate = poor.certify()
    assert certificate.marginal_error == certificate.infeasibility == 0
    assert certificate.duality_gap == pytest.approx(2 / 3)


@pytest.mark.parametrize("plan", [[[0.4, 0], [0, 0]], [[0.5, 0], [0, 0.1]], [[0.3, 0], [0.3, 0]]])
def test_the_certificate_sees_wrong_masses(plan):
    best = solve([0, 0], [1, 13], mass=0.6 if plan[1][0] else 0.5)
    assert dataclasses.replace(best, plan=csr_array(plan)).certify().marginal_error > 0.1


def test_pickle_repr_and_plot():
    a, b = clouds("unlike", 20, 30, 2)
    transport = pickle.loads(pickle.dumps(solve(a, b, mass=0.5)))
    assert transport.certify()
    assert "mass=0.5" in repr(transport)
    from matplotlib.figure import Figure

    ax = transport.plot(Figure().subplots())
    assert ax.get_title().endswith("mass 0.5")
    assert len(ax.collections[0].get_segments()) == transport.plan.nnz


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("mass", [1e-9, 0.3, 0.8, 1 - 1e-12])
def test_collections(path, d, mass):
    members = ragged(5, d + 1)
    matrix = pairwise_wasserstein(members, p=2, weighted=True, mass=mass)
    for (i, j), value in np.ndenumerate(matrix):
        a, b = members[i], members[j]
        options = {"a_weights": a[:, -1], "b_weights": b[:, -1]}
        assert value == exactly(emd_dc(a[:, :-1], b[:, :-1], p=2, mass=mass, **options))
    np.testing.assert_array_equal(
        pairwise_wasserstein(members, members[::-1], p=2, weighted=True, mass=mass), matrix[:, ::-1]
    )


def test_the_estimator_keeps_the_mass_of_its_fit():
    members = ragged(6, 2)
    wanted = pairwise_wasserstein(members, mass=0.7)
    estimator = clone(DCHungarianWasserstein(mass=0.7))
    assert estimator(*members[:2]) == exactly(wanted[0, 1])
    np.testing.assert_array_equal(estimator.fit_transform(members), wanted)
    estimator = pickle.loads(pickle.dumps(estimator.set_params(mass=1)))
    np.testing.assert_array_equal(estimator.transform(members), wanted)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("p", "mass"), [(1, 0.01), (1, 0.75), (2, 0.5), (3, 0.9), (1, 0.99)])
def test_nearest_clouds_with_outliers(metric, p, mass):
    rng = np.random.default_rng(0)
    members = [np.vstack([cloud / 20, rng.uniform(-1, 1, (1, 2))]) for cloud in ragged(40, 2)]
    estimator = DCHungarianWasserstein(p=p, metric=metric, mass=mass).fit(members[8:])
    matrix = estimator.transform(members[:8])
    found, names = estimator.kneighbors(members[:8], 3)
    np.testing.assert_array_equal(names, matrix.argsort(kind="stable")[:, :3])
    np.testing.assert_array_equal(found, np.sort(matrix)[:, :3])


def test_nearest_clouds_are_still_pruned(monkeypatch):
    rng, solved, distances = np.random.default_rng(0), [], nearest.distances
    members = rng.normal(size=(100, 60, 2)) + rng.uniform(0, 20, (100, 1, 2))
    monkeypatch.setattr(
        nearest, "distances", lambda *job: solved.append(len(job[2])) or distances(*job)
    )
    DCHungarianWasserstein(mass=0.9).fit(members).kneighbors(members[:10], 2)
    assert 0 < sum(solved) < 200


@pytest.mark.parametrize("mass", [0, -0.5, 1 + 1e-15, 80, np.nan, np.inf, 1e-320, "1", None, True])
def test_bad_shares(mass):
    error = ValueError if type(mass) in (int, float) else TypeError
    for call in emd_dc, solve, pairwise_wasserstein:
        with pytest.raises(error, match="mass"):
            call([[0, 1]], [[1, 0]], mass=mass)
    with pytest.raises(error, match="mass"):
        DCHungarianWasserstein(mass=mass).fit([[0, 1]])


@pytest.mark.parametrize("method", ["hungarian", "line", "reference"])
def test_methods_that_move_everything(method):
    with pytest.raises(ValueError, match="moves all the mass"):
        emd_dc([0, 1], [2, 3], mass=0.5, method=method)


def test_the_example_restores_the_distance(monkeypatch, tmp_path):
    script, picture = Path(__file__).parents[2] / "examples/ignore_outliers.py", tmp_path / "a.png"
    monkeypatch.setattr(sys, "argv", [script.name, "--points=100", f"--output={picture}"])
    names = runpy.run_path(str(script))
    names["plt"].close("all")
    assert names["restored"] == exactly(names["clean"])
    assert names["whole"].distance > 2 * names["clean"]
    assert picture.stat().st_size
