"""How kernels are compiled and cached.

Kernels are compiled on first use, release the GIL and run without Numba's memory manager: they
cannot allocate and never count references, so callers hand them every array that they need.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = np.ndarray
# Casts. Numba tests a signed subscript for wrap-around, so hot loops make theirs unsigned.
unsigned: Callable[[Any], int] = np.uintp  # type: ignore[assignment]
unsigned32: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
signed: Callable[[Any], int] = np.intp  # type: ignore[assignment]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True}


@functools.cache
def _digest(path: Path) -> str:
    """Hash a module together with every sibling module that it imports, however indirectly."""
    if not path.is_file():
        return ""
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"^from \.(\w+) import", source, flags=re.MULTILINE)
    parts = [source, *(_digest(path.with_name(f"{name}.py")) for name in imported)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Compile a function, and cache it on disk if some folder is writable.

    Numba's cache notices neither an edit to a callee in another file nor bounds checking, so both
    go into the name under which the function is stored.
    """
    checked = "_checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}{checked}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function, _OPTIONS)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes its own arrays, and leaves its hot loops to other kernels."""
    return _cached(function, {**_OPTIONS, "_nrt": True})


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)
