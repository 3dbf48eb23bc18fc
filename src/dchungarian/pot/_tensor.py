"""The cost matrix that `dist` returns for PyTorch points. Imported only when it meets them."""

from collections.abc import Callable
from typing import Any

import torch

from ._cost import Cost, Store, densify
from ._geometry import Geometry, Step
from ._reductions import extreme

# Members that need no entries.
_METADATA = frozenset(
    "shape size dim ndim ndimension numel nelement __len__ dtype device layout itemsize "  # noqa: SIM905
    "element_size is_cpu is_cuda is_sparse is_sparse_csr is_floating_point is_complex".split()
)
_STEPS = {
    "mul": "multiply",
    "multiply": "multiply",
    "rmul": "multiply",
    "div": "divide",
    "divide": "divide",
    "truediv": "divide",
    "true_divide": "divide",
    "pow": "power",
    "sqrt": "sqrt",
    "square": "square",
}
_IN_PLACE_OPERATORS = {
    "__imul__": "mul_",
    "__idiv__": "div_",
    "__itruediv__": "div_",
    "__ipow__": "pow_",
}


def _tensors(geometry: Geometry) -> list[torch.Tensor]:
    """List what the entries depend on: the points, then the factors that are tensors."""
    return [geometry.x, geometry.y, *(v for _, v in geometry.steps if torch.is_tensor(v))]


def _detached(geometry: Geometry) -> Geometry:
    """Return the same formula, cut off from the graph."""
    steps = tuple((name, v.detach() if torch.is_tensor(v) else v) for name, v in geometry.steps)
    x = geometry.x.detach()
    y = x if geometry.y is geometry.x else geometry.y.detach()
    return Geometry(x, y, geometry.metric, steps)


def _as_step(name: str, values: tuple) -> Step | None:
    """Return the step, if this call only scales a cost or raises it to a power."""
    if name in ("sqrt", "square"):
        return None if values else (name, None)
    if len(values) != 1:
        return None
    (value,) = values
    if torch.is_tensor(value):
        scalar = value.ndim == 0 and not value.is_complex()
        return (name, value.clone()) if scalar and not value <= 0 else None
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return (name, value) if isinstance(value, int | float) and not value <= 0 else None


class _Shell(torch.autograd.Function):
    """Makes a tensor with no storage whose gradient reaches the points.

    Most calls see `__torch_function__` and never use this node. Those that bypass it, such as
    the custom function inside POT's own `emd2`, would otherwise lose the gradient silently.
    """

    @staticmethod
    def forward(ctx: Any, store: Store, transposed: bool, *tensors: torch.Tensor) -> Any:
        geometry = ctx.geometry = store.geometry
        ctx.store, ctx.transposed = store, transposed
        shape, like = geometry.shape[:: -1 if transposed else 1], geometry.like
        return torch.Tensor._make_wrapper_subclass(
            LazyCostTensor, shape, dtype=like.dtype, device=like.device
        )

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> Any:
        store = ctx.store
        changed = store.matrix is not None and store.matrix.grad_fn is not store.node
        if changed or store.unedited() is not ctx.geometry:
            raise RuntimeError(
                "This cost matrix was changed in place, so its gradient is unknown here. "
                "Write M = M / c rather than M.div_(c), and edit a copy such as M + 0."
            )
        old = ctx.geometry
        x, y, *factors = leaves = [
            tensor.detach().to(old.x.dtype).requires_grad_() for tensor in _tensors(old)
        ]
        steps = tuple((name, factors.pop(0) if torch.is_tensor(v) else v) for name, v in old.steps)
        with torch.enable_grad():
            matrix = Geometry(x, y, old.metric, steps).dense()
        gradient = gradient.T if ctx.transposed else gradient
        return None, None, *torch.autograd.grad(matrix, leaves, gradient)


def _view(store: Store, *, transposed: bool = False, detached: bool = False) -> "LazyCostTensor":
    """Return a tensor over `store`."""
    detached = detached or not torch.is_grad_enabled()
    view = _Shell.apply(store, transposed, *([] if detached else _tensors(store.geometry)))
    view._store, view._transposed, view._detached = store, transposed, detached
    return view


class LazyCostTensor(Cost, torch.Tensor):
    """A cost matrix from `dist` on tensors, held as its points.

    Scaling, powers, transposes, `detach`, `clone`, `max` and `min` need no n x m tensor, and keep
    their gradients. Anything else makes the dense tensor once and acts on that.

    Examples
    --------
    >>> import torch
    >>> import dchungarian.pot as ot
    >>> M = ot.dist(torch.arange(100_001.0)[:, None], metric="euclidean")
    >>> (M / 1000).max()
    tensor(100.)
    """

    __module__ = "dchungarian.pot"
    _store: Store
    _transposed: bool
    _detached: bool
    _dense: torch.Tensor | None = None

    def __new__(cls, x1: Any, x2: Any, metric: str, steps: tuple = ()) -> "LazyCostTensor":
        view = _view(Store(Geometry(x1, x2, metric, steps)))
        view._detached = False  # Made under no_grad, its points are detached already.
        return view

    def _entries(self) -> torch.Tensor:
        # The matrix is kept, so it needs its graph even if the first reader does not.
        if self._dense is None:
            with torch.inference_mode(False), torch.enable_grad():
                matrix = self._store.entries()
                matrix = matrix.detach() if self._detached else matrix
                self._dense = matrix.T if self._transposed else matrix
        return self._dense

    def _graph(self) -> torch.Tensor | None:
        # The caller may want the matrix's own gradient, or have edited its graph but no value.
        shared = self._store.matrix
        if shared is None:
            return None
        own = self._entries()
        changed = own.requires_grad if self._detached else shared.grad_fn is not self._store.node
        watched = any(
            matrix.requires_grad
            and (matrix.is_leaf or matrix.retains_grad or matrix._backward_hooks)
            for matrix in (shared, own)
        )
        return own if changed or watched else None

    def _unedited(self) -> Geometry | None:
        with torch.no_grad():
            geometry = self._store.unedited()
        if geometry and (self._detached or not torch.is_grad_enabled()):
            geometry = _detached(geometry)
        return geometry.transpose() if geometry and self._transposed else geometry

    def _lazily(self, name: str, others: tuple) -> Any:
        """Answer a call from the formula, or return None if it needs the entries."""
        store, transposed, detached = self._store, self._transposed, self._detached
        name = _IN_PLACE_OPERATORS.get(name, name)
        if name in ("T", "mT", "t") or (name == "transpose" and others in ((0, 1), (1, 0))):
            return _view(store, transposed=not transposed, detached=detached)
        if name == "detach":
            return _view(store, transposed=transposed, detached=True)
        if name in ("to", "cpu", "float", "double", "contiguous"):
            like = store.geometry.like
            return self if getattr(like, name)(*others) is like else None
        step = _as_step(_STEPS[name.strip("_")], others) if name.strip("_") in _STEPS else None
        if step and name.endswith("_") and not name.endswith("__"):
            return self._step_in_place(step)
        if not (step or (name in ("clone", "max", "min") and not others)):
            return None
        if self._graph() is not None or not (geometry := self._unedited()):
            return None
        if name in ("max", "min"):
            return extreme(geometry, largest=name == "max")
        return LazyCostTensor(*(geometry.then(step) if step else geometry).recipe)

    def _step_in_place(self, step: Step) -> "LazyCostTensor | None":
        """Change the shared formula, unless autograd would not have recorded the change."""
        store = self._store
        geometry = store.geometry.then(step)
        unrecorded = self._detached or not torch.is_grad_enabled()
        if self._graph() is not None or (
            unrecorded and any(tensor.requires_grad for tensor in _tensors(geometry))
        ):
            return None
        if store.matrix is not None:
            name, value = step
            getattr(store.matrix, "pow_" if name == "power" else f"{name}_")(
                *([] if value is None else [value])
            )
            store.node = store.matrix.grad_fn
        store.geometry = geometry
        return _view(store, transposed=self._transposed)

    @classmethod
    def __torch_function__(
        cls, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        kwargs = kwargs or {}
        name = getattr(func, "__name__", "")
        if name == "__get__":
            name = func.__self__.__name__  # type: ignore[attr-defined]
        swap = name in ("mul", "multiply") and len(args) == 2 and isinstance(args[1], cls)
        ordered = args[::-1] if swap else args
        if ordered and isinstance(cost := ordered[0], cls):
            unread = cost._store.matrix is None
            if name in _METADATA or (unread and name in ("requires_grad", "grad_fn", "is_leaf")):
                with torch._C.DisableTorchFunctionSubclass():
                    return func(*args, **kwargs)
            if not kwargs and (result := cost._lazily(name, ordered[1:])) is not None:
                return result
        return func(*densify(args), **densify(kwargs))

    @classmethod
    def __torch_dispatch__(  # type: ignore[override]
        cls, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        # Reached below autograd, by calls that bypass `__torch_function__`: `torch.tensor(M)`.
        def entries(cost: LazyCostTensor) -> torch.Tensor:
            geometry = cost._store.geometry
            matrix = geometry.dense() if cost._store.matrix is None else cost._store.matrix
            return matrix.detach().T if cost._transposed else matrix.detach()

        args, kwargs = torch.utils._pytree.tree_map_only(cls, entries, (args, kwargs or {}))
        return func(*args, **kwargs)

    def __deepcopy__(self, memo: dict) -> torch.Tensor:
        return self.clone()

    def __reduce_ex__(self, protocol: Any) -> Any:
        if geometry := self._unedited():
            return LazyCostTensor, _detached(geometry).recipe
        return self._entries().__reduce_ex__(protocol)

    def __repr__(self) -> str:  # type: ignore[override]
        if self._store.matrix is not None:
            return repr(self._entries())
        metric = self._store.geometry.metric
        return f"LazyCostTensor(shape={tuple(self.shape)}, dtype={self.dtype}, metric={metric!r})"
