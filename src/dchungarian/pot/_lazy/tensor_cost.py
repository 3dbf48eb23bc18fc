"""The cost matrix that `dist` returns for large PyTorch clouds. Imported only for tensors."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch

from ..._core.runtime.free_memory import has_room
from .family import Lazy, is_factor
from .formula import Formula, Step
from .reductions import extreme
from .tensors import has_values

# Attributes and methods that depend only on the shape, dtype and device.
_METADATA = frozenset(
    "shape size dim ndim ndimension numel nelement __len__ dtype device layout is_meta is_cpu "  # noqa: SIM905
    "is_cuda itemsize element_size is_sparse is_sparse_csr is_floating_point is_complex".split()
)
_STEPS = {
    **dict.fromkeys(("mul", "multiply", "rmul", "imul"), "multiply"),
    **dict.fromkeys(("div", "divide", "truediv", "true_divide", "idiv", "itruediv"), "divide"),
    **dict.fromkeys(("pow", "ipow"), "power"),
    "sqrt": "sqrt",
    "square": "square",
}
_ADVICE = "Call M = M.to_dense() straight after dist, which gives the dense tensor."


def _leaves(value: Any) -> list[Any]:
    """List all that is in a call's arguments, however they are nested."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [leaf for part in value for leaf in _leaves(part)]
    return [value]


def _as_step(name: str, values: tuple) -> Step | None:
    """Return the step, if this call only scales a cost or raises it to a power."""
    if name in ("sqrt", "square"):
        return None if values else (name, None)
    value = values[0] if len(values) == 1 else None
    if torch.is_tensor(value):
        is_number = value.ndim == 0 and not value.is_complex()
        return (name, value.clone()) if is_number and is_factor(value) else None
    if value is not None and getattr(value, "ndim", None) == 0:
        value = value.item()
    return (name, value) if isinstance(value, int | float) and is_factor(value) else None


class _Shell(torch.autograd.Function):
    """Makes a tensor with no entries. Calls that bypass `__torch_function__` fail on it loudly.

    Its real device is "meta": on any other, compiled code would read its memory without a check.
    """

    @staticmethod
    def forward(ctx: Any, formula: Formula, *tensors: torch.Tensor) -> Any:
        return torch.Tensor._make_wrapper_subclass(
            LazyCostTensor, formula.shape, dtype=formula.like.dtype, device=torch.device("meta")
        )

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> Any:
        raise RuntimeError(f"This use of a lazy cost has no gradient. {_ADVICE}")


class _Bypassed(torch.Tensor):
    """A cost that became dense after a lazy use had sent its gradient directly to the points.

    It acts as a plain tensor, but refuses to give its own gradient, which would lack that part.
    """

    @classmethod
    def __torch_function__(
        cls, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        name, kwargs = getattr(func, "__name__", ""), kwargs or {}
        asked = args[:1] if name in ("retain_grad", "register_hook") else kwargs.get("inputs")
        asked = _leaves(args[1] if name == "grad" else asked)
        if any(type(tensor) is cls and not tensor.is_leaf for tensor in asked):
            raise RuntimeError(f"A cost used lazily has no gradient of its own. {_ADVICE}")
        for value in _leaves((args, kwargs)):
            if isinstance(value, Lazy):
                value._entries()
        with torch._C.DisableTorchFunctionSubclass():
            if name in ("__reduce_ex__", "__deepcopy__", "__repr__"):
                cost = args[0]
                leaf = cost.detach().requires_grad_(cost.requires_grad)
                args = (leaf if cost.is_leaf else cost.as_subclass(torch.Tensor), *args[1:])
            result = func(*args, **kwargs)
        return result.as_subclass(cls) if name == "detach" else result  # `Parameter` checks that.


class LazyCostTensor(Lazy, torch.Tensor):
    """A large cost matrix from `dist` on tensors, stored as the points that define it.

    Scaling, powers, transposes, casts, `detach`, `clone`, `max` and `min` need no n x m tensor, and
    keep their gradients. Anything else, such as `to_dense()`, turns it into the plain tensor.

    Examples
    --------
    >>> import torch
    >>> import dchungarian.pot as ot
    >>> M = ot.dist(torch.arange(100_001.0)[:, None], metric="euclidean")
    >>> (M / 1000).max()
    tensor(100.)
    """

    __module__ = "dchungarian.pot"
    _bypassed = False

    def __new__(cls, x1: Any, x2: Any, metric: str, steps: tuple = (), *order: bool) -> Any:
        formula = Formula(x1, x2, metric, steps, *order)  # Older pickles hold small costs too.
        return cls._of(formula) if formula.is_large else formula.dense()

    @classmethod
    def _of(cls, formula: Formula) -> "LazyCostTensor":
        with torch.enable_grad():
            cost = _Shell.apply(formula, *formula.tensors)
        cost._held = formula
        return cost

    def _become(self, matrix: torch.Tensor) -> torch.Tensor:
        try:
            torch.utils.swap_tensors(self, matrix)
        except RuntimeError as error:  # PyTorch itself still holds the tensor.
            raise RuntimeError(f"A lazy cost cannot be made dense here. {_ADVICE}") from error
        return self

    def _entries(self) -> torch.Tensor:
        assert self._held
        family, bypassed = list(self._root()._family()), self._root()._bypassed
        with torch._C.DisableTorchFunctionSubclass():
            # `swap_tensors` allows no other references, except a parent's weak one to its view.
            if not has_values(self._held.x) or any(
                member._use_count() > 1 or weakref.getweakrefcount(member) > bool(member._kind)
                for member in family
            ):
                raise RuntimeError(f"A lazy cost cannot be made dense inside this call. {_ADVICE}")
            with torch.inference_mode(False), torch.enable_grad():
                self._make_dense()
        for member in family if bypassed else ():
            member.__class__ = _Bypassed
        return self

    def _check_graph(self) -> None:
        """Refuse the output of a caller's `autograd.Function`, whose node the formula lacks."""
        with torch._C.DisableTorchFunctionSubclass():
            if self.grad_fn is not None and type(self.grad_fn) is not _Shell._backward_cls:
                raise RuntimeError(f"An autograd.Function cannot return a lazy cost. {_ADVICE}")

    def _formula(self) -> Formula:
        assert self._held
        if not (self.requires_grad and torch.is_grad_enabled()):
            return self._held.detach() if self.requires_grad else self._held
        self._root()._bypassed = True
        return self._held

    def _lazily(self, name: str, others: tuple, kwargs: dict) -> Any:
        """Answer a call from the formula, or return None if it needs the entries."""
        if not self._held or not has_values(self._held.x):
            return None
        if name in ("to", "cpu", "float", "double") and "memory_format" not in kwargs:
            like = self._held.like
            if (new := getattr(like, name)(*others, **kwargs)) is like:
                return self
            if new.device == like.device and new.dtype in (torch.float32, torch.float64):
                return self._of(self._formula().then(("astype", str(new.dtype).split(".")[1])))
        if kwargs:
            return None
        if name == "detach":
            return self._view("detach")
        if name in ("T", "mT", "t") or (name == "transpose" and others in ((0, 1), (1, 0))):
            return self._view("T") if torch.is_grad_enabled() or not self.requires_grad else None
        if name.strip("_") in _STEPS and (step := _as_step(_STEPS[name.strip("_")], others)):
            if name.startswith("__i") or (name.endswith("_") and not name.endswith("__")):
                return self._try_in_place(step)
            return self._of(self._formula().then(step))
        if others:
            return None
        if name == "contiguous":
            formula = self._formula()
            return self._of(replace(formula, fortran=False)) if formula.fortran else self
        if name in ("max", "min"):
            return extreme(self._formula(), largest=name == "max")
        return self._of(self._formula()) if name == "clone" else None

    def _try_in_place(self, step: Step) -> "LazyCostTensor | None":
        """Change the family's formula, unless the graph would then differ from a dense cost's."""
        recorded = self.requires_grad and torch.is_grad_enabled()
        if not recorded and (self._root().requires_grad or getattr(step[1], "requires_grad", 0)):
            return None
        self._step_in_place(step)
        for member in self._root()._family():
            if not member.requires_grad:
                member._held = member._held.detach()
        return self

    @classmethod
    def __torch_function__(
        cls, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        name, kwargs = getattr(func, "__name__", ""), kwargs or {}
        if name == "__get__":
            name = func.__self__.__name__  # type: ignore[attr-defined]
        swap = name in ("mul", "multiply") and len(args) == 2 and isinstance(args[1], cls)
        cost, *others = (args[::-1] if swap else args) or [None]
        for value in (values := [x for x in _leaves((args, kwargs)) if isinstance(x, cls)]):
            value._check_graph()
        if isinstance(cost, cls) and cost._held:
            if name in ("requires_grad", "is_leaf", "grad_fn"):
                with torch._C.DisableTorchFunctionSubclass():
                    return func(cost)
            if name in _METADATA:
                stand_in = cost._held.like.new_empty(()).expand(cost._held.shape)
                return func(stand_in, *others, **kwargs)
            if (lazy := cost._lazily(name, tuple(others), kwargs)) is not None:
                return lazy
        for value in values:
            if isinstance(value, cls):  # It may have become dense with its family.
                value._entries()
        return func(*args, **kwargs)

    @classmethod
    def __torch_dispatch__(  # type: ignore[override]
        cls, func: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        raise RuntimeError(f"This call ({func}) cannot take a lazy cost. {_ADVICE}")

    def __copy__(self) -> torch.Tensor:
        return self.detach().requires_grad_() if self.requires_grad else self.detach()

    def __deepcopy__(self, memo: dict) -> torch.Tensor:
        return self.clone()

    def __reduce_ex__(self, protocol: Any) -> Any:
        # By default `torch.load` opens only plain tensors.
        assert self._held
        formula = self._held.detach()
        if has_room(formula.shape, 2 * self.itemsize):
            return formula.dense().requires_grad_(self.requires_grad).__reduce_ex__(protocol)
        return LazyCostTensor, formula.recipe

    def __repr__(self) -> str:  # type: ignore[override]
        assert self._held
        metric = self._held.metric
        return f"LazyCostTensor(shape={tuple(self.shape)}, dtype={self.dtype}, metric={metric!r})"

    __format__ = object.__format__
