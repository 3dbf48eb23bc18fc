"""The cost matrix that `dist` returns for small NumPy clouds, and how ufuncs act on a cost."""

from typing import Any, Self

import numpy as np

from ._cost import Cost, densify
from ._geometry import Geometry, Step

# Casts to these dtypes change only the last digits, so the points still stand for the entries.
PRECISE = (np.float32, np.float64)


def _is_positive(value: Any) -> bool:
    """Tell a positive real scalar. NaN passes, so that the solver names the point it came from."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    return isinstance(value, int | float | np.integer | np.floating) and not value <= 0


def as_step(ufunc: np.ufunc, inputs: tuple, kwargs: dict) -> tuple[Any, tuple[Step, ...]] | None:
    """Return the cost and the steps, if this call only scales it or raises it to a power."""
    name = ufunc.__name__
    cost: Any = inputs[0]
    value: Any = inputs[1] if len(inputs) == 2 else None
    if name == "multiply" and isinstance(value, Cost):
        cost, value = value, cost
    in_place = kwargs.keys() == {"out"} and kwargs["out"][0] is cost
    if not isinstance(cost, Cost) or not isinstance(cost, np.ndarray) or (kwargs and not in_place):
        return None
    if name in ("multiply", "divide", "power") and _is_positive(value):
        value = value[()] if isinstance(value, np.ndarray) else value
    elif name == "multiply" and value is cost:
        name, value = "square", None
    elif name not in ("sqrt", "square"):
        return None
    rounding = (("astype", cost.dtype.name),) if in_place else ()
    return cost, ((name, value), *rounding)


def apply_dense(ufunc: np.ufunc, method: str, inputs: tuple, kwargs: dict) -> Any:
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
        return geometry.then(("astype", self.dtype.name)) if self.dtype in PRECISE else None

    def _unedited(self) -> Geometry | None:
        geometry = self._guess()
        if geometry is None:
            return None
        if geometry.matches(self._entries()):
            return geometry
        return geometry.transpose() if geometry.matches(self._entries().T) else None

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        result = apply_dense(ufunc, method, inputs, kwargs)
        found = as_step(ufunc, inputs, kwargs) if method == "__call__" else None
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
