"""A real cluster of two worker processes, on loopback."""

import os
from contextlib import contextmanager

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from oracles import clouds, ragged

from dchungarian import (
    DCHungarianWasserstein,
    WassersteinEmbedding,
    WassersteinKMeans,
    pairwise_wasserstein,
    wasserstein_test,
)
from dchungarian._api import pairwise


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_the_same_bits_as_without(client):
    X, samples = ragged(250, 2), clouds("like", 60, 45, 2)

    def everything():
        tests = (
            wasserstein_test(*samples, n_resamples=300, rng=0, **options)
            for options in ({"keep_null": True}, {"stop_after": 5})
        )
        return (
            pairwise_wasserstein(X),
            DCHungarianWasserstein().fit(X).kneighbors(X),
            WassersteinEmbedding().fit(X).transform(X),
            WassersteinKMeans(3, max_iter=2).fit(X).cluster_centers_,
            [vars(test) for test in tests],
        )

    wanted = everything()
    with joblib.parallel_config(backend="dask"):
        np.testing.assert_equal(everything(), wanted)
    assert min(tasks_run(client).values()) > 0


def test_a_worker_lost_midway(client, monkeypatch):
    X = ragged(500, 2)
    wanted, before, progress = pairwise_wasserstein(X), client.run(os.getpid), []

    def advance(pairs):
        progress.append(pairs)
        if len(progress) == 3:
            os.kill(min(before.values()), 9)

    @contextmanager
    def killing(*_):
        yield advance

    monkeypatch.setattr(pairwise, "progress_of", killing)
    with joblib.parallel_config(backend="dask"):
        assert np.array_equal(pairwise_wasserstein(X), wanted)
    assert len(progress) > 10
    assert min(before.values()) not in client.run(os.getpid, on_error="ignore").values()
