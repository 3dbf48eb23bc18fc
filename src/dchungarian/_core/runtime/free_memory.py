"""Refuse a dense matrix that the machine cannot hold, before the system kills the process."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

# Anything done with a matrix makes another of its size, so there must be room for two.
_COPIES = 2
# Asking the system takes longer than allocating this many bytes.
_NEGLIGIBLE = 2**24
# Folder, limit, usage, and the entry of memory.stat for file cache that can be reclaimed.
_CONTROL_GROUPS = (
    ("/sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"),
    (
        "/sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_inactive_file",
    ),
)


def _field(path: Path, name: str) -> int:
    """Read the number that follows `name` in a text file."""
    words = path.read_text().split()
    return int(words[words.index(name) + 1])


def available_bytes() -> float:
    """Return the tightest known bound on free memory, including a container's limit.

    On Windows this is infinite, which is safe: Windows refuses allocations that it cannot hold.
    """
    bounds = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        bounds.append(1024 * _field(Path("/proc/meminfo"), "MemAvailable:"))
    for folder, limit, usage, cache in _CONTROL_GROUPS:
        with suppress(OSError, ValueError):
            free = int(Path(folder, limit).read_text()) - int(Path(folder, usage).read_text())
            bounds.append(free + _field(Path(folder, "memory.stat"), cache))
    return min(bounds)


def has_room(shape: tuple[int, ...], itemsize: int) -> bool:
    """Tell whether a matrix can be made and then used."""
    size = math.prod(shape) * itemsize
    return size <= _NEGLIGIBLE or _COPIES * size <= available_bytes()


def require_room(shape: tuple[int, ...], itemsize: int, what: str, way_out: str) -> None:
    """Raise MemoryError unless the matrix `what` fits. `way_out` tells the user what to do."""
    if not has_room(shape, itemsize):
        raise MemoryError(
            f"The dense {shape[0]:,} x {shape[1]:,} {what} is too large for memory: it takes "
            f"{math.prod(shape) * itemsize / 1e9:,.1f} GB, as much again is needed to use it, and "
            f"{available_bytes() / 1e9:,.1f} GB are free. {way_out}"
        )


def require_room_for_pot(x1: Any, x2: Any) -> None:
    """Raise MemoryError if the cost that POT would build between two clouds does not fit."""
    if all(getattr(x, "ndim", 0) == 2 and hasattr(x, "itemsize") for x in (x1, x2)):
        way_out = "This call goes to POT, which needs it. Use fewer points."
        require_room((len(x1), len(x2)), x1.itemsize, "cost matrix", way_out)
