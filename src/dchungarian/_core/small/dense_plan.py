"""A small matrix, solved straight into a dense plan."""

import numpy as np

from ..runtime.jit import Floats, allocating_kernel, signed
from .entries import solve_entries


@allocating_kernel
def solve_into(
    values: Floats, a: Floats, b: Floats, limit: int, plan: Floats, u: Floats, v: Floats
) -> float:
    """Fill a plan of zeros and the potentials, and return the cost; or NaN, and change nothing.

    The `values` are the matrix in C order. Handing the arcs to Python, and spreading them there,
    would take as long as solving 8 rows does.
    """
    strides = signed(0), plan.shape[1], signed(1)
    found = solve_entries(values, strides, plan.shape, a, b, 0.0, np.nan, limit)
    cost, rows, columns, masses, of_rows, of_columns, _, has_idle = found
    if has_idle or np.isnan(cost):
        return np.nan
    for arc in range(rows.size):
        plan[rows[arc], columns[arc]] = masses[arc]
    for row in range(u.size):
        u[row] = of_rows[row]
    for column in range(v.size):
        v[column] = of_columns[column]
    return cost
