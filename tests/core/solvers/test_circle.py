"""Points on one great circle, and on the poles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_potentials_prove, costs_of, solved
from scipy.spatial.transform import Rotation

from dchungarian import emd_dc


@settings(max_examples=max(settings().max_examples // 20, 25))
@given(seed=st.integers(0, 2**32 - 1))
def test_angles_on_any_great_circle(seed):
    rng = np.random.default_rng(seed)
    turn = Rotation.from_quat(rng.normal(size=4) if rng.random() < 0.5 else [0, 0, 0, 1])

    def places(size):
        angles = rng.vonmises(rng.uniform(-3, 3), rng.choice([0, 1, 50]), size)
        angles = np.round(angles * 12 / np.pi) * np.pi / 12 if rng.random() < 0.3 else angles
        x, y, z = turn.apply(np.c_[np.cos(angles), np.sin(angles), np.zeros(size)]).T
        return np.c_[np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]

    a, b = places(400), places(rng.choice([400, 301]))
    weights = rng.lognormal(0, rng.choice([0, 2]), 400)
    transport = solved(a, b, metric="haversine", a_weights=weights)
    assert transport.stats["route"] == "circle"
    x, y = (np.c_[np.cos(u) * np.cos(v), np.cos(u) * np.sin(v), np.sin(u)] for u, v in (a.T, b.T))
    angles = np.arctan2(np.linalg.norm(np.cross(x[:, None], y), axis=2), x @ y.T)  # Even near pi.
    assert_potentials_prove(transport, angles)


@pytest.mark.parametrize("off", [1e-13, 1e-9])
def test_points_beside_the_circle(off):
    rng = np.random.default_rng(0)
    a = np.c_[off * rng.normal(size=400), rng.uniform(-3, 3, 400)]
    b = a * [-1, 1] + [0, off]
    transport = solved(a, b, metric="haversine")
    assert_potentials_prove(transport, costs_of(a, b, 1, "haversine"))


def test_a_pole_is_one_place():
    rng = np.random.default_rng(0)
    pole, elsewhere = (
        np.c_[np.full(3000, np.pi / 2), rng.uniform(-3, 3, 3000)],
        rng.random((3000, 2)),
    )
    assert emd_dc(pole[:9], pole[9:20], metric="haversine") == 0
    turned, same = (solved(x, elsewhere, metric="haversine") for x in (pole, pole * [1, 0]))
    assert (turned.distance, turned.stats) == (same.distance, same.stats)
