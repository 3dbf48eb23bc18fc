"""Putting our solver inside POT: everywhere by `patch_pot`, or for one call by `inside_pot`.

POT's module binds its three compiled functions by name, and looks them up at each call. While
anyone needs it, each name holds a switch. Otherwise POT is exactly as it was imported.
"""

import inspect
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
import ot

from . import _entry_points
from ._lazy.backends import untraced
from ._log import logger

# The parameters that each compiled function must have.
_KNOWN = {
    "emd_c": "a b M max_iter numThreads alpha_init beta_init",
    "emd_c_sparse": "a b edge_sources edge_targets edge_costs max_iter alpha_init beta_init",
    "emd_c_lazy": "a b coords_a coords_b metric max_iter alpha_init beta_init",
}
_GRADIENT_NOISE = 2.0**-48
_IS_INSIDE = ContextVar("is_inside", default=False)


@cache
def _originals() -> dict[str, Callable[..., Any]]:
    """Return POT's compiled functions, or nothing if they are not those that we know."""
    with suppress(AttributeError, TypeError, ValueError):
        found = {name: getattr(ot.lp._network_simplex, name) for name in _KNOWN}
        if all(" ".join(inspect.signature(found[x]).parameters) == _KNOWN[x] for x in found):
            return found
    return {}


@cache
def _switch(name: str) -> Callable[..., Any]:
    theirs, ours = _originals()[name], untraced(getattr(_entry_points, name))

    def solve(*args: Any, **kwargs: Any) -> Any:
        if (_STATE.is_patched or _IS_INSIDE.get()) and not kwargs:
            try:
                if args[0].ndim != 1 or args[1].ndim != 1:  # POT has checked only their lengths.
                    raise ValueError("the weights are not 1-D")
                result = ours(*args)
            except _entry_points.REFUSALS as refusal:
                logger.debug("%s: passed to POT (%s)", name, refusal)
            else:
                if logger.isEnabledFor(logging.DEBUG):
                    logger.debug("%s: solved by dchungarian (%d x %d)", name, *map(len, args[:2]))
                return result
        return theirs(*args, **kwargs)

    return solve


_THEIR_SEARCH = ot.gromov._partial.solve_partial_gromov_linesearch


def _line_search(G: Any, step: Any, loss: Any, slope: Any, *rest: Any, **options: Any) -> Any:
    """Take no step of partial Gromov-Wasserstein that gains only the rounding of the gradient.

    POT's loop ends when its loss repeats. Its solver overlooks such gains, but ours finds them.
    A loss of exactly zero would never count as repeated, so it becomes that rounding error.
    """
    found = _THEIR_SEARCH(G, step, loss, slope, *rest, **options)
    if _STATE.is_patched or _IS_INSIDE.get():
        noise = _GRADIENT_NOISE * np.abs(slope).max() * np.abs(G).sum()
        return (0.0, found[1], loss or noise, slope) if abs(found[2] - loss) <= noise else found
    return found


class _Users:
    """Who needs the switches: the patch, and the `calls` of `inside_pot` that are under way."""

    def __init__(self) -> None:
        self.is_patched, self._calls, self._lock = False, 0, threading.Lock()

    def change(self, calls: int = 0, is_patched: bool | None = None) -> bool:
        """Count calls, or set the patch. Returns whether POT was patched before."""
        with self._lock:
            before, was_needed = self.is_patched, self.is_patched or self._calls > 0
            self.is_patched = before if is_patched is None else is_patched
            self._calls += calls
            if (is_needed := self.is_patched or self._calls > 0) != was_needed:
                for name, original in _originals().items():
                    setattr(ot.lp._network_simplex, name, _switch(name) if is_needed else original)
                search = _line_search if is_needed else _THEIR_SEARCH
                ot.gromov._partial.solve_partial_gromov_linesearch = search
        return before


_STATE = _Users()


def inside_pot(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Call a function, with our solver behind POT for this thread only."""
    _STATE.change(calls=1)
    token = _IS_INSIDE.set(True)
    try:
        return function(*args, **kwargs)
    finally:
        _IS_INSIDE.reset(token)
        _STATE.change(calls=-1)


def set_patched(is_patched: bool) -> bool:
    """Put our solver behind POT for all threads, or take it away. Returns the state before."""
    if is_patched and not _originals():
        raise RuntimeError(
            f"POT {ot.__version__} does not have the compiled solvers that dchungarian knows, so "
            "it was left as it is; upgrade dchungarian, or use `import dchungarian.pot as ot`"
        )
    return _STATE.change(is_patched=is_patched)
