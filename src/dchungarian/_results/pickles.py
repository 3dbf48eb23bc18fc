"""Pickle compatibility: a stable module path for public names, and format version checks."""

from typing import TypeVar

Named = TypeVar("Named")


def public(thing: Named) -> Named:
    """Make pickles refer to `dchungarian.<name>`, so that private modules stay free to move."""
    thing.__module__ = "dchungarian"
    return thing


def check_format(stored: int, known: int, name: str) -> None:
    """Refuse a pickle from a later release."""
    if stored > known:
        raise ValueError(
            f"this {name} was stored in format {stored}; upgrade dchungarian to open it"
        )
