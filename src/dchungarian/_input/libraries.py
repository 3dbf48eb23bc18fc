"""Recognises the objects of optional libraries. A caller who has one has already imported it."""

import sys
from typing import Any


def is_a(data: Any, library: str, *classes: str) -> bool:
    """Like `isinstance` for the named classes of a library, but without importing it.

    An older release may lack a class.
    """
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, x, ()) for x in classes))


def native(data: Any) -> Any:
    """Return the frame or series that a narwhals object wraps, or else `data` itself."""
    return data.to_native() if is_a(data, "narwhals", "DataFrame", "LazyFrame", "Series") else data
