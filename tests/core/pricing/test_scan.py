"""The float32 scan against a whole cost matrix, on clouds that float32 cannot resolve."""

from unittest import mock

import numpy as np
import pytest
from forcing import search_by
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import KINDS, assert_potentials_prove, clouds, costs_of, exactly, pot_plan, solved
from partial_oracles import assert_matches, solved_partly

import dchungarian.pot as ot
from dchungarian import emd_dc
from dchungarian._core.costs import many_axes
from dchungarian._core.costs.many_axes import point_cost
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.pricing.scan import groups, product, scanner
from dchungarian._core.pricing.scan.scanner import Scanner
from dchungarian._core.problem.candidates import new_candidates
from dchungarian._core.problem.cost import pricer_without_offsets
from dchungarian._core.runtime.run import Run

TROUBLES = "none", "far", "outliers", "duplicates", "scales", "islands", "tiny", "integers"


def troubled(trouble, n, m, d, rng):
    points = rng.normal(size=(n + m, d))
    some = rng.integers(n + m, size=1 + (n + m) // 50)
    match trouble:
        case "far":
            points += 10 ** rng.uniform(3, 9) * rng.normal(size=d)
        case "outliers":
            points[some] *= 10 ** rng.uniform(1, 8, (some.size, 1))
        case "duplicates":
            points = points[rng.integers((n + m) // 3 + 1, size=n + m)]
        case "scales":
            points *= 10 ** rng.uniform(-6, 6, d)
        case "islands":
            points += 1e5 * rng.normal(size=(5, d))[rng.integers(5, size=n + m)]
        case "tiny":
            points[: (n + m) // 2] *= 1e-30
        case "integers":
            points = points.round()
    return np.split(rng.permutation(points), [n])


@pytest.fixture
def scans(monkeypatch):
    """The number of pairs that each call of the scan has read."""
    counts, walk = [], Scanner.walk
    monkeypatch.setattr(Scanner, "walk", lambda *job: counts.append(walk(*job)) or counts[-1])
    return counts


@settings(max_examples=max(settings().max_examples, 400))
@given(seed=st.integers(0, 2**32 - 1))
def test_lists_hold_the_lowest_prices_as_the_potentials_change(seed):
    rng = np.random.default_rng(seed)
    metric = rng.choice(["euclidean", "euclidean", "cityblock", "chebyshev", "haversine"])
    ground = ground_of(str(metric), rng.choice([1, 1, 2, 2, 1.01, 2.6, 12]))
    n, m, d = rng.integers(13, 1500), rng.integers(1, 40), rng.choice([1, 3, 8, 9, 31, 70])
    a, b = troubled(rng.choice(TROUBLES), n, m, 2 if metric == "haversine" else d, rng)
    if metric == "haversine":
        a, b = (np.sin(cloud * 10 ** rng.uniform(-9, 1)) * [1.5, 0.5] for cloud in (a, b))
        b = b * [rng.choice([-1, 1]), 1] + [0, rng.choice([0, 1.5, np.pi])]
    cost = point_cost(ground, ground.space.place(a), ground.space.place(b))
    cost = cost.scaled(cost.unit_exponent()).take(cost.order(Run()).a, None)
    costs = cost.of_arcs(np.tile(np.arange(n), m), np.arange(m).repeat(n)).reshape(m, n)
    with (
        search_by(rng.choice(["scan", "tree, then scan"])),
        mock.patch.object(scanner, "_FEWEST_POINTS", rng.choice([32, 256])),
    ):
        pricer, potential = pricer_without_offsets(cost, Run()), np.zeros(n)
        for step in range(5):
            # Potentials that cancel one query's costs make all its prices tie.
            goal = -costs[rng.integers(m, size=rng.choice([1, 9]))].min(axis=0)
            potential += (goal - potential) * rng.choice([0, 1e-6, 0.1, 1])
            potential[rng.integers(n, size=3)] -= np.median(costs) * rng.choice([0, 1e-8, 0.3])
            lists = new_candidates(m, length := rng.choice([1, 6, 13]), width=16)
            pricer.set_potentials(potential)
            pricer.fill(lists)
            assert isinstance(pricer.search, Scanner), step
            listed = (lists.cost + potential[lists.target])[:, :length]
            wanted = np.sort(costs + potential, axis=1)[:, :length]
            slack = 2.0**-46 * (np.abs(wanted) + costs.max()) if metric == "haversine" else 0
            assert (np.abs(listed - wanted) <= slack).all()


@settings(max_examples=max(settings().max_examples // 50, 12))
@given(seed=st.integers(0, 2**32 - 1), trouble=st.sampled_from(TROUBLES))
def test_wide_tables_are_solved_exactly(seed, trouble):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(700, 1300), rng.choice([1, 2, 1.5])
    m, metric = rng.choice([n, n - 99]), str(rng.choice(["euclidean", "euclidean", "cityblock"]))
    a, b = troubled(trouble, n, m, rng.choice([7, 20, 60, 140]), rng)
    weights = rng.lognormal(0, rng.choice([0, 0, 1]), n)
    with search_by(rng.choice(["scan", "tree, then scan"])):
        transport = solved(a, b, p=p, metric=metric, a_weights=weights, n_jobs=rng.choice([1, 2]))
    assert_potentials_prove(transport, costs_of(a, b, p, metric))


def test_every_interface_takes_the_scan(scans):
    a, b = clouds("unlike", 2100, 2100, 30)
    transport = solved(a, b[:900])
    calls = (
        transport.certify,
        lambda: solved(a, b, metric="cosine"),
        lambda: solved_partly(a[:700], b[:700], 0.8),
        lambda: assert_matches(a[:900], b[:700]),
        lambda: ot.emd2([], [], ot.dist(a, b)),
    )
    for call in calls:
        scans.clear()
        call()
        assert scans


def test_later_rounds_read_few_pairs(scans):
    a, b = clouds("clusters", 6000, 5000, 20)
    stats = solved(a, b).stats
    assert 0 < sum(scans) < 0.25 * stats["queries"] * 5000


def test_the_choice_follows_the_shape_and_not_the_columns(scans):
    rng = np.random.default_rng(0)
    solved(*np.pad(rng.random((2, 20_000, 2)), [(0, 0), (0, 0), (0, 8)]), p=2)
    flat = sum(scans)
    solved(*rng.normal(size=(2, 4000, 10)), p=2)
    assert flat < 4000**2 < sum(scans) - flat


@pytest.mark.parametrize("m", [400, 333])
@pytest.mark.parametrize("p", [1, 2])
def test_a_product_is_made_once_if_it_fits(m, p, monkeypatch):
    (a, b), made = clouds("unlike", 400, m, 130), []
    multiply = many_axes.product_of
    monkeypatch.setattr(many_axes, "product_of", lambda *job: made.append(1) or multiply(*job))
    assert emd_dc(a, b, p=p) ** p == exactly(cost := pot_plan(a, b, p)[1])
    assert len(made) == 1
    monkeypatch.setattr(many_axes, "_BUDGET", 400 * m - 1)
    assert emd_dc(a, b, p=p) ** p == exactly(cost)
    assert len(made) == 1


@pytest.mark.parametrize("d", [20, 130])
@pytest.mark.parametrize("kind", KINDS[:4])
def test_no_bit_depends_on_how_float32_is_rounded(kind, d, monkeypatch):
    a, b = clouds(kind, 900, 833, d)
    with search_by("scan"):
        first = solved(a, b)
        monkeypatch.setattr(product, "rounding_of", lambda _: 2.0**-12)
        monkeypatch.setattr(
            scanner, "frame_of", lambda *job: (None, 1.37 * groups.frame_of(*job)[1])
        )
        np.testing.assert_array_equal(*(np.hstack(x.potentials) for x in (first, solved(a, b))))
