"""The switch that puts our solver behind POT. It imports POT only when it is called."""

from contextlib import AbstractContextManager

from .._results.pickles import public


class _Patched(AbstractContextManager[None]):
    """Restores the state from before a `patch_pot`, if that call began a block."""

    def __init__(self, was_patched: bool) -> None:
        self._was_patched = was_patched

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        if not self._was_patched:
            unpatch_pot()

    def __repr__(self) -> str:
        return "<POT is patched>"


@public
def patch_pot() -> AbstractContextManager[None]:
    """Make every exact solve inside POT run on this library's solver, in all threads.

    This reaches calls whose import you cannot change: Gromov-Wasserstein, barycentres, and other
    libraries that use POT. It does not matter whether they imported POT before or after. There is
    then no iteration cap. A problem that this library refuses, such as one with NaN or with no
    feasible plan, goes to POT's own solver. Patching twice is harmless.

    Returns
    -------
    context manager
        It can be ignored. In a ``with`` statement, it restores the earlier state at the end.

    Raises
    ------
    RuntimeError
        If the installed POT's internals are unknown. Nothing is changed then.

    See Also
    --------
    unpatch_pot : Undo it.

    Examples
    --------
    >>> import ot
    >>> from dchungarian import patch_pot
    >>> with patch_pot():
    ...     ot.emd2([], [], ot.dist(ot.unif(4)[:, None], ot.unif(2)[:, None]), numItermax=1)
    0.0625
    """
    from ..pot._patch import set_patched

    return _Patched(set_patched(True))


@public
def unpatch_pot() -> None:
    """Give POT its own solver back. If it is not patched, nothing happens.

    Examples
    --------
    >>> from dchungarian import patch_pot, unpatch_pot
    >>> patch_pot()
    <POT is patched>
    >>> unpatch_pot()
    """
    from ..pot._patch import set_patched

    set_patched(False)
