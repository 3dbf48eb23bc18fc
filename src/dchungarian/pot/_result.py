"""POT's `OTResult` over a sparse plan."""

from typing import Any

import ot
from scipy.sparse import csr_matrix, issparse

from ._plan import SparsePlan


class SparseOTResult(ot.utils.OTResult):
    """The `OTResult` of `solve` and `solve_sample`: `plan` is made dense only when it is read.

    `sparse_plan`, the marginals, the potentials and the value take linear memory.

    Examples
    --------
    >>> import dchungarian.pot as ot
    >>> result = ot.solve_sample([[0.0], [5.0]], [[7.0], [2.0]])
    >>> result.value, result.sparse_plan.nnz, result.marginal_a
    (4.0, 2, array([0.5, 0.5]))
    """

    __module__ = "dchungarian.pot"
    _plan: Any

    def __init__(
        self,
        flow: tuple,
        value: Any,
        potentials: tuple | None,
        lazy: bool = False,
        log: Any = None,
        linear: Any = None,
    ) -> None:
        self._flow, self._lazy = SparsePlan(*flow), lazy
        super().__init__(
            potentials=potentials,
            value=value,
            value_linear=value if linear is None else linear,
            log=log,
            backend=self._flow.nx,
            status="Converged",
        )

    def _current(self) -> SparsePlan:
        """Return the flows, from `plan` if that has been read, as the user may have edited it."""
        return self._flow if self._plan is None else SparsePlan.of(self._plan)

    @property
    def plan(self) -> Any:
        """The dense plan, made on first use."""
        if self._plan is None:
            self._plan = self._flow.dense("Read sparse_plan instead.")
        return self._plan

    @property
    def sparse_plan(self) -> Any:
        """The plan as a CSR matrix; COO for tensors and, as in POT, after `lazy=True`."""
        plan = self._current().sparse()
        return csr_matrix(plan) if issparse(plan) and not self._lazy else plan

    @property
    def marginal_a(self) -> Any:
        """The row sums of the plan."""
        return self._current().row_sums()

    @property
    def marginal_b(self) -> Any:
        """The column sums of the plan."""
        return self._current().transpose().row_sums()

    @property
    def marginals(self) -> tuple[Any, Any]:
        """The row sums and the column sums of the plan."""
        return self.marginal_a, self.marginal_b

    def __reduce__(self) -> Any:
        state = tuple(self._current()), self._value, self._potentials, self._lazy, self._log
        linear = () if self._value_linear is self._value else (self._value_linear,)
        is_sparse = self._plan is not None and self._flow.nx.issparse(self._plan)
        return SparseOTResult, state + linear, {"_plan": self._plan} if is_sparse else None
