"""`solve_batch` and `solve_sample_batch`."""

import numpy as np
import ot as pot
import pytest
from scipy.spatial.distance import cdist

import dchungarian.pot as ot


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "minkowski"])
def test_the_optimum_in_the_shapes_and_types_of_pot(metric, rng):
    x, y = rng.normal(0, 0.3, (3, 60, 3)), rng.normal(size=(3, 50, 3))
    a, b = rng.dirichlet(np.ones(60), 3), rng.dirichlet(np.ones(50), 3)
    costs, ours = pot.dist_batch(x, y, metric), ot.solve_sample_batch(x, y, None, a, b, metric)
    np.testing.assert_allclose(ours.value, list(map(pot.emd2, a, b, costs)), rtol=1e-9)
    np.testing.assert_allclose(ours.plan, list(map(pot.emd, a, b, costs)), atol=1e-12)
    u, v = ours.potentials
    np.testing.assert_allclose((a * u).sum(1) + (b * v).sum(1), ours.value, rtol=1e-9)
    single = costs.astype(np.float32)
    results = (module.solve_batch(single, max_iter=1) for module in (ot, pot))
    members = [(r.value, r.value_linear, r.plan, *r.potentials) for r in results]
    assert len({tuple((type(x), x.shape, x.dtype) for x in side) for side in members}) == 1


def test_what_is_not_exact_goes_to_pot(rng, events):
    costs = rng.random((2, 4, 4))
    for options in {"reg": 0.1}, {"method": "proximal", "max_iter": 3}:
        wanted = pot.solve_batch(costs, **options).value
        np.testing.assert_array_equal(ot.batch.solve_batch(costs, **options).value, wanted)
        assert events() == {"pot"}


def test_gradients(rng):
    torch = pytest.importorskip("torch")
    x, y, a = (
        torch.tensor(rng.random(s), requires_grad=True) for s in ((2, 5, 2), (2, 4, 2), (2, 5))
    )

    def value(x, y, a, grad="autodiff"):
        return ot.solve_sample_batch(x, y, a=a / a.sum(1, keepdim=True), grad=grad).value

    assert torch.autograd.gradcheck(value, (x, y, a))
    assert not value(x, y, a, "detach").requires_grad
    value(x, y, a, "envelope").sum().backward()
    assert (x.grad is None, a.grad is None) == (False, True)


def test_errors_name_the_problem():
    costs = np.ones((3, 2, 2))
    costs[0, 0, 0] = np.inf
    np.testing.assert_array_equal(ot.solve_batch(costs).value, 1)
    costs[2, 1, 0] = np.nan
    with pytest.raises(ValueError, match=r"problem 2 of the batch.*NaN"):
        ot.solve_batch(costs)
    with pytest.raises(ot.MismatchError, match="a row for each of the 3"):
        ot.solve_batch(costs, a=np.ones((2, 2)))


def test_one_histogram_for_the_whole_batch(rng):
    costs, a = rng.random((3, 8, 5)), np.arange(1, 9) / 36
    wanted = [pot.emd2(a, pot.unif(5), matrix) for matrix in costs]
    np.testing.assert_allclose(ot.solve_batch(costs, a=a).value, wanted, rtol=1e-12)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
@pytest.mark.parametrize("offset", [0, 2**27])
def test_one_cloud_against_a_stack_is_exact(metric, offset, rng):
    x = rng.random((3, 20, 3)) + offset
    wanted = [pot.emd2([], [], cdist(x[0], cloud, metric)) for cloud in x]
    for stacks in (x[:1], x), (x, x[:1]):
        found = ot.solve_sample_batch(*stacks, metric=metric).value
        np.testing.assert_allclose(found, wanted, rtol=1e-9)


@pytest.mark.parametrize("on_tensors", [False, True])
@pytest.mark.parametrize("side", ["a", "b"])
@pytest.mark.parametrize("dtypes", ["fd", "df"])
def test_the_wider_dtype_wins_as_in_pot(dtypes, side, on_tensors, rng):
    job = rng.random((2, 4, 4)).astype(dtypes[0]), np.full((2, 4), 0.25, dtypes[1])
    costs, masses = map(pytest.importorskip("torch").tensor, job) if on_tensors else job
    ours, theirs = (module.solve_batch(costs, max_iter=1, **{side: masses}) for module in (ot, pot))
    assert (ours.value.dtype, ours.plan.dtype) == (theirs.value.dtype, theirs.plan.dtype)


def test_totals_may_differ_by_the_rounding_of_their_dtype(rng):
    costs = rng.random((2, 100, 30))
    wanted = np.array([pot.emd2([], [], matrix) for matrix in costs])
    a, b = np.ones(100, np.float32), np.full(30, 100 / 30, np.float32)
    np.testing.assert_allclose(ot.solve_batch(costs, a=a, b=b).value, 100 * wanted, rtol=1e-6)
    with pytest.raises(ot.MismatchError, match=r"problem 0 of the batch.*same sum"):
        ot.solve_batch(costs, a=a, b=b * 1.001)
    torch = pytest.importorskip("torch")
    for dtype in torch.float16, torch.bfloat16:
        half = torch.full((2, 100), 0.01, dtype=dtype)
        found = ot.solve_batch(torch.tensor(costs), a=half).value
        np.testing.assert_allclose(found, wanted * half[0].double().sum().item(), rtol=1e-9)
