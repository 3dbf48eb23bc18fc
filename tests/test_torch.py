"""The PyTorch loss."""

import doctest

import numpy as np
import pytest
from oracles import assignment_cost

from dchungarian import solve

torch = pytest.importorskip("torch")
from dchungarian import torch as ours  # noqa: E402
from dchungarian.torch import wasserstein_loss  # noqa: E402

METRICS = "euclidean", "cityblock", "chebyshev", "cosine", "haversine"


def drawn(*shapes, dtype=torch.float64):
    rng = np.random.default_rng(0)
    return [torch.tensor(0.1 + rng.random(s), dtype=dtype, requires_grad=True) for s in shapes]


def weighted(x, y, u, v, **options):
    return wasserstein_loss(x, y, x_weights=u, y_weights=v, **options)


def test_the_example():
    assert doctest.testmod(ours) == (0, 6)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("p", [1, 2, 2.5])
def test_values_and_gradients(metric, p, path):
    tensors = drawn((2, 5, 2), (2, 4, 2), (2, 5), (2, 4))
    wanted = [
        solve(x, y, a_weights=u, b_weights=v, p=p, metric=metric).cost
        for x, y, u, v in zip(*tensors, strict=True)
    ]
    losses = weighted(*tensors, p=p, metric=metric, reduction="none")
    np.testing.assert_allclose(losses.detach(), wanted, rtol=1e-12)
    if metric not in ("cityblock", "chebyshev") or p > 1:  # Else optimal plans tie.
        assert torch.autograd.gradcheck(
            lambda *job: weighted(*job, p=p, metric=metric), tensors, fast_mode=True
        )


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("shape", [(3, 40, 1), (3, 700, 3), (3, 1400, 2), (3, 60, 900)])
def test_equal_masses_on_every_path(shape, n_jobs):
    x, y = drawn(shape, shape)
    loss = wasserstein_loss(x, y, reduction="sum", n_jobs=n_jobs)
    loss.backward()
    results = [solve(a, b, p=2, dim=shape[2]) for a, b in zip(x, y, strict=True)]
    assert loss.item() == pytest.approx(sum(result.cost for result in results), rel=1e-12)
    steps = x[0] - y[0][results[0].assignment]
    torch.testing.assert_close(x.grad[0], 2 * steps.detach() / shape[1])


def test_shapes_and_reductions():
    x, y = drawn((3, 5, 2), (4, 2))
    each = torch.stack([wasserstein_loss(cloud, y, reduction="none") for cloud in x])
    torch.testing.assert_close(wasserstein_loss(x, y, reduction="none"), each)
    torch.testing.assert_close(wasserstein_loss(y, x), each.mean())
    assert wasserstein_loss(x[:0], y, reduction="none").shape == (0,)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("p", [1, 1.5, 2])
def test_coincident_points_and_padding_have_zero_gradients(metric, p, path):
    x, u = drawn((2, 6, 2), (2, 6))
    with torch.no_grad():
        x[0, 0], x[1, 4:], u[0, 0], u[1, 4:] = torch.nan, torch.inf, 0, 0
    loss = weighted(x, x.detach().flip(1), u, u.detach().flip(1), p=p, metric=metric)
    loss.backward()
    assert loss == 0
    assert not x.grad.any()
    assert not u.grad.any()
    u.grad = None
    weighted(x, drawn((3, 2))[0].sqrt(), u, None, p=p, metric=metric).backward()
    assert torch.equal(u.grad != 0, u != 0)
    assert torch.equal((x.grad != 0).any(2), u != 0)
    assert x.grad.isfinite().all()


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
def test_low_precision_and_autocast(dtype):
    x, y, u = drawn((2, 30, 3), (2, 30, 3), (2, 30), dtype=dtype)
    with torch.autocast("cpu"):
        loss = weighted(x, y, u, None)
    loss.backward()
    assert x.grad.dtype == u.grad.dtype == weighted(x, y, u, None).dtype == dtype
    torch.testing.assert_close(loss, weighted(x.double(), y.double(), u.double(), None).float())


def test_inside_torch_compile():
    tensors = drawn((2, 9, 3), (2, 7, 3), (2, 9), (2, 7))
    compiled = torch.compile(lambda *job: weighted(*job, p=1), backend="aot_eager", fullgraph=True)
    losses = compiled(*tensors), weighted(*tensors, p=1)
    torch.testing.assert_close(*((loss, torch.autograd.grad(loss, tensors)) for loss in losses))


def test_a_numpy_scalar_as_p_inside_torch_compile():
    x, y = drawn((2, 9, 3), (2, 7, 3))
    compiled = torch.compile(wasserstein_loss, backend="aot_eager")
    torch.testing.assert_close(compiled(x, y, p=np.float64(1.5)), wasserstein_loss(x, y, p=1.5))


def test_the_graph_holds_linear_memory():
    x, y = drawn((20_000, 2), (20_000, 2), dtype=torch.float32)
    sizes = []
    with torch.autograd.graph.saved_tensors_hooks(lambda t: sizes.append(t.numel()), lambda _: 0):
        wasserstein_loss(x, y)
    assert 0 < max(sizes) <= x.numel()


def test_errors():
    x, y, u = (tensor.detach() for tensor in drawn((3, 5, 2), (3, 4, 2), (3, 5)))
    spoiled = y.clone()
    spoiled[2, 3, 1] = torch.nan
    for error, message, job, options in (
        (ValueError, "y of pair 2 contains NaN.*row 3", (x, spoiled), {}),
        (ValueError, "x_weights of pair 0 has the negative", (x, y), {"x_weights": -u}),
        (ValueError, "x_weights of pair 0 is all zero", (x, y), {"x_weights": 0 * u}),
        (ValueError, "one weight for each point of y", (x, y), {"y_weights": u}),
        (ValueError, "same number of clouds", (x, y[1:]), {}),
        (ValueError, "samples on the line", (x[0, 0], y[0, 0]), {}),
        (ValueError, "metric must be", (x, y), {"metric": "canberra"}),
        (ValueError, "p must be", (x, y), {"p": 0.5}),
        (ValueError, "reduction must be", (x, y), {"reduction": "max"}),
        (TypeError, "floating dtype", (x.long(), y), {}),
        (TypeError, "floating dtype, not ndarray", (x, y.detach().numpy()), {}),
        (ValueError, "same number of histograms", (x.abs(), y[:1].abs()), {"support": "grid"}),
    ):
        with pytest.raises(error, match=message):
            wasserstein_loss(*job, **options)


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [
        (torch.float32, 1e-25),
        (torch.float32, 1e25),
        (torch.float64, 1e-170),
        (torch.float64, 1e170),
    ],
)
def test_any_scale_whose_loss_fits_the_dtype(dtype, scale):
    x = torch.tensor([[3 * scale, 4 * scale]], dtype=dtype, requires_grad=True)
    loss = wasserstein_loss(x, torch.zeros_like(x), p=1)
    assert loss.item() / scale == pytest.approx(5)
    assert torch.autograd.grad(loss, x)[0].tolist() == [pytest.approx([0.6, 0.8])]
    opposite = torch.tensor([[-3, -4]], dtype=dtype)
    assert wasserstein_loss(x, opposite, p=1, metric="cosine").item() == pytest.approx(2)


@pytest.mark.parametrize("scale", [1e-60, 1e60, 5e307])
def test_weights_beyond_the_range_of_the_points(scale):
    weights = (torch.tensor([3.0, 1.0], dtype=torch.float64) * scale).requires_grad_()
    x, y = torch.tensor([[0.0], [1.0]]), torch.tensor([[3.0]])
    assert wasserstein_loss(x, y, x_weights=weights).item() == 7.75


@pytest.mark.parametrize("weights", [[0.1, 0.7], np.array([7.0, 1.0])[::-1]])
def test_weights_that_are_not_tensors(weights):
    x, y = torch.tensor([[0.0], [1.0]]).double(), torch.tensor([[3.0]]).double()
    assert wasserstein_loss(x, y, x_weights=weights).item() == pytest.approx(4.625, rel=1e-14)


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("metric", METRICS)
def test_second_derivatives_are_finite_at_coincident_points(metric, p):
    x = torch.tensor([[0.1, 0.2], [0.5, 0.5]], requires_grad=True)
    loss = wasserstein_loss(x, torch.tensor([[0.1, 0.2], [0.6, 0.7]]), p=p, metric=metric)
    (slope,) = torch.autograd.grad(loss, x, create_graph=True)
    assert torch.autograd.grad(slope.square().sum(), x)[0].isfinite().all()


def test_shifted_clouds_with_very_many_optimal_plans():
    x, y = torch.tensor(np.random.default_rng(0).normal(size=(2, 2, 700, 2)))
    wanted = [assignment_cost(a, b + 0.8, 1, "cityblock") for a, b in zip(x, y, strict=True)]
    losses = wasserstein_loss(x, y + 0.8, p=1, metric="cityblock", reduction="none")
    np.testing.assert_allclose(losses, wanted, rtol=1e-9)
