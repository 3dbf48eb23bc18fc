"""Every public way to compare two clouds, each as a function that gives their distance."""

import pickle

import pytest

from dchungarian import (
    DCHungarianWasserstein,
    emd_dc,
    pairwise_wasserstein,
    solve,
    wasserstein_test,
)


def _solved(a, b, **options):
    transport = pickle.loads(pickle.dumps(solve(a, b, **options)))
    assert transport.certify()
    return transport.distance


def _stored(a, **options):
    return pickle.loads(pickle.dumps(DCHungarianWasserstein(**options).fit([a])))


WITH_SUPPORT = {
    "emd_dc": emd_dc,
    "solve": _solved,
    "one collection": lambda a, b, **o: pairwise_wasserstein([a, b], **o)[0, 1],
    "two collections": lambda a, b, **o: pairwise_wasserstein([a], [b], **o)[0, 0],
    "metric": lambda a, b, **o: DCHungarianWasserstein(**o)(a, b),
    "transform": lambda a, b, **o: DCHungarianWasserstein(**o).fit([a]).transform([b])[0, 0],
    "stored kneighbors": lambda a, b, **o: _stored(a, **o).kneighbors([b], 1)[0][0, 0],
}
ALL = {
    **WITH_SUPPORT,
    "test": lambda a, b, **o: wasserstein_test(a, b, n_resamples=1, rng=0, **o).statistic,
}

every_interface = pytest.mark.parametrize("distance", ALL.values(), ids=ALL)
every_interface_with_support = pytest.mark.parametrize(
    "distance", WITH_SUPPORT.values(), ids=WITH_SUPPORT
)
