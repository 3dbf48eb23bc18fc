"""A cost whose entries are stored, and the choice between that and a formula."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from .._core.costs.matrix import MatrixCost
from .._core.pricing.matrix.sparse import matrix_of_arcs, stored_triples
from .._core.problem.cost import Cost
from .._input.arrays import entries_of, is_tensor
from .._input.options import MAX_P
from ._lazy.backends import cast, is_floating, to_numpy
from ._lazy.family import Lazy
from ._lazy.formula import Formula


class Stored(NamedTuple):
    """A matrix of the caller's backend (`like`), and its numbers for the solver (`entries`).

    A dense matrix shares its memory with the entries.
    """

    like: Any
    entries: Any

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return self.entries.shape

    @property
    def tensors(self) -> list[Any]:
        """The tensors that the entries depend on, as for a formula."""
        return [self.like] if is_tensor(self.like) else []

    def for_solver(self, a: np.ndarray | None, b: np.ndarray | None) -> tuple[Cost, float]:
        """Return the solver's cost, and the factor that turns it into these entries."""
        return MatrixCost(entries_of(self.entries)), 1.0

    def at(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        """Return the entries `(rows[k], cols[k])` of a tensor, with their gradients."""
        if not self.like.is_sparse:
            return self.like[rows, cols]
        keys = np.ravel_multi_index(to_numpy(self.like.indices()), self.shape)  # In order.
        return self.like.values()[keys.searchsorted(np.ravel_multi_index((rows, cols), self.shape))]


# Both keep the caller's own arrays, for dtypes and gradients. The solver sees only `for_solver`.
PotCost = Formula | Stored


def is_sparse(cost: PotCost) -> bool:
    """Tell whether the caller's matrix is sparse. POT then returns a sparse plan."""
    return cost.like.is_sparse if is_tensor(cost.like) else issparse(cost.like)


def as_cost(matrix: Any, *weights: Any) -> PotCost:
    """Return a cost in the form our solvers take. A list becomes a tensor if the weights are."""
    if type(matrix) is not np.ndarray:
        if isinstance(matrix, Lazy):
            formula = matrix._formula()
            if formula and 1 <= formula.power_law()[0] <= MAX_P:
                return formula
            matrix = matrix._entries()
        if isinstance(matrix, list) and (tensors := list(filter(is_tensor, weights))):
            matrix = cast(matrix, tensors[0] if is_floating(tensors[0]) else tensors[0].double())
        elif not is_tensor(matrix) and not issparse(matrix):
            matrix = np.asarray(matrix)
    if matrix.ndim != 2:
        advice = " That is a batch: loop over it, or use dchungarian.pot.solve_batch."
        batch = advice if matrix.ndim > 2 else ""
        raise ValueError(f"The cost M must have shape (n, m), not {tuple(matrix.shape)}.{batch}")
    if type(matrix) is np.ndarray:
        return Stored(matrix, matrix)
    if not is_tensor(matrix):
        matrix = stored_triples(matrix)
        return Stored(matrix, matrix_of_arcs(matrix.data, (matrix.row, matrix.col), matrix.shape))
    if str(matrix.layout) == "torch.strided":
        return Stored(matrix, to_numpy(matrix))
    matrix = matrix.to_sparse_coo().coalesce()
    arcs = to_numpy(matrix.values()), to_numpy(matrix.indices()), tuple(matrix.shape)
    return Stored(matrix, matrix_of_arcs(*arcs))
