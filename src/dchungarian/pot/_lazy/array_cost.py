"""The cost matrix that `dist` returns for large NumPy clouds."""

import math
import operator
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial, partialmethod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.sparse import issparse

from ..._core.runtime.free_memory import has_room
from .family import Lazy, densify, is_factor
from .formula import BLOCK_ENTRIES, Formula, Step
from .reductions import extreme, median, total

# Reading k entries lazily takes as long as building _CALL_COST + k * _ENTRY_COST dense entries.
_CALL_COST, _ENTRY_COST = 2**14, 16
_REDUCTIONS: dict[str, Callable[[Formula], Any]] = {
    "max": partial(extreme, largest=True),
    "min": partial(extreme, largest=False),
    "sum": total,
    "mean": lambda formula: total(formula) / math.prod(formula.shape),
    "median": median,
}
_OPERATORS: dict[Callable, Callable] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.matmul: operator.matmul,
}
_ADVICE = "M = np.asarray(M) gives the dense array."


class CostArray(np.ndarray):
    """Loads small costs from pickles of earlier releases. Calling it returns a plain array.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> ot.CostArray(np.zeros((1, 1)), np.array([[1.0], [2.0]]), "sqeuclidean")
    array([[1., 4.]])
    """

    __module__ = "dchungarian.pot"

    def __new__(cls, x1: np.ndarray, x2: np.ndarray, metric: str, steps: tuple = ()) -> Any:
        return Formula(x1, x2, metric, steps).dense()


def _as_step(name: str, cost: Any, others: tuple) -> Step | None:
    """Return the step, if a ufunc only scales `cost` or raises it to a power."""
    if name in ("sqrt", "square") or (name == "multiply" and others[0] is cost):
        return "sqrt" if name == "sqrt" else "square", None
    if name not in ("multiply", "divide", "power"):
        return None
    value = others[0][()] if type(others[0]) is np.ndarray and others[0].ndim == 0 else others[0]
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return (name, value) if is_number and is_factor(value) else None


class LazyCost(Lazy, NDArrayOperatorsMixin):
    """A large cost matrix from `dist`, stored as the points that define it.

    Scaling, powers, transposes, copies, `max`, `min`, `sum`, `mean` and `numpy.median` need no
    n x m array. Any other use converts it permanently to the dense matrix, as `numpy.asarray` does.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> M = ot.dist(np.arange(100_001.0)[:, None])
    >>> np.sqrt(M).max()
    np.float64(100000.0)
    >>> M / M.max()
    LazyCost(shape=(100001, 100001), dtype=float64, metric='sqeuclidean')
    """

    __module__ = "dchungarian.pot"
    _matrix: np.ndarray
    _spent = 0

    def __init__(
        self, x1: np.ndarray, x2: np.ndarray, metric: str, steps: tuple = (), fortran: bool = False
    ) -> None:
        self._held = Formula(x1, x2, metric, steps, fortran)
        # If the matrix does not fit in memory, its slices are copies and would miss in-place edits.
        self._slices = weakref.WeakValueDictionary[int, np.ndarray]()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass `isinstance(M, numpy.ndarray)`, by which POT and scripts recognise a matrix."""
        return np.ndarray

    def _become(self, matrix: np.ndarray) -> np.ndarray:
        self._held, self._matrix = None, matrix
        return matrix

    def _entries(self) -> np.ndarray:
        if self._held:
            self._make_dense()
        return self._matrix

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'LazyCost' object has no attribute {name!r}. {_ADVICE}")
        if name == "resize":  # NumPy counts references to tell whether that is safe.
            raise ValueError(f"A lazy cost cannot be resized. {_ADVICE}")
        if self._held and name in ("shape", "ndim", "size", "dtype", "itemsize", "nbytes"):
            entry = np.empty((), self._held.like.dtype)
            return getattr(np.broadcast_to(entry, self._held.shape), name)
        return self._view("T") if self._held and name == "T" else getattr(self._entries(), name)

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self if name[0] == "_" else self._entries(), name, value)

    def transpose(self, *axes: Any) -> Any:
        """Return the transpose, as `numpy.ndarray.transpose` does."""
        return self._entries().transpose(*axes) if axes else self.T

    def copy(self, order: Any = "C") -> Any:
        """Return a matrix that can be edited independently of this one."""
        if (formula := self._held) and order in ("C", "K"):
            return LazyCost(*replace(formula, fortran=formula.fortran and order == "K").recipe)
        return self._entries().copy(order)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        """Return a copy of another dtype, which stays lazy for float32 and float64."""
        if self._held and np.dtype(dtype) in (np.float32, np.float64) and not (args or kwargs):
            return LazyCost(*self._held.then(("astype", np.dtype(dtype).name)).recipe)
        return self._entries().astype(dtype, *args, **kwargs)

    def _reduce(self, name: str, /, *args: Any, **kwargs: Any) -> Any:
        """Use the formula to reduce the whole matrix, and the dense entries otherwise."""
        idle = {"axis": None, "out": None, "keepdims": False}
        are_idle = all(key in idle and value is idle[key] for key, value in kwargs.items())
        whole = are_idle and all(arg is None for arg in args)
        if whole and self._held:
            return self.dtype.type(_REDUCTIONS[name](self._held))
        return getattr(np, name)(self._entries(), *args, **kwargs)

    max, min = partialmethod(_reduce, "max"), partialmethod(_reduce, "min")
    sum, mean = partialmethod(_reduce, "sum"), partialmethod(_reduce, "mean")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._entries(), dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        cost, *others = inputs[::-1] if ufunc is np.multiply and inputs[-1] is self else inputs
        if method == "__call__" and cost is self and self._held:
            step = _as_step(ufunc.__name__, self, tuple(others))
            if step and not kwargs:
                return LazyCost(*self._held.then(step).recipe)
            if step and kwargs.keys() == {"out"} and kwargs["out"][0] is self:
                if any(member._slices for member in self._root()._family()):
                    raise ValueError(
                        "Slices of this cost are in use, and would not follow a change in place. "
                        f"Write M = M / c rather than M /= c. Where there is room, {_ADVICE}"
                    )
                self._step_in_place(step, ("astype", self.dtype.name))
                return self
        if ufunc in _OPERATORS and not kwargs and issparse(inputs[-1]):
            return _OPERATORS[ufunc](*densify(inputs))  # An array leaves these to SciPy.
        result = getattr(ufunc, method)(*densify(inputs), **densify(kwargs))
        return kwargs["out"][0] if len(kwargs.get("out", ())) == 1 else result

    def __array_function__(self, func: Callable, types: Any, args: tuple, kwargs: dict) -> Any:
        if args and args[0] is self:
            if func in (np.max, np.amax, np.min, np.amin, np.sum, np.mean, np.median):
                return self._reduce(func.__name__.removeprefix("a"), *args[1:], **kwargs)
            if len(args) == 1 and not kwargs:
                if func in (np.shape, np.ndim, np.size):
                    return getattr(self, func.__name__)
                if func in (np.transpose, np.copy):
                    return self.T if func is np.transpose else self.copy("K")
        # The undispatched function also copes with a cost in a container that `densify` skips.
        return getattr(func, "_implementation", func)(*densify(args), **densify(kwargs))

    def __getitem__(self, key: Any) -> Any:
        if not (formula := self._held):
            return self._matrix[key]
        shape = formula.shape
        count = np.empty(shape, dtype=[])[key].size
        if count > 4 * BLOCK_ENTRIES:
            return self._entries()[key]
        grid = np.indices(shape, sparse=True)
        rows, cols = (np.broadcast_to(axis, shape)[key] for axis in grid)
        is_view = np.may_share_memory(rows, grid[0])
        self._spent += _CALL_COST + _ENTRY_COST * count
        is_overdue = self._spent > max(self.size, BLOCK_ENTRIES)
        if (is_view or is_overdue) and has_room(shape, self.itemsize):
            return self._entries()[key]
        values = formula.at(np.ravel(rows), np.ravel(cols))
        if is_view:
            values.flags.writeable = False
            self._slices[id(values)] = values
        return values.reshape(np.shape(rows))[()]

    def __setitem__(self, key: Any, value: Any) -> None:
        matrix, value = self._entries(), densify(value)
        # NumPy shuffles a non-ndarray with M[i], M[j] = M[j], M[i], which would lose rows.
        is_own = isinstance(value, np.ndarray) and np.shares_memory(matrix, value)
        if type(key) is int and is_own and not np.shares_memory(matrix[key], value):
            raise TypeError(f"A lazy cost cannot shuffle or move its own rows. {_ADVICE}")
        matrix[key] = value

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Any:
        return iter(self._entries())

    def __contains__(self, value: Any) -> bool:
        return value in self._entries()

    def __bool__(self) -> bool:
        return bool(np.broadcast_to(False, self.shape) if self.size > 1 else self._entries())

    def __dlpack__(self, **kwargs: Any) -> Any:
        return self._entries().__dlpack__(**kwargs)

    def __dlpack_device__(self) -> Any:
        return np.empty(0).__dlpack_device__()

    def __copy__(self) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, protocol: Any) -> Any:
        formula = self._held
        return (LazyCost, formula.recipe) if formula else self._matrix.__reduce_ex__(protocol)

    def __repr__(self) -> str:
        if formula := self._held:
            return f"LazyCost(shape={self.shape}, dtype={self.dtype}, metric={formula.metric!r})"
        return repr(self._matrix)
