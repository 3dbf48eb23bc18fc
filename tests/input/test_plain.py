"""Small plain arrays skip the reader and the driver, and that changes nothing."""

import numpy as np
import pytest
from oracles import KINDS, clouds

from dchungarian import DCHungarianWasserstein, emd_dc
from dchungarian._input.clouds import Reader

A, B = clouds("like", 30, 30, 2)


@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
@pytest.mark.parametrize("p", [1, 2, 64])
@pytest.mark.parametrize("metric", ["euclidean", "l1", "chebyshev"])
def test_the_same_bits_as_the_long_way(metric, p, scale):
    for kind in KINDS:
        a, b = (cloud * scale for cloud in clouds(kind, 30, 30, 3))
        for other in b, a, np.r_[a[1:], a[:1] * (1 + 1e-15)]:
            wanted = emd_dc(a.tolist(), other.tolist(), p=p, metric=metric)
            assert emd_dc(a, other, p=p, metric=metric) == wanted


@pytest.mark.parametrize("dtype", [np.float64, np.float32, ">f8", np.uint8])
def test_plain_arrays_meet_no_reader(dtype, monkeypatch):
    a, b = (np.asfortranarray(100 * cloud).astype(dtype) for cloud in (A, B))
    a.flags.writeable = False
    wanted = emd_dc(a.tolist(), b.tolist())
    monkeypatch.delattr(Reader, "cloud")
    assert emd_dc(a, b) == emd_dc(a.ravel(), b.ravel(), dim=2) == wanted
    assert DCHungarianWasserstein(dim=2)(a.ravel(), b.ravel()) == wanted
