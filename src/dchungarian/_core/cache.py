"""How compiled kernels are kept on disk, and loaded from there."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# `_load_lightly` reaches into Numba's cache, whose source was read up to this release.
_NEWEST_KNOWN = (0, 68)


@functools.cache
def _digest(path: Path) -> str:
    """Hash a module together with every sibling module that it imports, however indirectly."""
    if not path.is_file():
        return ""
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"^from \.(\w+) import", source, flags=re.MULTILINE)
    parts = [source, *(_digest(path.with_name(f"{name}.py")) for name in imported)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]


def _load_lightly(cache: Any, signature: Any, context: Any) -> Any:
    """Load a kernel with Numba's memory manager alone, and not the whole of its compiler.

    Importing the rest is a third of the time to a first result. On a miss, the compiler does that.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile a function on first use, and cache it on disk if some folder is writable.

    Numba's cache notices neither an edit to a callee in another file nor bounds checking, so both
    go into the name under which the function is stored.
    """
    checked = "_checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}{checked}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
    if hasattr(compiled, "_cache") and numba.version_info.short <= _NEWEST_KNOWN:
        compiled._cache.load_overload = functools.partial(_load_lightly, compiled._cache)
    return compiled
