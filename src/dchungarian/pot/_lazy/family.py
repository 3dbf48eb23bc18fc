"""What the array and tensor forms of a lazy cost share."""

import math
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

from .._log import logger
from .formula import Geometry, Step


class Lazy:
    """A matrix stored as a formula until its entries are needed, and dense from then on.

    The two forms never exist together, so they cannot disagree. A matrix and its views ("T", and
    for tensors "detach") form a family: in-place steps and conversion to dense apply to them all.
    """

    _geometry: Geometry | None = None
    _parent: "Lazy | None" = None
    _kind = ""
    _views: Sequence[weakref.ref] = ()

    @classmethod
    def _of(cls, geometry: Geometry) -> Any:
        """Return a matrix of this backend that has no entries yet."""
        return cls(*geometry.recipe)

    def _become(self, matrix: Any) -> Any:
        """Replace the formula by `matrix`, and return the object that now holds the entries."""
        raise NotImplementedError

    def _entries(self) -> Any:
        """Return the dense array or tensor, converting this matrix permanently if needed."""
        raise NotImplementedError

    def _formula(self) -> Geometry | None:
        """Return the formula, for a use that bypasses the entries, or None if already dense."""
        return self._geometry

    def _view(self, kind: str) -> Any:
        assert self._geometry
        geometry = self._geometry.transpose() if kind == "T" else self._geometry.detach()
        view = self._of(geometry)
        view._parent, view._kind = self, kind
        self._views = [*(ref for ref in self._views if ref() is not None), weakref.ref(view)]
        return view

    def _root(self) -> Any:
        return self if self._parent is None else self._parent._root()

    def _family(self) -> Iterator[Any]:
        """Yield this matrix and its living views, each after its parent."""
        yield self
        for ref in self._views:
            if (view := ref()) is not None:
                yield from view._family()

    def _step_in_place(self, *steps: Step) -> None:
        for member in self._root()._family():
            member._geometry = member._geometry.then(*steps)

    def _make_dense(self) -> None:
        family = [(member, member._parent, member._kind) for member in self._root()._family()]
        geometry = family[0][0]._geometry
        logger.debug("dist: making the %d x %d cost dense", *geometry.shape)
        matrix, made = geometry.dense(), dict[int, Any]()
        for member, _, _ in family:
            member._parent, member._views = None, ()
        for member, parent, kind in family:
            if parent is not None:
                matrix = made[id(parent)].T if kind == "T" else made[id(parent)].detach()
            made[id(member)] = member._become(matrix)


def is_factor(value: Any) -> bool:
    """Tell whether `value` is positive and finite. NaN passes, for the solver to report."""
    return not (value <= 0 or value == math.inf)


def densify(value: Any) -> Any:
    """Replace lazy costs by their entries, also in containers; other objects are not copied."""
    if isinstance(value, Lazy):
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
