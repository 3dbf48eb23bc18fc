"""What the array and tensor forms of a lazy cost share."""

import math
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

from .._log import logger
from .formula import Formula, Step


class Lazy:
    """A matrix stored as a formula until its entries are needed, and dense from then on.

    The two forms never exist together, so they cannot disagree. A matrix and its views ("T", and
    for tensors "detach") form a family: in-place steps and conversion to dense apply to them all.
    """

    _held: Formula | None = None
    _parent: "Lazy | None" = None
    _kind = ""
    _views: Sequence[weakref.ref] = ()

    @classmethod
    def _of(cls, formula: Formula) -> Any:
        """Return a matrix of this backend that has no entries yet."""
        return cls(*formula.recipe)

    def _become(self, matrix: Any) -> Any:
        """Replace the formula by `matrix`, and return the object that now holds the entries."""
        raise NotImplementedError

    def _entries(self) -> Any:
        """Return the dense array or tensor, converting this matrix permanently if needed."""
        raise NotImplementedError

    def _formula(self) -> Formula | None:
        """Return the formula, for a use that bypasses the entries, or None if already dense."""
        return self._held

    def _view(self, kind: str) -> Any:
        assert self._held
        formula = self._held.transpose() if kind == "T" else self._held.detach()
        view = self._of(formula)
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
            member._held = member._held.then(*steps)

    def _make_dense(self) -> None:
        family = [(member, member._parent, member._kind) for member in self._root()._family()]
        formula = family[0][0]._held
        logger.debug("dist: making the %d x %d cost dense", *formula.shape)
        matrix, made = formula.dense(), dict[int, Any]()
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
