"""How compiled kernels are kept on disk. A damaged cache or a full disk costs only time.

This uses Numba's private interface, which is one reason why `pyproject.toml` caps its version.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from . import shipped
from .sources import digest

# What a cache raises when a file is empty or cut short, or cannot be written. No kernel does.
_CACHE_ERRORS = EOFError, pickle.UnpicklingError, OSError


def _load(function: Any, cache: Any, signature: Any, context: Any) -> Any:
    """Load a kernel, initialising only Numba's memory manager and not its whole compiler.

    Importing the compiler is a third of the time to a first result. A cache miss still imports it.
    Code that was compiled on this machine comes before the shipped code.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    found = None
    try:
        found = cache._load_overload(signature, context) if cache.cache_path else None
    except _CACHE_ERRORS:
        with contextlib.suppress(OSError):
            cache.flush()
    return shipped.load(function, signature, context) if found is None else found


def _save(function: Any, cache: Any, signature: Any, compiled: Any) -> None:
    shipped.save(function, signature, compiled)
    if cache.cache_path:
        with contextlib.suppress(*_CACHE_ERRORS):
            cache._save_overload(signature, compiled)


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile a function on first use, and cache it on disk if some folder is writable.

    Numba's cache notices neither an edit to a callee in another file nor bounds checking, so both
    go into the name under which the function is stored.
    """
    checked = "_checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
    function.__qualname__ += f"_{digest(Path(function.__code__.co_filename))}{checked}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable.
        compiled = numba.njit(**options)(function)
    if compiled is function:  # The JIT is off.
        return function
    compiled._cache.load_overload = functools.partial(_load, function, compiled._cache)
    compiled._cache.save_overload = functools.partial(_save, function, compiled._cache)
    return compiled
