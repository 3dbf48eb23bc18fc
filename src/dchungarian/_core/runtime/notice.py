"""Telling an interactive user why the first call takes so long."""

import sys

from numba.core import event

_NOTICE = (
    "dchungarian: compiling the solver, which takes some seconds. The result is cached for later "
    "runs; `python -m dchungarian` compiles all of it ahead."
)


def is_watched() -> bool:
    """Tell whether standard error goes to a terminal or a notebook."""
    stream = sys.stderr
    if stream is None or getattr(stream, "closed", False):
        return False
    is_notebook = type(stream).__module__.startswith("ipykernel")
    return is_notebook or (hasattr(stream, "isatty") and stream.isatty())


class CompileNotice(event.Listener):
    """Prints once, when Numba begins to compile a kernel of ours that was not in the cache."""

    is_due = True

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self.is_due and module.startswith("dchungarian."):
            self.is_due = False
            if is_watched():
                print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        """Do nothing."""


NOTICE = CompileNotice()
event.register("numba:compile", NOTICE)
