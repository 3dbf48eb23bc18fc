"""The cost matrices that `dist` returns for NumPy points."""

import math
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.sparse import issparse

from dchungarian.pot._cost import Cost, Store, densify
from dchungarian.pot._geometry import BLOCK_ENTRIES, Geometry, Step
from dchungarian.pot._memory import has_room

_PRECISE = (np.float32, np.float64)


def _is_positive(value: Any) -> bool:
    """Tell a positive real scalar. NaN passes, so that the solver names the point it came from."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    return isinstance(value, int | float | np.integer | np.floating) and not value <= 0


def _as_step(ufunc: np.ufunc, inputs: tuple, kwargs: dict) -> tuple[Any, tuple[Step, ...]] | None:
    """Return the cost and the steps, if this call only scales it or raises it to a power."""
    name = ufunc.__name__
    cost: Any = inputs[0]
    value: Any = inputs[1] if len(inputs) == 2 else None
    if name == "multiply" and isinstance(value, Cost):
        cost, value = value, cost
    in_place = kwargs.keys() == {"out"} and kwargs["out"][0] is cost
    if not isinstance(cost, LazyCost | CostArray) or (kwargs and not in_place):
        return None
    if name in ("multiply", "divide", "power") and _is_positive(value):
        value = value[()] if isinstance(value, np.ndarray) else value
    elif name == "multiply" and value is cost:
        name, value = "square", None
    elif name not in ("sqrt", "square"):
        return None
    rounding = (("astype", cost.dtype.name),) if in_place else ()
    return cost, ((name, value), *rounding)


def _apply_dense(ufunc: np.ufunc, method: str, inputs: tuple, kwargs: dict) -> Any:
    """Run a ufunc on the entries; like NumPy, return the `out` object that was passed."""
    result = getattr(ufunc, method)(*densify(inputs), **densify(kwargs))
    return kwargs["out"][0] if len(kwargs.get("out", ())) == 1 else result


class CostArray(Cost, np.ndarray):
    """A small cost matrix from `dist`: a true array that also remembers its points.

    Compiled code such as `torch.from_numpy` takes only true arrays, and up to 2**20 entries the
    memory does not matter. The solver uses the points as long as the entries follow from them.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> M = ot.dist(np.array([[0.0], [2.0]]))
    >>> isinstance(M, ot.CostArray), M.tolist()
    (True, [[0.0, 4.0], [4.0, 0.0]])
    """

    __module__ = "dchungarian.pot"
    _geometry: Geometry | None

    def __new__(cls, x1: np.ndarray, x2: np.ndarray, metric: str, steps: tuple = ()) -> Self:
        geometry = Geometry(x1, x2, metric, steps)
        self = geometry.dense().view(cls)
        self._geometry = geometry
        return self

    def __array_finalize__(self, parent: Any) -> None:
        # A guess that is right for copies and transposes; `_unedited` checks it before any use.
        self._geometry = getattr(parent, "_geometry", None)

    def _entries(self) -> np.ndarray:
        return self.view(np.ndarray)

    def _guess(self) -> Geometry | None:
        """Return the inherited formula, unless a cast has changed more than the last digits."""
        geometry = self._geometry
        if geometry is None or self.ndim != 2:
            return None
        if self.dtype == geometry.like.dtype:
            return geometry
        return geometry.then(("astype", self.dtype.name)) if self.dtype in _PRECISE else None

    def _unedited(self) -> Geometry | None:
        geometry = self._guess()
        if geometry is None:
            return None
        if geometry.matches(self._entries()):
            return geometry
        return geometry.transpose() if geometry.matches(self._entries().T) else None

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        result = _apply_dense(ufunc, method, inputs, kwargs)
        found = _as_step(ufunc, inputs, kwargs) if method == "__call__" else None
        if found and (geometry := self._guess()):
            result = result if kwargs else result.view(CostArray)
            result._geometry = geometry.then(*found[1])
        return result

    def __getitem__(self, key: Any) -> Any:
        return self._entries()[key]

    def __reduce_ex__(self, protocol: Any) -> Any:
        geometry = self._unedited()
        return (CostArray, geometry.recipe) if geometry else self._entries().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self._entries())


class LazyCost(Cost, NDArrayOperatorsMixin):
    """A large cost matrix from `dist`, held as its points.

    Scaling, powers, transposes, copies, `max`, `min`, `sum`, `mean` and `numpy.median` need no
    n x m array. Anything else makes the dense matrix once and acts on that.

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
    ndim = 2

    def __init__(self, x1: np.ndarray, x2: np.ndarray, metric: str, steps: tuple = ()) -> None:
        self._store = Store(Geometry(x1, x2, metric, steps))
        self._transposed = False

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass `isinstance(M, numpy.ndarray)`, by which POT and scripts recognise a matrix."""
        return np.ndarray

    def _entries(self) -> np.ndarray:
        matrix = self._store.entries()
        return matrix.T if self._transposed else matrix

    def _unedited(self) -> Geometry | None:
        geometry = self._store.unedited()
        return geometry.transpose() if geometry and self._transposed else geometry

    def _formula_only(self) -> Geometry | None:
        """Return the formula if no dense matrix exists yet."""
        return self._unedited() if self._store.matrix is None else None

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns."""
        return self._store.geometry.shape[:: -1 if self._transposed else 1]

    @property
    def dtype(self) -> np.dtype:
        """The dtype of the entries."""
        return self._store.geometry.like.dtype

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def itemsize(self) -> int:
        """The bytes of one entry."""
        return self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        """The bytes that the dense matrix takes."""
        return self.size * self.itemsize

    @property
    def T(self) -> "LazyCost":
        """The transpose, which shares its entries with this matrix."""
        view = object.__new__(LazyCost)
        view._store, view._transposed = self._store, not self._transposed
        return view

    def transpose(self, *axes: Any) -> Any:
        """Return the transpose, as `numpy.ndarray.transpose` does."""
        return self._entries().transpose(*axes) if axes else self.T

    def copy(self, order: Any = "C") -> Any:
        """Return a matrix that can be edited apart from this one."""
        geometry = self._unedited() if order in ("C", "K") else None
        return LazyCost(*geometry.recipe) if geometry else self._entries().copy(order)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        """Return a copy of another dtype, which stays lazy for float32 and float64."""
        lazy = np.dtype(dtype) in _PRECISE and not args and not kwargs
        if lazy and (geometry := self._unedited()):
            return LazyCost(*geometry.then(("astype", np.dtype(dtype).name)).recipe)
        return self._entries().astype(dtype, *args, **kwargs)

    def _reduce(self, name: str, formula: Callable, args: tuple, kwargs: dict) -> Any:
        """Reduce the whole matrix from its formula, or along an axis from its entries."""
        whole = all(option is None or option is False for option in (*args, *kwargs.values()))
        if whole and (geometry := self._formula_only()):
            return self.dtype.type(formula(geometry))
        return getattr(np, name)(self._entries(), *args, **kwargs)

    def max(self, *args: Any, **kwargs: Any) -> Any:
        """Return the largest entry, as `numpy.ndarray.max` does."""
        return self._reduce("max", lambda cost: cost.extreme(largest=True), args, kwargs)

    def min(self, *args: Any, **kwargs: Any) -> Any:
        """Return the smallest entry, as `numpy.ndarray.min` does."""
        return self._reduce("min", lambda cost: cost.extreme(largest=False), args, kwargs)

    def sum(self, *args: Any, **kwargs: Any) -> Any:
        """Return the sum of the entries, as `numpy.ndarray.sum` does."""
        return self._reduce("sum", Geometry.total, args, kwargs)

    def mean(self, *args: Any, **kwargs: Any) -> Any:
        """Return the mean entry, as `numpy.ndarray.mean` does."""
        return self._reduce("mean", lambda cost: cost.total() / self.size, args, kwargs)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._entries(), dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        found = _as_step(ufunc, inputs, kwargs) if method == "__call__" else None
        if found and kwargs:
            if self._store.matrix is not None:
                _apply_dense(ufunc, method, inputs, kwargs)
            self._store.geometry = self._store.geometry.then(*found[1])
            return self
        if found and (geometry := self._unedited()):
            return LazyCost(*geometry.then(*found[1]).recipe)
        if ufunc in _OPERATORS and not kwargs and issparse(inputs[-1]):
            return _OPERATORS[ufunc](*densify(inputs))  # An array leaves these to SciPy.
        return _apply_dense(ufunc, method, inputs, kwargs)

    def __array_function__(self, func: Callable, types: Any, args: tuple, kwargs: dict) -> Any:
        if args and args[0] is self:
            if func in _REDUCTIONS:
                return getattr(self, _REDUCTIONS[func])(*args[1:], **kwargs)
            if func is np.median:
                return self._reduce("median", Geometry.median, args[1:], kwargs)
            if func in _UNARY and len(args) == 1 and not kwargs:
                return _UNARY[func](self)
        # The undispatched function also copes with a cost in a container that `densify` skips.
        return getattr(func, "_implementation", func)(*densify(args), **densify(kwargs))

    def __getitem__(self, key: Any) -> Any:
        key = densify(key)
        geometry = self._formula_only()
        if not geometry or np.empty(self.shape, dtype=[])[key].size > 4 * BLOCK_ENTRIES:
            return self._entries()[key]
        grid = np.indices(self.shape, sparse=True)
        rows, cols = (np.broadcast_to(axis, self.shape)[key] for axis in grid)
        is_view = np.may_share_memory(rows, grid[0])
        if is_view and has_room(self.shape, self.itemsize):
            return self._entries()[key]
        values = geometry.at(np.ravel(rows), np.ravel(cols)).reshape(np.shape(rows))
        values.flags.writeable = not is_view  # A write could not reach the matrix.
        return values[()]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._entries()[densify(key)] = densify(value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'LazyCost' object has no attribute {name!r}")
        return getattr(self._entries(), name)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Any:
        return iter(self._entries())

    def __contains__(self, value: Any) -> bool:
        return value in self._entries()

    def __bool__(self) -> bool:
        return bool(np.broadcast_to(self[0, 0], self.shape))

    def __dlpack__(self, **kwargs: Any) -> Any:
        return self._entries().__dlpack__(**kwargs)

    def __dlpack_device__(self) -> Any:
        return self._store.geometry.like.__dlpack_device__()

    def __copy__(self) -> Any:
        return self.copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        geometry = self._unedited()
        return (LazyCost, geometry.recipe) if geometry else self._entries().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        if geometry := self._formula_only():
            return f"LazyCost(shape={self.shape}, dtype={self.dtype}, metric={geometry.metric!r})"
        return repr(self._entries())


_OPERATORS: dict[Callable, Callable] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.matmul: operator.matmul,
}
_REDUCTIONS: dict[Callable, str] = {
    np.max: "max",
    np.amax: "max",
    np.min: "min",
    np.amin: "min",
    np.sum: "sum",
    np.mean: "mean",
}
_UNARY: dict[Callable, Callable] = {
    np.shape: operator.attrgetter("shape"),
    np.ndim: operator.attrgetter("ndim"),
    np.size: operator.attrgetter("size"),
    np.transpose: LazyCost.transpose,
    np.copy: LazyCost.copy,
}
