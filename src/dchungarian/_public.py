"""The stable home of public names."""

from typing import TypeVar

Named = TypeVar("Named")


def public(thing: Named) -> Named:
    """Make pickles refer to `dchungarian.<name>`, so that private modules stay free to move."""
    thing.__module__ = "dchungarian"
    return thing
