"""A cost matrix as a formula: two clouds, a metric, and the steps applied to its entries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.costs.many_axes import point_cost
from ..._core.geometry.metrics import METRICS, ground_of
from ..._core.problem.cost import Cost
from ..._core.runtime.free_memory import require_room
from ..._input.arrays import is_tensor
from ..._input.spaces import placed
from . import arrays
from .backends import as_float64, distances_for

# ("multiply" | "divide" | "power", positive number), ("sqrt" | "square", None) or
# ("astype", dtype name). Each keeps the order of the entries. Pickles hold these names.
Step = tuple[str, Any]

# The name of a formula -> the solver's metric, and the power of it that the name stands for.
FORMULAS = {name: (metric.name, p) for metric in METRICS for name, p in metric.formulas}
# Up to this many entries (32 MB in float64) a dense matrix is cheap, and solving on it takes only a
# few times as long as solving on the points. That ratio grows with the size.
PLAIN_ENTRIES = 2**22
# A block of 8 MB is large enough to hide the Python loop around it.
BLOCK_ENTRIES = 2**20
# A root followed by its inverse, such as (M ** (1 / 49)) ** 49, may miss a whole power by this.
_POWER_ROUNDING = 1e-14
_FIXED_EXPONENTS = {"sqrt": 0.5, "square": 2.0}
# With autograd, this many n x m matrices are kept in memory, plus two for each step.
_HELD_BY_AUTOGRAD = 6
_WAY_OUT = (
    "Only exact transport on an unedited cost, scaled or raised to a power from 1 to 64, works "
    "without it; for anything else use fewer points."
)


@dataclass(frozen=True, eq=False)
class Formula:
    """The entries `steps(metric(x[i], y[j]))`; stored in column-major order if `fortran`.

    `x` and `y` are NumPy arrays or PyTorch tensors of one floating dtype, which nothing modifies.
    """

    x: Any
    y: Any
    metric: str
    steps: tuple[Step, ...] = ()
    fortran: bool = False

    @cached_property
    def like(self) -> Any:
        """An empty array with the dtype and device of the entries."""
        empty = self.finish(self.x[:0, 0])
        return empty.detach() if is_tensor(empty) else empty

    @cached_property
    def plain(self) -> "Formula":
        """The same formula in NumPy and float64, with no rounding between steps."""
        steps = tuple(
            (name, None if value is None else float(as_float64(value)))
            for name, value in self.steps
            if name != "astype"
        )
        return Formula(as_float64(self.x), as_float64(self.y), self.metric, steps)

    @property
    def shape(self) -> tuple[int, int]:
        return self.x.shape[0], self.y.shape[0]

    @property
    def is_large(self) -> bool:
        """Whether the matrix is large enough to be kept lazy."""
        return len(self.x) * len(self.y) > PLAIN_ENTRIES

    @property
    def recipe(self) -> tuple[Any, ...]:
        """The plain values that a pickle holds."""
        return self.x, self.y, self.metric, self.steps, self.fortran

    @property
    def tensors(self) -> list[Any]:
        """The tensors that the entries depend on: points, factors and exponents."""
        return list(filter(is_tensor, (self.x, self.y, *(value for _, value in self.steps))))

    def map(self, change: Callable[[Any], Any]) -> "Formula":
        """Return the formula with `change` applied to its points, and to tensors in its steps."""
        steps = tuple((name, change(v) if is_tensor(v) else v) for name, v in self.steps)
        x = change(self.x)
        return replace(self, x=x, y=x if self.y is self.x else change(self.y), steps=steps)

    def copy(self) -> "Formula":
        """Return the formula with its own copy of the points, so that it is safe to store."""
        return self.map(lambda x: x.clone() if is_tensor(x) else np.array(x, order="C"))

    def detach(self) -> "Formula":
        """Return the same formula, detached from the autograd graph."""
        return self.map(lambda tensor: tensor.detach()) if is_tensor(self.x) else self

    def then(self, *steps: Step) -> "Formula":
        return replace(self, steps=self.steps + steps)

    def transpose(self) -> "Formula":
        """Return the formula with the clouds swapped."""
        return replace(self, x=self.y, y=self.x, fortran=not self.fortran and min(self.shape) > 1)

    def power_law(self) -> tuple[float, float]:
        """Return `(p, s)` such that an entry is `2**s * distance**p`."""
        p, log_scale = FORMULAS[self.metric][1], 0.0
        for name, value in self.plain.steps:
            if name in ("multiply", "divide"):
                log_scale += np.log2(value) if name == "multiply" else -np.log2(value)
            else:
                exponent = _FIXED_EXPONENTS[name] if value is None else value
                p, log_scale = p * exponent, log_scale * exponent
        return (float(round(p)) if min(p % 1, -p % 1) < _POWER_ROUNDING else p), log_scale

    def finish(self, values: Any) -> Any:
        """Apply the steps to distances, each as it would act on the dense matrix."""
        if is_tensor(values):
            import torch

            from .tensors import power
        for name, value in self.steps:
            if name in ("multiply", "divide"):
                values = values * value if name == "multiply" else values / value
            elif is_tensor(values) and name == "astype":
                values = values.to(getattr(torch, value))
            elif is_tensor(values):
                values = power(values, _FIXED_EXPONENTS.get(name, value))
            elif name == "astype":
                values = values.astype(value)
            else:
                values = np.power(values, value) if name == "power" else getattr(np, name)(values)
        return values

    def at(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        """Return the entries `(rows[k], cols[k])`; for tensors, with their gradients."""
        if is_tensor(self.x):
            paired = distances_for(self.x).paired
            return self.finish(paired(self.metric, self.x[rows], self.y[cols]))
        x, y, values = self.plain.x, self.plain.y, np.empty(len(rows), self.x.dtype)
        size = max(1, BLOCK_ENTRIES // x.shape[1])
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            values[part] = arrays.paired(self.metric, x[rows[part]], y[cols[part]])
        return self.finish(values)

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield a NumPy formula's entries in memory order, a few rows or columns at a time."""
        x, y = (self.plain.y, self.plain.x) if self.fortran else (self.plain.x, self.plain.y)
        # At least d rows keep the matrix product efficient, and take no more memory than `y`.
        size = max(BLOCK_ENTRIES // len(y), x.shape[1])
        for start in range(0, len(x), size):
            rows = slice(start, start + size)
            block = arrays.all_pairs(self.metric, x[rows], y)
            yield rows, self.finish(block.astype(self.x.dtype, copy=False))

    def dense(self) -> Any:
        """Return all the entries, or raise MemoryError."""
        if is_tensor(self.x):
            return self._dense_tensor()
        require_room(self.shape, self.like.itemsize, "cost matrix", _WAY_OUT)
        matrix = np.empty(self.shape, self.like.dtype, "F" if self.fortran else "C")
        for lines, block in self.blocks():
            (matrix.T if self.fortran else matrix)[lines] = block
        if self.x is self.y and self.x.shape[1] >= arrays.PRODUCT_DIM:
            np.maximum(matrix, matrix.T, out=matrix)
        return matrix

    def _dense_tensor(self) -> Any:
        import torch

        from .tensors import all_pairs

        tracked = any(tensor.requires_grad for tensor in self.tensors)
        held = _HELD_BY_AUTOGRAD + 2 * len(self.steps) if tracked else 2
        require_room(self.shape, held * self.like.itemsize, "cost tensor", _WAY_OUT)
        # The matrix is kept, so it needs its graph even if its first reader does not.
        with torch.inference_mode(False), torch.enable_grad():
            if self.fortran:
                return self.finish(all_pairs(self.metric, self.y, self.x).T.clone())
            return self.finish(all_pairs(self.metric, self.x, self.y))

    def non_finite(self) -> list[np.ndarray]:
        """Return for each cloud the rows that hold NaN or infinity."""
        clouds = self.plain.x, self.plain.y
        return [np.flatnonzero(~np.isfinite(points).all(axis=1)) for points in clouds]

    @cached_property
    def _solver_form(self) -> tuple[Cost, float, list[np.ndarray]]:
        """The cost between the points, its factor, and the rows that had to be made finite."""
        (p, log_scale), metric = self.power_law(), FORMULAS[self.metric][0]
        if not np.isfinite(log_scale):
            raise ValueError("The cost was multiplied or divided by NaN.")
        ground, clouds, bad_rows = ground_of(metric, p), [], self.non_finite()
        # Moving most of the factor into the points is exact, and keeps the duals from overflowing.
        shift = round(log_scale / p) if ground.space.has_straight_paths else 0
        for points, bad, name in zip((self.plain.x, self.plain.y), bad_rows, "ab", strict=True):
            if bad.size:  # Any other point can stand in for one that has no mass.
                first_finite = points[np.isfinite(points).all(axis=1).argmax()]
                stand_in = np.nan_to_num(first_finite, posinf=0, neginf=0)
                points = points.copy()
                points[bad] = stand_in
            clouds.append(placed(np.ldexp(points, shift) if shift else points, name, ground))
        return point_cost(ground, *clouds), 2 ** (log_scale - shift * p), bad_rows

    def for_solver(self, a: np.ndarray | None, b: np.ndarray | None) -> tuple[Cost, float]:
        """Return the solver's cost, and the factor that turns it into these entries."""
        cost, factor, bad_rows = self._solver_form
        for side, bad, masses in zip(("source", "target"), bad_rows, (a, b), strict=True):
            if (heavy := bad if masses is None else bad[masses[bad] > 0]).size:
                raise ValueError(
                    f"Row {heavy[0]} of the {side} points has a NaN or infinite coordinate. "
                    "Drop or fill such rows."
                )
        return cost, factor
