"""Pickles of every released format still open, whole."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dchungarian import emd_dc

STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(
    params=sorted(STORED.glob("*.pickle")),
    ids=lambda path: path.stem,
)
def stored(request):
    return pickle.loads(request.param.read_bytes())


def test_transport(stored):
    transport = stored["transport"]
    assert transport.distance == pytest.approx(
        emd_dc(*stored["clouds"][:2], p=2, a_weights=stored["weights"]), rel=1e-12
    )
    assert transport.certify()
    assert transport.stats["method"] == "simplex"


def test_estimator(stored):
    clouds, estimator = stored["clouds"], stored["estimator"]
    wanted = [[emd_dc(a, b, metric="haversine") for b in clouds] for a in clouds]
    np.testing.assert_allclose(estimator.transform(clouds), wanted, rtol=1e-12)
    assert estimator.kneighbors(clouds, 1)[1].ravel().tolist() == [0, 1, 2]


def test_test_result(stored):
    result = stored["test"]
    assert result.statistic == pytest.approx(emd_dc(*stored["clouds"][:2]), rel=1e-12)
    assert result.pvalue == (1 + (result.null_distribution >= result.statistic).sum()) / 20
    assert (result.baseline, result.by_column, result.by_row) == (None, None, None)


def test_objects_of_the_pot_swap(stored):
    import dchungarian.pot as ot

    a, b = stored["clouds"][:2]
    wanted = pytest.approx(emd_dc(a, b, p=2) ** 2, rel=1e-12)
    assert ot.emd2([], [], stored["cost"]) == wanted
    assert (stored["result"].plan * np.asarray(stored["cost"])).sum() == wanted
    np.testing.assert_allclose(stored["adapter"].transform(a), len(a) * stored["result"].plan @ b)


def test_they_move_all_the_mass(stored):
    from sklearn.base import clone

    assert "mass" not in repr(stored["transport"]) + repr(stored["estimator"])
    assert clone(stored["estimator"]).get_params()["mass"] == 1
    assert pickle.loads(pickle.dumps(stored["transport"])).certify()


def test_the_newer_kinds_of_format_3():
    stored = pickle.loads((STORED / "format-3.pickle").read_bytes())
    clouds, idle = stored["clouds"], stored["weights"] * (np.arange(9) != 1)
    for name, options in {
        "partial": {"a_weights": idle, "mass": 0.75},
        "cosine": {"metric": "cosine"},
        "canberra": {"metric": "canberra", "p": 2},
        "sphere": {"metric": "haversine"},
    }.items():
        assert stored[name].distance == pytest.approx(emd_dc(*clouds[:2], **options), rel=1e-12)
        assert stored[name].certify()
    assert stored["certificate"]
    frames = [pd.DataFrame(cloud, columns=["lat", "lon"]) for cloud in clouds]
    wanted = [[emd_dc(a, b, metric="haversine", mass=0.75) for b in clouds] for a in clouds]
    np.testing.assert_allclose(stored["partial_estimator"].transform(frames), wanted, rtol=1e-12)


def test_the_estimators_of_collections():
    stored = pickle.loads((STORED / "collections" / "estimators-1.pickle").read_bytes())
    for estimator, wanted in stored["fitted"]:
        np.testing.assert_allclose(estimator.transform(stored["clouds"]), wanted, 1e-9, 1e-12)


def test_earlier_estimators_get_the_later_arguments(stored):
    estimator = pickle.loads(pickle.dumps(stored["estimator"]))
    assert [estimator.get_params()[name] for name in ("radius", "bandwidth", "preprocess")] == [
        None
    ] * 3
    assert [row.tolist() for row in estimator.radius_neighbors(stored["clouds"], 0)[1]] == [
        [0],
        [1],
        [2],
    ]


def test_format_1_with_the_longitude_first_or_not_fitted():
    stored = pickle.loads((STORED / "estimator" / "format-1.pickle").read_bytes())
    clouds = stored["clouds"]
    frames = [pd.DataFrame(cloud, columns=["lon", "lat"]) for cloud in clouds]
    wanted = [[emd_dc(a[:, ::-1], b[:, ::-1], metric="haversine") for b in clouds] for a in clouds]
    np.testing.assert_allclose(stored["longitude_first"].transform(frames), wanted, rtol=1e-12)
    wanted = [[emd_dc(a, b, p=2) for b in clouds] for a in clouds]
    np.testing.assert_allclose(stored["unfitted"].fit_transform(clouds), wanted, rtol=1e-12)
