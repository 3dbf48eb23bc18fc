"""Conversion between NumPy and PyTorch. POT's backends do this too, but several times slower."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.arrays import is_tensor
from . import arrays


def distances_for(points: Any) -> Any:
    """Return the distance module for these points: `arrays`, or `tensors` (imports PyTorch)."""
    if not is_tensor(points):
        return arrays
    from . import tensors

    return tensors


def untraced(function: Callable) -> Callable:
    """Keep `torch.compile` out of a function: it would rewrite NumPy's calls, and Numba itself."""
    hidden: list[Callable] = []

    def call(*args: Any, **kwargs: Any) -> Any:
        if not hidden and "torch._dynamo" in sys.modules:
            hidden.append(sys.modules["torch"].compiler.disable(function))
        return (hidden[0] if hidden else function)(*args, **kwargs)

    return call


def is_floating(array: Any) -> bool:
    return array.is_floating_point() if is_tensor(array) else array.dtype.kind == "f"


def to_numpy(values: Any) -> Any:
    """Convert a tensor to NumPy, sharing memory if possible. Return anything else unchanged."""
    if not is_tensor(values):
        return values
    narrow = values.itemsize < 4 and values.is_floating_point()
    return (values.float() if narrow else values).numpy(force=True)


def as_float64(values: Any) -> np.ndarray:
    """Return the numbers of an array, a tensor or a list as a float64 array."""
    return np.asarray(to_numpy(values), dtype=np.float64)


def cast(values: Any, like: Any) -> Any:
    """Give values the backend, dtype and device of `like`."""
    if is_tensor(like):
        return sys.modules["torch"].as_tensor(values, dtype=like.dtype, device=like.device)
    return np.asarray(values, like.dtype)
