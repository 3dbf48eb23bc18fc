"""Whole jobs on collections of clouds: the embedding, barycentres, k-means and nearest clouds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from batches import in_turns
from measure import NO_CAP, Setting, require_agreement
from workloads import available, collection

import dchungarian


def _cost_by_pot(a: np.ndarray, b: np.ndarray) -> float:
    """Solve between two clouds whose last column is the mass."""
    import ot

    costs, masses = ot.dist(a[:, :-1], b[:, :-1]), (x[:, -1] / x[:, -1].sum() for x in (a, b))
    return float(np.vdot(ot.emd(*masses, costs, numItermax=NO_CAP), costs))


def _loop(points: np.ndarray, clouds: list) -> list[float]:
    return [_cost_by_pot(np.c_[points, np.ones(len(points))], cloud) for cloud in clouds]


def _row(job: str, ours: Callable, theirs: Callable, times: float = 1) -> tuple[dict, Any, Any]:
    """Race two calls, and return their results too. The second does one in `times` of its job."""
    (own, other, _), (mine, peer, two) = in_turns(ours, theirs, partial(ours, n_jobs=2), seconds=1)
    figures = {"ours (s)": mine, "POT (s)": peer * times, "times faster": peer * times / mine}
    return {"job": job, **figures, "on two threads": mine / two, "result": ""}, own, other


def _embedding(setting: Setting) -> dict:
    from sklearn.svm import SVC

    clouds, labels = collection("digits", count := setting.size(5000), setting.data)
    fitted = dchungarian.WassersteinEmbedding(weighted=True).fit(
        clouds[: (split := 4 * count // 5)]
    )

    def embed(n_jobs: int = 1) -> np.ndarray:
        return fitted.set_params(n_jobs=n_jobs).transform(clouds)

    by_pot = partial(_loop, fitted.reference_, sample := clouds[::10])
    row, rows, _ = _row(f"Embed {count:,} digits", embed, by_pot, count / len(sample))
    exact = dchungarian.paired_wasserstein(clouds[:-1], clouds[1:], p=2, weighted=True)
    error = np.median(np.abs(np.linalg.norm(np.diff(rows, axis=0), axis=1) / exact - 1))
    score = SVC(C=10).fit(rows[:split], labels[:split]).score(rows[split:], labels[split:])
    return row | {"result": f"median error {error:.1%}; `SVC` scores {score:.1%}"}


def _barycentre(setting: Setting) -> dict:
    import ot

    clouds = collection("digits", setting.size(40), setting.data)[0]
    start = np.random.default_rng(0).normal(14, 4, (100, 2))
    options = {"init": start, "max_iter": 15, "tol": 0, "weighted": True}
    parts = [cloud[:, :2] for cloud in clouds], [x[:, 2] / x[:, 2].sum() for x in clouds]
    row, *points = _row(
        f"15 steps of a barycentre of {len(clouds)} digits",
        partial(dchungarian.wasserstein_barycenter, clouds, **options),
        partial(ot.lp.free_support_barycenter, *parts, start, numItermax=15, stopThr=0),
    )
    ours, theirs = (np.mean(_loop(found, clouds)) for found in points)
    return row | {"result": f"objective {ours:.4f}, and POT's {theirs:.4f}"}


def _kmeans(setting: Setting) -> dict:
    clouds = collection("digits", max(setting.size(1000), 10), setting.data)[0]

    def fit(n_jobs: int = 1) -> Any:
        return dchungarian.WassersteinKMeans(10, weighted=True, n_jobs=n_jobs).fit(clouds)

    by_pot = partial(_loop, fit().cluster_centers_[0], clouds)
    row, fitted, _ = _row(f"k-means of {len(clouds):,} digits into 10", fit, by_pot, 10)
    return row | {"result": f"{fitted.n_iter_} rounds"}


def _nearest(name: str, count: int, queries: int, setting: Setting) -> dict:
    clouds = collection(name, count + queries, setting.data)[0]
    fitted = dchungarian.DCHungarianWasserstein(p=2, weighted=True).fit(clouds[:count])

    def search(n_jobs: int = 1) -> tuple[np.ndarray, np.ndarray]:
        return fitted.set_params(n_jobs=n_jobs).kneighbors(clouds[count:], 5)

    pairs = [(clouds[count + at % queries], clouds[at]) for at in range(0, count, 6)]
    row, (found, names), _ = _row(
        f"5 nearest of {count:,} {name}, for {queries} queries",
        search,
        lambda: [_cost_by_pot(*pair) for pair in pairs],
        count * queries / len(pairs),
    )
    require_agreement(found[0] ** 2, [_cost_by_pot(clouds[count], clouds[at]) for at in names[0]])
    require_agreement(found[0], np.sort(fitted.transform(clouds[count : count + 1])[0])[:5])
    return row


def collections(setting: Setting) -> Iterator[dict]:
    """Each job beside POT, and how many times faster two threads are than one."""
    names = available(("digits", "patients"), setting.data)
    if "digits" in names:
        yield from (job(setting) for job in (_embedding, _barycentre, _kmeans))
        yield _nearest("digits", setting.size(4000), setting.size(100), setting)
    if "patients" in names:
        yield _nearest("patients", setting.size(300), setting.size(12), setting)
