"""A lazy and a dense cost go through the same operations, and must never part in silence."""

import contextlib
import copy
import io
import operator
import pickle
import re

import numpy as np
import ot as pot
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import eye_array

import dchungarian.pot as ot
from dchungarian._core.runtime import free_memory as memory
from dchungarian.pot._lazy import formula

pytestmark = pytest.mark.filterwarnings("ignore")
# The last two are for a matrix that does not fit in memory.
WAYS_OUT = "np.asarray(M)", "M.to_dense()", "use fewer points", "read-only"
SEQUENCES = 400
METRICS = "sqeuclidean", "euclidean", "cityblock", "haversine"


def both_forms(monkeypatch, make):
    costs = []
    for limit in 0, 10**6:
        monkeypatch.setattr(formula, "PLAIN_ENTRIES", limit)
        costs.append(make())
    return costs


def attempt(operation, *costs):
    try:
        return operation(*costs)
    except Exception as error:
        return error


def run_sequence(rng, pools, steps, operations, compare):
    """Apply random operations to both pools, and add the matrices that come out.

    Return how many agreed before the end, or before the lazy side refused with a way out.
    """
    trail = []
    for count in range(8):
        table = steps if rng.random() < 0.6 else operations
        name, picks = rng.choice(list(table)), rng.integers(len(pools[0]), size=2)
        trail.append(f"{name} {picks}")
        lazy, dense = (attempt(table[name], *(pool[k] for k in picks)) for pool in pools)
        if isinstance(lazy, Exception) and any(way in str(lazy) for way in WAYS_OUT):
            return count
        if isinstance(dense, Exception):
            # PyTorch makes no deep copy of a tensor inside a graph, but a lazy one has it.
            assert isinstance(lazy, Exception) or name == "deepcopy", trail
            return count
        assert not isinstance(lazy, Exception), trail
        if getattr(dense, "ndim", 0) == 2:
            same = lazy is pools[0][picks[0]], dense is pools[1][picks[0]]
            assert same[0] == same[1] or name == "asarray", trail
            pools[0].append(lazy)
            pools[1].append(dense)
        else:
            compare(lazy, dense, trail)
    for lazy, dense in zip(*pools, strict=True):
        with contextlib.suppress(MemoryError):
            compare(lazy, dense, trail)
    return 8


# Both backends keep these lazy. M and N are two matrices of the pool, maybe the same one.
STEPS = {
    "scale": lambda M, N: 3 * M,
    "over_max": lambda M, N: M / N.max(),
    "power": lambda M, N: M**1.5,
    "root": lambda M, N: M**0.5,
    "scale_in_place": lambda M, N: operator.imul(M, 2),
    "over_max_in_place": lambda M, N: operator.itruediv(M, N.max().item()),
    "power_in_place": lambda M, N: operator.ipow(M, 2),
    "transpose": lambda M, N: M.T,
    "min": lambda M, N: M.min(),
    "emd2": lambda M, N: ot.emd2([], [], M),
}
OPERATIONS = {
    "zero": lambda M, N: M * 0,
    "negative": lambda M, N: M / -2,
    "inverse": lambda M, N: 1 / (M + 1),
    "product": lambda M, N: M * N,
    "matmul": lambda M, N: M @ N.T,
    "add_in_place": lambda M, N: operator.iadd(M, 2 * N),
    "entry": lambda M, N: M[2, -1],
    "row": lambda M, N: M[1],
    "block": lambda M, N: M[1:, ::2],
    "pairs": lambda M, N: M[[0, 2], [1, 1]],
    "assign": lambda M, N: operator.setitem(M, (0, 1), 7),
    "assign_row": lambda M, N: operator.setitem(M, 0, N[1]),
    "edit_row": lambda M, N: operator.imul(M[0], 2),
    "reshape": lambda M, N: M.reshape(-1, M.shape[0]),
    "sum": lambda M, N: M.sum(),
    "mean": lambda M, N: M.mean(0),
    "iterate": lambda M, N: sum(M),
    "length": lambda M, N: len(M),
    "truth": lambda M, N: bool(M),
    "copy": lambda M, N: copy.copy(M),
    "deepcopy": lambda M, N: copy.deepcopy(M),
    "pickle": lambda M, N: pickle.loads(pickle.dumps(M)),
    "normalise": lambda M, N: ot.utils.cost_normalization(M, "max"),
    "real_pot": lambda M, N: pot.emd2([], [], M / M.max()),
}
NUMPY_STEPS = STEPS | {
    "sqrt": lambda M, N: np.sqrt(M),
    "sqrt_out": lambda M, N: np.sqrt(M, out=M),
    "method_copy": lambda M, N: M.copy(),
    "np_copy": lambda M, N: np.copy(M),
    "single": lambda M, N: M.astype(np.float32),
    "numpy_factor": lambda M, N: np.float64(2) * M,
    "median": lambda M, N: np.median(M),
}
NUMPY_OPERATIONS = OPERATIONS | {
    "shuffle": lambda M, N: np.random.default_rng(0).shuffle(M),
    "old_shuffle": lambda M, N: np.random.RandomState(0).shuffle(M),
    "permutation": lambda M, N: np.random.default_rng(0).permutation(M),
    "permuted": lambda M, N: np.random.default_rng(0).permuted(M, axis=1),
    "flat": lambda M, N: setattr(M, "flat", 1),
    "set_shape": lambda M, N: setattr(M, "shape", M.shape[::-1]),
    "freeze": lambda M, N: M.setflags(write=False),
    "where": lambda M, N: M.sum(where=False),
    "initial": lambda M, N: M.max(initial=1e3),
    "median_in_place": lambda M, N: np.median(M, axis=0),
    "memory_order": lambda M, N: M.ravel("K"),
    "contiguous": lambda M, N: M.flags.c_contiguous,
    "asarray": lambda M, N: np.asarray(M),
    "array": lambda M, N: np.array(M),
    "shares": lambda M, N: np.shares_memory(M, N),
    "out": lambda M, N: np.minimum(N, 1, out=M),
    "scale_into": lambda M, N: np.multiply(N, 2, out=M),
    "at": lambda M, N: np.add.at(M, ([0, 0], [1, 1]), 1),
    "diagonal": lambda M, N: np.fill_diagonal(M, 9),
    "copyto": lambda M, N: np.copyto(M, N),
    "sort": lambda M, N: M.sort(),
    "stack": lambda M, N: np.vstack([M, N]),
    "zeros_like": lambda M, N: np.zeros_like(M),
    "sparse": lambda M, N: (M * eye_array(*M.shape)).toarray(),
    "masked": lambda M, N: np.ma.masked_greater(M, 0.5).filled(0),
    "dlpack": lambda M, N: np.from_dlpack(M),
}


def compare_arrays(lazy, dense, trail):
    assert isinstance(lazy, type(dense)), trail
    if dense is not None:
        assert np.shape(lazy) == np.shape(dense), trail
        assert np.result_type(np.asarray(lazy)) == np.result_type(np.asarray(dense)), trail
        assert_allclose(np.asarray(lazy), dense, rtol=1e-4, atol=1e-30, err_msg=str(trail))


@pytest.mark.parametrize("has_room", [True, False])
def test_numpy(monkeypatch, has_room):
    agreed = 0
    if not has_room:
        monkeypatch.setattr(memory, "_NEGLIGIBLE", 0)
        monkeypatch.setattr(memory, "available_bytes", lambda: 0)
    for seed in range(SEQUENCES):
        rng = np.random.default_rng(seed)
        dtype, metric = rng.choice(["f4", "f8"]), rng.choice(METRICS)
        x, y = (rng.random((size, 2)).astype(dtype) for size in (6, rng.choice([6, 9])))
        lazy, dense = both_forms(monkeypatch, lambda: ot.dist(x, y, metric))  # noqa: B023
        assert (type(lazy), type(dense)) == (ot.LazyCost, np.ndarray)
        pools = [lazy], [dense]
        agreed += run_sequence(rng, pools, NUMPY_STEPS, NUMPY_OPERATIONS, compare_arrays)
    assert agreed > SEQUENCES * (5 if has_room else 1)


def tensor_tables(torch):
    def checkpoint(M, N):
        torch.save({"cost": M}, file := io.BytesIO())
        return torch.load(io.BytesIO(file.getvalue()))["cost"]

    without_gradient = torch.no_grad()
    steps = STEPS | {
        "sqrt": lambda M, N: torch.sqrt(M),
        "sqrt_in_place": lambda M, N: M.sqrt_(),
        "over_tensor_in_place": lambda M, N: M.div_(N.detach().max()),
        "detach": lambda M, N: M.detach(),
        "clone": lambda M, N: M.clone(),
        "contiguous": lambda M, N: M.contiguous(),
        "single": lambda M, N: M.float(),
        "double": lambda M, N: M.to(torch.float64),
        "requires_grad": lambda M, N: M.requires_grad,
        "is_leaf": lambda M, N: M.is_leaf,
        "unrecorded_scale": without_gradient(lambda M, N: M * 2),
    }
    operations = OPERATIONS | {
        "unrecorded_in_place": without_gradient(lambda M, N: M.mul_(2)),
        "unrecorded_transpose": without_gradient(lambda M, N: M.T),
        "unrecorded_read": without_gradient(lambda M, N: M.mean()),
        "inference": torch.inference_mode()(lambda M, N: (M / 2).max().item()),
        "transpose_in_place": lambda M, N: M.t_(),
        "unsqueeze_in_place": lambda M, N: M.unsqueeze_(0).squeeze_(0),
        "detach_in_place": lambda M, N: M.detach_(),
        "view": lambda M, N: M.view(-1),
        "strides": lambda M, N: M.is_contiguous(),
        "data": lambda M, N: M.data,
        "set_data": lambda M, N: setattr(M, "data", torch.ones(M.shape, dtype=M.dtype)),
        "numpy": lambda M, N: torch.from_numpy(M.detach().numpy()),
        "track": lambda M, N: M.requires_grad_(),
        "own_gradient": lambda M, N: torch.autograd.grad(ot.emd2([], [], M), M)[0].sum(),
        "parameter": lambda M, N: torch.nn.Parameter(M),
        "tensor": lambda M, N: torch.tensor(M),
        "as_tensor": lambda M, N: torch.as_tensor(M),
        "as_single": lambda M, N: torch.as_tensor(M, dtype=torch.float32),
        "like": lambda M, N: torch.ones_like(M),
        "stack": lambda M, N: torch.cat([M, N]),
        "out": lambda M, N: torch.mul(N, 2, out=M),
        "copy_into": lambda M, N: M.copy_(2 * N),
        "diagonal": lambda M, N: M.fill_diagonal_(9),
        "row_max": lambda M, N: M.max(1).values,
        "vmap": lambda M, N: torch.vmap(torch.sum)(M),
        "dlpack": lambda M, N: torch.from_dlpack(M.detach()),
        "checkpoint": checkpoint,
    }
    return steps, operations


def test_torch(monkeypatch):
    torch, agreed = pytest.importorskip("torch"), 0
    steps, operations = tensor_tables(torch)
    for seed in range(SEQUENCES):
        rng = np.random.default_rng(seed)
        dtype, metric = rng.choice(["f4", "f8"]), rng.choice(METRICS)
        x, y = (torch.tensor(rng.random((n, 2)).astype(dtype)) for n in (6, rng.choice([6, 9])))
        x.requires_grad_(bool(seed % 3))
        lazy, dense = both_forms(monkeypatch, lambda: ot.dist(x, y, metric))  # noqa: B023
        assert (type(lazy), type(dense)) == (ot.LazyCostTensor, torch.Tensor)

        def compare(lazy, dense, trail, x=x):
            if not torch.is_tensor(dense):
                assert lazy == dense or lazy == pytest.approx(dense, rel=1e-4, nan_ok=True), trail
                return
            assert lazy.requires_grad == dense.requires_grad, trail
            pairs = [(attempt(torch.neg, lazy), attempt(torch.neg, dense))]
            if isinstance(pairs[0][1], Exception):  # A view that PyTorch no longer trusts.
                assert isinstance(pairs[0][0], Exception), trail
                return
            gradients = [
                attempt(lambda M: torch.autograd.grad(M.sum(), x, retain_graph=True)[0], value)
                for value in pairs[0]
            ]
            # Edits that autograd cannot see spoil a dense tensor's gradients too.
            if torch.is_tensor(gradients[1]) and not re.search("data|numpy|dlpack", str(trail)):
                pairs.append(gradients)
            for ours, theirs in pairs:
                slack = 1e-4 * (theirs.detach().nan_to_num().abs().max().item() + 1)
                torch.testing.assert_close(
                    ours, theirs, rtol=0, atol=slack, equal_nan=True, msg=f"{trail}: {{}}".format
                )

        agreed += run_sequence(rng, ([lazy], [dense]), steps, operations, compare)
    assert agreed > SEQUENCES * 4
