"""A sparse transport plan, and its conversion to the formats that POT returns."""

from typing import Any, NamedTuple

import numpy as np
import ot

from .._core.problem.partners import mean_partners
from .._core.runtime.free_memory import require_room
from .._core.runtime.jit import own_layout
from .._input.arrays import is_tensor
from ._lazy.backends import as_float64, cast, to_numpy


class SparsePlan(NamedTuple):
    """`mass[k]` goes from source `rows[k]` to target `cols[k]`.

    Only `mass` is in the caller's backend. It sets the dtype and device of every output.
    Pickles hold `tuple(plan)`.
    """

    rows: np.ndarray
    cols: np.ndarray
    mass: Any
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: Any) -> "SparsePlan":
        """Build a plan from a sparse matrix's stored entries, or a dense one's nonzeros."""
        nx, shape = ot.backend.get_backend(matrix), (matrix.shape[0], matrix.shape[1])
        if nx.issparse(matrix):
            rows, cols, mass, _ = nx.sparse_coo_data(matrix)
            return cls(rows, cols, cast(mass, matrix), shape)
        rows, cols = np.nonzero(to_numpy(matrix))
        return cls(rows, cols, matrix[rows, cols], shape)

    @property
    def nx(self) -> Any:
        return ot.backend.get_backend(self.mass)

    def transpose(self) -> "SparsePlan":
        return SparsePlan(self.cols, self.rows, self.mass, self.shape[::-1])

    def dense(self, way_out: str) -> Any:
        """Return the n x m matrix, or raise MemoryError with `way_out` as advice."""
        require_room(self.shape, self.mass.itemsize, "transport plan", way_out)
        mass = to_numpy(self.mass)
        matrix = np.zeros(self.shape, mass.dtype)
        matrix[self.rows, self.cols] = mass
        return cast(matrix, self.mass)

    def sparse(self) -> Any:
        """Return a COO array or tensor, as POT's sparse solvers do."""
        rows, cols = self.nx.from_numpy(self.rows.astype(np.int64), self.cols.astype(np.int64))
        return self.nx.coo_matrix(self.mass, rows, cols, shape=self.shape, type_as=self.mass)

    def row_sums(self) -> Any:
        """Return the mass that leaves each source."""
        return cast(np.bincount(self.rows, as_float64(self.mass), self.shape[0]), self.mass)

    def average(self, values: Any) -> Any:
        """Return each source's mean of `values`, weighted by its flows; 0 if it has none.

        `values` has a row for each target. For tensors, gradients flow back to `values`.
        """
        mass, like = as_float64(self.mass), (self.mass[:0] * 1.0) * values[:0, 0]
        if not is_tensor(values):
            rows, columns = np.array([self.rows, self.cols], np.intp)
            targets, mass = own_layout(as_float64(values)), own_layout(mass)
            return cast(mean_partners(rows, columns, mass, targets, self.shape[0]), like)
        sums = np.bincount(self.rows, mass, self.shape[0])[self.rows]
        shares = np.divide(mass, sums, out=np.zeros_like(mass), where=sums != 0)
        wide = like if like.itemsize >= 4 else like.float()  # Half precision loses sums.
        parts = cast(shares, wide)[:, None] * cast(values, wide)[self.cols]
        rows = wide.new_tensor(self.rows, dtype=wide.long().dtype)
        return cast(wide.new_zeros(self.shape[0], values.shape[1]).index_add(0, rows, parts), like)
