"""What people do with the result of `dist`. A plain cost does all of it; a lazy one may refuse."""

import copy
import io
from functools import partial

import numpy as np
import ot as pot
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.spatial.distance import cdist

import dchungarian.pot as ot
from dchungarian.pot._lazy import formula

try:
    import torch
except ImportError:
    torch = None
needs_torch = pytest.mark.skipif(torch is None, reason="needs PyTorch")


def as_data(ot, x, y):
    parameter = torch.nn.Parameter(torch.zeros(12, 15))
    parameter.data = ot.dist(x, y).detach()
    return parameter


def checkpoint(ot, x, y):
    module, file = torch.nn.Module(), io.BytesIO()
    module.register_buffer("cost", ot.dist(x, y))
    torch.save(module.state_dict(), file)
    module.load_state_dict(torch.load(io.BytesIO(file.getvalue())))
    return module.cost


def own_gradient(ot, x, y):
    M = ot.dist(x, y)
    return torch.autograd.grad(ot.emd2([], [], M), M)[0]


def backward_to_the_cost(ot, x, y):
    M = ot.dist(x, y)
    ot.emd2([], [], M).backward(inputs=[M])
    return M.grad


def retained_gradient(ot, x, y):
    M = ot.dist(x, y)
    M.retain_grad()
    ot.emd2([], [], M).backward()
    return M.grad


def second_derivative(ot, x, y):
    (slope,) = torch.autograd.grad(ot.emd2([], [], ot.dist(x, y)), x, create_graph=True)
    return torch.autograd.grad(slope.square().sum(), x)[0]


def own_function(ot, x, y):
    class Reversed(torch.autograd.Function):
        forward = staticmethod(lambda context, M: M * 1)
        backward = staticmethod(lambda context, gradient: -gradient)

    return torch.autograd.grad(Reversed.apply(ot.dist(x, y)).sum() + x.sum(), x)[0]


def shape_after(change, ot, x, y):
    change(M := ot.dist(x, y))
    return torch.tensor(M.shape)


def under_autocast(ot, x, y):
    with torch.autocast("cpu"):
        return ot.dist(x, y)


# A use, and the words with which it refuses a lazy cost. Compiled code chooses its own.
OF_TENSORS = {
    "data": (as_data, "incompatible tensor type"),
    "dlpack": (
        lambda ot, x, y: torch.from_dlpack(torch.to_dlpack(ot.dist(x, y).detach())),
        "meta|to_dense",
    ),
    "checkpoint": (checkpoint, None),
    "own_gradient": (own_gradient, "to_dense"),
    "backward_to_the_cost": (backward_to_the_cost, "to_dense"),
    "retained_gradient": (retained_gradient, None),
    "second_derivative": (second_derivative, None),
    "own_function": (own_function, "to_dense"),
    "func_grad": (lambda ot, x, y: torch.func.grad(lambda x: ot.dist(x, y).sum())(x), None),
    "vmap": (lambda ot, x, y: torch.vmap(lambda x: ot.dist(x, y))(torch.stack([x, 2 * x])), None),
    "view": (lambda ot, x, y: ot.dist(x, y).T.contiguous().view(-1), None),
    "transposed": (partial(shape_after, lambda M: M.t_()), None),
    "unsqueezed": (partial(shape_after, lambda M: M.unsqueeze_(0)), None),
    "bfloat16": (lambda ot, x, y: ot.dist(x.bfloat16(), y.bfloat16()), None),
    "autocast": (under_autocast, None),
}


def changed(change, ot, x, y):
    change(M := ot.dist(x, y))
    return M


OF_ARRAYS = {
    "shuffle": (partial(changed, lambda M: np.random.default_rng(0).shuffle(M)), "np.asarray"),
    "flat": (partial(changed, lambda M: setattr(M, "flat", 1)), None),
    "where": (lambda ot, x, y: ot.dist(x, y).sum(where=False), None),
    "image": (lambda ot, x, y: np.array(Image.fromarray(ot.dist(x, y))), "np.asarray"),
    "memoryview": (lambda ot, x, y: np.array(memoryview(ot.dist(x, y))), "LazyCost"),
    "argmin": (lambda ot, x, y: ot.dist(x).argmin(1), None),
    "zeros_like": (lambda ot, x, y: np.zeros_like(ot.dist(x, y)), None),
    "from_numpy": (lambda ot, x, y: torch.from_numpy(ot.dist(x, y)).numpy(), "LazyCost"),
    "adapter": (lambda ot, x, y: ot.da.EMDTransport().fit(Xs=x, Xt=y).cost_[:], None),
}


class Densifying:
    """The swap, for a caller who follows the advice of an error."""

    emd2 = staticmethod(ot.emd2)

    @staticmethod
    def dist(x, y):
        M = ot.dist(x, y)
        return np.asarray(M) if isinstance(x, np.ndarray) else M.to_dense()


def outcome(use, refusal, x, y):
    """Make a use. If it must refuse a lazy cost, see that it does, and take the way out."""
    if refusal is None or formula.PLAIN_ENTRIES:
        return use(ot, x, y)
    with pytest.raises((AttributeError, BufferError, RuntimeError, TypeError), match=refusal):
        use(ot, x, y)
    return use(Densifying, x, y)


@needs_torch
@pytest.mark.usefixtures("either_form")
@pytest.mark.parametrize("name", OF_TENSORS)
def test_tensors(name):
    torch.manual_seed(0)
    x, y = torch.rand(12, 2, requires_grad=True), torch.rand(15, 2)
    ours, theirs = outcome(*OF_TENSORS[name], x, y), OF_TENSORS[name][0](pot, x, y)
    slack = 0.03 if theirs.dtype == torch.bfloat16 else 1e-5
    torch.testing.assert_close(ours, theirs, rtol=0, atol=slack)


@pytest.mark.filterwarnings("ignore:you are shuffling")
@pytest.mark.parametrize("size", [5, 1030, "lazy"])
@pytest.mark.parametrize("name", OF_ARRAYS)
def test_arrays(rng, request, name, size):
    if name == "from_numpy":
        pytest.importorskip("torch")
    if size == "lazy":
        request.getfixturevalue("lazy")
    x, y = rng.random((2, 20 if size == "lazy" else size, 2))
    ours, theirs = outcome(*OF_ARRAYS[name], x, y), OF_ARRAYS[name][0](pot, x, y)
    assert isinstance(ours, type(theirs))
    assert size == "lazy" or type(ours) is type(theirs)
    assert_allclose(ours, theirs, atol=1e-7)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("torch", marks=needs_torch)])
def test_the_limit_of_plain_costs(rng, backend):
    x = rng.random((2049, 1))
    x, lazy = (x, ot.LazyCost) if backend == "numpy" else (torch.tensor(x), ot.LazyCostTensor)
    for points, kind in (x[1:], type(x)), (x, lazy):
        assert type(ot.dist(points)) is kind
        assert type(ot.da.EMDTransport().fit(Xs=points, Xt=points + 1).cost_) is kind


def test_entries_read_in_a_loop_soon_come_from_the_dense_matrix(rng, events):
    x = rng.random((2100, 2))
    M = ot.dist(x)
    entries = [M[0, 1]]
    assert not events()
    entries += [M[0, j] for j in range(2, 1000)]
    assert events() == {"dense"}
    assert_allclose(entries, cdist(x[:1], x[1:1000], "sqeuclidean")[0], rtol=1e-14)


@pytest.mark.usefixtures("either_form")
def test_an_edited_plan_counts(clouds, weights):
    result = ot.solve(ot.dist(*clouds), *weights)
    result.plan[:] *= 2
    for same in result, copy.copy(result), copy.deepcopy(result):
        assert_allclose(same.marginal_a, 2 * weights[0])
        assert_array_equal(same.sparse_plan.toarray(), result.plan)


@pytest.mark.usefixtures("either_form")
def test_frames_and_object_arrays_are_points(clouds):
    x, y = (pd.DataFrame(cloud, columns=["u", "v"]) for cloud in clouds)
    x.insert(0, "name", "text")
    expected = pot.solve_sample(*clouds).value
    for pair in (x.values[:, 1:], y.values), (x[["u", "v"]], y[["v", "u"]]):
        assert_allclose(ot.dist(*pair), pot.dist(*clouds), atol=1e-13)
        assert ot.solve_sample(*pair).value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("torch", marks=needs_torch)])
@pytest.mark.parametrize(
    "call",
    [
        lambda x, y: ot.emd([], [], ot.dist(x, y)),
        ot.emd2_lazy,
        ot.solve_sample,
        lambda x, y: ot.da.EMDTransport().fit(Xs=x, Xt=y),
        lambda x, y: ot.da.EMDTransport(norm="max").fit(Xs=x, Xt=y),
    ],
)
def test_a_batch_and_an_empty_cloud_are_named(call, backend):
    ones = np.ones if backend == "numpy" else torch.ones
    with pytest.raises(ValueError, match="batch"):
        call(ones((4, 3, 2)), ones((4, 3, 2)))
    with pytest.raises(ValueError, match="target cloud is empty"):
        call(ones((3, 2)), ones((0, 2)))


@needs_torch
@pytest.mark.parametrize("size", [6, 70, 400])
@pytest.mark.parametrize("dim", [2, 9, 80])
@pytest.mark.parametrize(("scale", "shift"), [(1e-100, 0), (1, 1e8)])
def test_tiny_and_far_tensors_are_exact(rng, scale, shift, dim, size):
    x, y = rng.random((2, size, dim)) * scale + shift
    y[2] = x[1] + scale * 1e-5
    for tracked in False, True:
        M = ot.dist(torch.tensor(x, requires_grad=tracked), torch.tensor(y))
        assert_allclose(M.detach(), cdist(x, y, "sqeuclidean"), rtol=1e-11)


@needs_torch
def test_a_small_float32_graph_is_rounded_as_in_pot_unless_that_spoils_it():
    x, y = torch.linspace(1, 2, 40)[:, None].requires_grad_(), torch.tensor([[0.3], [1.5]])
    M = ot.dist(x, y)
    assert torch.equal(M[:, 0], pot.dist(x, y)[:, 0])
    torch.testing.assert_close(M, (x - y.T) ** 2, rtol=1e-4, atol=0)


@needs_torch
def test_the_haversine_of_tensors_is_that_of_the_solver(rng):
    x = rng.uniform([-1.5, -3.1], [1.5, 3.1], size=(30, 2))
    antipodes = np.c_[-x[:, 0], x[:, 1] - np.copysign(np.pi, x[:, 1])]
    y = np.vstack([x + 1e-9, antipodes + 1e-9])
    M = ot.dist(torch.tensor(x, requires_grad=True), torch.tensor(y), "haversine")
    assert_allclose(M.detach(), ot.dist(x, y, "haversine"), rtol=1e-13)
