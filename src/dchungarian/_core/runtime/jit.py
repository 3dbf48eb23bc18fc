"""How kernels are compiled.

Kernels are compiled on first use and release the GIL. Except for an `allocating_kernel`, they run
without Numba's memory manager: they cannot allocate and never count references, so callers pass
them every array that they need.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from . import notice  # noqa: F401 (it listens to the compiler)
from .cache import cached

Floats = NDArray[np.float64]
Integers = np.ndarray
# Casts. Numba checks each signed index for a negative value, so hot loops use unsigned ones.
unsigned: Callable[[Any], int] = np.uintp  # type: ignore[assignment]
unsigned32: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
signed: Callable[[Any], int] = np.intp  # type: ignore[assignment]
# Numba compiles a function again for each constant that it is called with, unless that is cast.
flag: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]
Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Numba's private options save compile time and reference counts.
_ALLOCATING = {**_PUBLIC, "no_cfunc_wrapper": True, "_nrt": True}
_OPTIONS = {**_ALLOCATING, "_nrt": False}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True}
INLINED: Any = {**_INNER_OPTIONS, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cached(function, _OPTIONS)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes its own arrays, and leaves its hot loops to other kernels."""
    return cached(function, _ALLOCATING)


def part_of_kernel(function: Function) -> Function:
    """Paste a function into the one allocating kernel that calls it, to compile them only once."""
    return numba.njit(**_ALLOCATING, inline="always")(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(**INLINED)(function)


def shared(function: Function) -> Function:
    """Let kernels inline a function that stays plain Python for everyone else."""
    return register_jitable(**INLINED)(function)


def own_layout(array: np.ndarray) -> np.ndarray:
    """Return an array in the one layout that kernels are compiled for, copying only if needed."""
    return array if array.flags.carray else np.array(array, order="C")
