"""Each name of a metric means the same through every interface, and an unknown one is an error."""

import numpy as np
import pytest
from interfaces import every_interface
from oracles import clouds, exactly, pot_plan

from dchungarian import DCHungarianWasserstein, pot

IN_SCIPY = {
    "chebyshev": "chebyshev",
    "manhattan": "cityblock",
    "l1": "cityblock",
    "l2": "euclidean",
}


@every_interface
@pytest.mark.parametrize(("n", "m", "p"), [(20, 20, 1), (20, 27, 2), (330, 330, 1)])
@pytest.mark.parametrize("metric", IN_SCIPY)
def test_a_name_gives_its_metric(metric, n, m, p, distance):
    a, b = clouds("unlike", n, m, 3)
    assert distance(a, b, p=p, metric=metric) ** p == exactly(
        pot_plan(a, b, p, IN_SCIPY[metric])[1]
    )


@pytest.mark.parametrize("metric", IN_SCIPY)
def test_nearest_clouds_are_those_of_the_metric(metric):
    stack = np.random.default_rng(0).normal(size=(25, 1, 3)) + clouds("like", 6, 6, 3)[0]
    wanted = [[pot_plan(a, b, 1, IN_SCIPY[metric])[1] for b in stack[5:]] for a in stack[:5]]
    found = DCHungarianWasserstein(metric=metric).fit(stack[5:]).kneighbors(stack[:5], 3)[0]
    np.testing.assert_allclose(found, np.sort(wanted)[:, :3], rtol=1e-9)


@every_interface
@pytest.mark.parametrize("metric", ["euclidian", "l3", "", None, 2])
def test_an_unknown_metric_is_an_error(metric, distance):
    with pytest.raises((ValueError, TypeError), match=f"metric must be.*'chebyshev'.*{metric!r}"):
        distance(*clouds("like", 5, 5, 2), metric=metric)


SWAPPED = {
    "dist": lambda a, b, **o: pot.emd2([], [], pot.dist(a, b, **o)),
    "solve_sample": lambda a, b, **o: pot.solve_sample(a, b, **o).value,
    "emd2_lazy": lambda a, b, **o: pot.emd2_lazy(a, b, return_matrix=False, **o),
}


@pytest.mark.parametrize("cost", SWAPPED.values(), ids=SWAPPED)
def test_metrics_in_the_swap(cost):
    a, b = clouds("unlike", 20, 27, 3)
    assert cost(a, b, metric="chebyshev") == exactly(pot_plan(a, b, 1, "chebyshev")[1])
    with pytest.raises(ValueError, match=r"(?i)metric"):
        cost(a, b, metric="euclidian")
