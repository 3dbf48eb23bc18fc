"""The bounds that the splits of a test share never change a verdict."""

import joblib
import numpy as np
import pytest
from oracles import KINDS, clouds

from dchungarian import emd_dc, wasserstein_test
from dchungarian._core.batch import permutations
from dchungarian._core.batch.neighbour_bound import neighbour_graph
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.runtime.run import Run


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("m", "p"), [(300, 1), (271, 2), (9, 1)])
def test_no_bound_is_under_the_optimum_and_the_last_is_close(kind, m, p):
    a, b = clouds(kind, 300, m, 6)
    pool = permutations.pool_of(ground_of("euclidean", p), a, b)
    cost, mask = pool.cost, np.random.default_rng(0).permutation(300 + m) < 300
    optimum, graph = emd_dc(cost.a[mask], cost.a[~mask], p=p) ** p, neighbour_graph(cost, Run())
    for bound in permutations._BOUNDS:
        assert not permutations._is_under(cost, graph, bound, mask, optimum, Run())
    if kind == "like" and m > 9:
        assert permutations._is_under(cost, graph, bound, mask, 1.1 * optimum, Run())


@pytest.mark.parametrize("shift", [0.0, 0.1, 0.3])
def test_the_p_value_is_that_of_the_full_computation(shift, monkeypatch):
    rng, decided, is_under = np.random.default_rng(3), [], permutations._is_under
    x, y = rng.normal(size=(550, 12)), rng.normal(shift, 1, (500, 12))
    wanted = wasserstein_test(x, y, n_resamples=50, keep_null=True, rng=0).pvalue

    def recorded(cost, graph, bound, *job):
        decided.append(bound.bids and is_under(cost, graph, bound, *job))
        return is_under(cost, graph, bound, *job)

    monkeypatch.setattr(permutations, "_is_under", recorded)
    assert wasserstein_test(x, y, n_resamples=50, rng=0).pvalue == wanted
    if shift == 0.3:
        assert sum(decided) >= 50
        with joblib.parallel_config("loky", n_jobs=2):
            assert wasserstein_test(x, y, n_resamples=50, rng=0).pvalue == wanted
