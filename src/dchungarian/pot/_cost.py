"""What the array and tensor forms of a cost matrix share."""

import logging
from dataclasses import dataclass
from typing import Any

from ._geometry import Geometry

logger = logging.getLogger("dchungarian.pot")


class Cost:
    """A matrix that remembers the points it came from."""

    def _unedited(self) -> Geometry | None:
        """Return the formula, or None if the entries no longer follow it."""
        raise NotImplementedError

    def _entries(self) -> Any:
        """Return the plain array or tensor. Writing to it edits this matrix."""
        raise NotImplementedError

    def _graph(self) -> Any:
        """Return the dense tensor if gradients must pass through one, else None."""
        return None


@dataclass
class Store:
    """The state that a lazy matrix shares with its transposes.

    Once `matrix` exists it is the truth. Views of it can be written to behind our back, so
    edits are not tracked: they are found by comparing with the formula when that is wanted.
    """

    geometry: Geometry
    matrix: Any = None
    node: Any = None  # For a tensor, the autograd node that the formula gave `matrix`.

    def entries(self) -> Any:
        """Return the dense matrix, made on first use."""
        if self.matrix is None:
            logger.debug("dist: making the %d x %d cost dense", *self.geometry.shape)
            self.matrix = self.geometry.dense()
            self.node = getattr(self.matrix, "grad_fn", None)
        return self.matrix

    def unedited(self) -> Geometry | None:
        """Return the formula, or None if the entries no longer follow it."""
        intact = self.matrix is None or self.geometry.matches(self.matrix)
        return self.geometry if intact else None


def densify(value: Any) -> Any:
    """Replace costs by their entries, also in containers; all else keeps its identity."""
    if isinstance(value, Cost):
        return value._entries()
    if type(value) in (list, tuple):
        items = [densify(item) for item in value]
        if any(new is not old for new, old in zip(items, value, strict=True)):
            return type(value)(items)
    elif type(value) is dict:
        named = {key: densify(item) for key, item in value.items()}
        if any(named[key] is not item for key, item in value.items()):
            return named
    return value
