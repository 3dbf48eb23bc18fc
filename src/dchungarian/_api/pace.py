"""Telling an interactive user that a test will take long."""

import sys
from collections.abc import Callable
from time import monotonic

from .._core.runtime.notice import is_watched

# In seconds: a test is long from _LONG on, and its pace is measured for at least _MEASURED.
_LONG, _MEASURED = 60, 2


def _in_words(seconds: float) -> str:
    for unit, size in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def pace_notice(count: int, enough: float, has_bar: bool) -> Callable[[int, int], None]:
    """Return a function to call after each split, with how many are done and how many reached.

    The test ends after `count` splits, or when `enough` have reached the observed distance. The
    clock starts after the first split, which may include compiling. A bar has its own estimate.
    """
    is_due, start = not has_bar and is_watched(), 0.0

    def note(done: int, reached: int) -> None:
        nonlocal is_due, start
        if done == 1:
            start = monotonic()
        elif is_due and (elapsed := monotonic() - start) >= _MEASURED:
            total = min(count, enough * done / reached) if reached else count
            left = (total - done) * elapsed / (done - 1)
            if left >= _MEASURED and elapsed + left > _LONG:
                is_due = False
                print(
                    f"dchungarian: this test needs about {_in_words(left)} more. stop_after=20 "
                    "ends a test early once it cannot be significant, and progress=True shows a "
                    "progress bar.",
                    file=sys.stderr,
                    flush=True,
                )

    return note
