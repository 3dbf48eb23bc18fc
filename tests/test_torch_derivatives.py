"""The loss's derivatives against finite differences, its histograms, and PyTorch's transforms."""

from functools import partial

import numpy as np
import pytest

from dchungarian import Periodic, emd_dc

torch = pytest.importorskip("torch")
loss = pytest.importorskip("dchungarian.torch").wasserstein_loss


def leaf(values):
    return torch.tensor(values, dtype=torch.float64, requires_grad=True)


def job(*shapes):
    return [leaf(np.random.default_rng(at).uniform(0.1, 1, x)) for at, x in enumerate(shapes)]


@pytest.mark.parametrize("metric", ["euclidean", "haversine", Periodic([0.5, None])], ids=str)
@pytest.mark.parametrize("p", [1, 2])
def test_every_second_derivative(metric, p):
    def weighted(x, y, u, v):
        return loss(x, y, x_weights=u, y_weights=v, p=p, metric=metric, reduction="none")

    x, y, u, v = inputs = job((2, 5, 2), (2, 4, 2), (2, 5), (2, 4))
    expected = emd_dc(x[1], y[1], a_weights=u[1], b_weights=v[1], p=p, metric=metric) ** p
    assert weighted(*inputs)[1].item() == pytest.approx(expected)
    assert torch.autograd.gradcheck(weighted, inputs, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(weighted, inputs)


@pytest.mark.parametrize("size", [0, 1100])
def test_a_zero_weight_gets_the_slope_of_adding_mass(size):
    x = torch.tensor([0, 1, 2, np.nan, *[np.nan] * size])[:, None]
    u, v = leaf([1, 0, 0, 0] + [0] * size), leaf([0, 0, 1, 0] + [0] * size)
    loss(x, x, x_weights=u, y_weights=v, p=1).backward()
    assert (u.grad[:4].tolist(), v.grad[:4].tolist()) == ([0, -1, -2, 0], [-2, -1, 0, 0])


@pytest.mark.parametrize(
    ("metric", "p", "columns"), [("haversine", 2, 2), ("cosine", 1, 3), ("cityblock", 2, 1)]
)
def test_the_hessian_where_points_coincide(metric, p, columns):
    (x,) = job((3, columns))
    to_x = partial(loss, y=x.detach(), metric=metric, p=p)
    here, nearby = (torch.autograd.functional.hessian(to_x, x + step) for step in (0, 1e-4))
    assert nearby.abs().max() > 0.1
    torch.testing.assert_close(here, nearby, atol=2e-3, rtol=0)


def test_autocast_does_not_overflow():
    torch.manual_seed(0)
    with torch.autocast("cpu", torch.float16):
        x, y = torch.nn.Linear(64, 64)(torch.randn(20, 64)), torch.randn(20, 64) * 40
        found = loss(x, y), loss(x, y.half())
    assert [value.dtype for value in found] == [torch.float32] * 2
    assert found[0].item() == pytest.approx(emd_dc(x, y, p=2) ** 2, rel=1e-5)


def test_images():
    x = torch.zeros(1, 28, 28)
    x[0, 3:6, 3:6] = 1
    y = x.roll(18, 1)
    with pytest.warns(UserWarning, match="look like images.*support='grid'"):
        loss(x, y)
    assert loss(x, y, support="grid", p=1).item() == pytest.approx(18)
    assert loss(x.byte(), y.byte(), support="grid", p=1, metric=Periodic(28)).item() == 10


@pytest.mark.parametrize("support", [np.array([0, 1, 3, 7, 8]), torch.rand(5, 2), "grid"])
def test_every_bin_gets_its_slope(support):
    x, y = leaf([[0.3, 0, 0.2, 0.6, 0], [0, 1, 0, 0.4, 0]]), leaf([[0, 0.7, 0.1, 0, 0.9]] * 2)
    losses = loss(x, y, support=support, reduction="none")
    losses.sum().backward()

    def exact(masses):
        return emd_dc(masses, y[0], support=support, p=2) ** 2

    for masses, found, slopes in zip(x.detach(), losses, x.grad, strict=True):
        assert found.item() == pytest.approx(exact(masses), rel=1e-6)
        rises = [exact(masses + 1e-7 * step) - exact(masses) for step in torch.eye(5).double()]
        np.testing.assert_allclose(slopes, np.array(rises) / 1e-7, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"support": [1, 2]}, "one mass for each point of support"),
        ({"support": "grid"}, "an axis for the batch"),
        ({"support": [1, 2, 3]}, "y of pair 0 has the negative weight"),
        ({"support": [1, 2, 3], "x_weights": [1, 1, 1]}, "omit x_weights"),
    ],
)
def test_bad_histograms(options, message):
    with pytest.raises(ValueError, match=message):
        loss(torch.ones(3), -torch.ones(3), **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("tracer", ["make_fx", "jit"])
def test_a_trace_solves_again(tracer):
    from torch.fx.experimental.proxy_tensor import make_fx

    def plain(x, y):
        return loss(x, y)

    x, y, z = (part.detach() for part in job((9, 2), (9, 2), (9, 2)))
    traced = make_fx(plain)(x, y) if tracer == "make_fx" else torch.jit.trace(plain, (x, y))
    torch.testing.assert_close(traced(z, y), loss(z, y))


def test_function_transforms():
    x, y, u = job((4, 6, 2), (5, 2), (4, 6))
    expected = torch.autograd.grad(loss(x, y, x_weights=u, reduction="sum"), (x, u))
    slopes = torch.func.grad(lambda x, u: loss(x, y, x_weights=u), (0, 1))
    torch.testing.assert_close(torch.func.vmap(slopes)(x, u), expected)
    torch.testing.assert_close(slopes(x[0], u[0]), (expected[0][0], expected[1][0]))


def test_arguments_that_are_no_tensors():
    x, y = job((3, 2), (4, 2))
    with pytest.raises(ValueError, match="x_weights has masked entries"):
        loss(x, y, x_weights=np.ma.array([1, 2, 3], mask=[0, 1, 0]))
    compiled = torch.compile(loss, backend="aot_eager", fullgraph=True)
    options = {"x_weights": np.arange(3.0), "n_jobs": np.int64(2), "p": np.float64(1.5)}
    torch.testing.assert_close(compiled(x, y, **options), loss(x, y, **options))
    for options in {"support": "grid", "metric": Periodic(2)}, {"support": np.arange(2.0)}:
        torch.testing.assert_close(compiled(x, y[1:], **options), loss(x, y[1:], **options))
