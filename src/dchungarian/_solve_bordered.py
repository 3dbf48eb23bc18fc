"""Small partial problems, on a copy of the matrix with a row and a column for the dummies.

The driver's steps would take three times as long as POT does. But here the dummies' masses are
rounded, so a result counts only if that cannot show in its cost. All else gives None.
"""

import numpy as np

from ._core.driver.stored import MatrixOptimum
from ._core.runtime.jit import Floats
from ._core.solvers.dense import is_small
from ._solve_matrix import solve_matrix

# The least cost of the real arcs, as a share of what all the mass would cost on the dearest arc.
_ABOVE_RESIDUE = 2.0**-17
# Entries and prices beyond this could overflow.
_LARGEST = 2.0**200


def _bordered(matrix: np.ndarray | None) -> tuple[Floats, float, float] | None:
    """Return the entries less the lowest with a border of zeros, that lowest, and their span."""
    if matrix is None or matrix.dtype.char not in "fd":
        return None
    n, m = matrix.shape
    if not is_small(n + 1, m + 1):
        return None
    lowest, highest = float(matrix.min()), float(matrix.max())
    if not -_LARGEST < lowest < highest < _LARGEST:
        return None
    costs = np.zeros((n + 1, m + 1))
    np.subtract(matrix, lowest, out=costs[:n, :m], dtype=np.float64)
    return costs, lowest, highest - lowest


def _real_part(
    costs: Floats, a: Floats, b: Floats, lowest: float, dearest: float
) -> MatrixOptimum | None:
    """Solve, and keep the real arcs with their masses and entries. The duals are the copy's."""
    rows, columns, shares, _, u, v = solve_matrix(costs, a, b)
    real = (rows < a.size - 1) & (columns < b.size - 1)
    rows, columns, shares = rows[real], columns[real], shares[real]
    paid, total = costs[rows, columns] + lowest, a.sum()
    if shares @ np.minimum(paid - lowest, abs(paid)) <= _ABOVE_RESIDUE * dearest:
        return None
    return MatrixOptimum(rows, columns, shares * total, float(shares @ paid * total), u, v)


def small_of_mass(
    matrix: np.ndarray | None, a: Floats, b: Floats, mass: float
) -> MatrixOptimum | None:
    """Do what `move_mass` does."""
    if (bordered := _bordered(matrix)) is None:
        return None
    costs, lowest, span = bordered
    costs[-1, -1], spare = span, (max(b.sum() - mass, 0.0), max(a.sum() - mass, 0.0))
    found = _real_part(costs, np.append(a, spare[0]), np.append(b, spare[1]), lowest, span)
    return found and found._replace(u=found.u[:-1] + lowest, v=found.v[:-1])


def small_at_price(
    matrix: np.ndarray | None, a: Floats, b: Floats, price: float
) -> MatrixOptimum | None:
    """Do what `move_at_price` does. Side a pays for the mass that stays."""
    if (bordered := _bordered(matrix)) is None or not bordered[1] < price < _LARGEST:
        return None
    costs, lowest, _ = bordered
    costs[:-1, -1] = stay = price - lowest
    found = _real_part(costs, np.append(a, b.sum()), np.append(b, a.sum()), lowest, stay)
    if found is None:
        return None
    u, v = found.u[:-1] + (found.v[-1] - stay), found.v[:-1] + found.u[-1]
    return found._replace(u=np.minimum(u, 0.0), v=np.minimum(v, 0.0))
