"""The driver on a stored matrix, as `dchungarian.pot` calls it."""

import numpy as np

from dchungarian._core.costs.matrix import MatrixCost
from dchungarian._core.driver.optimum import Options, move_all
from dchungarian._input.arrays import entries_of
from dchungarian._input.weights import residue_of


def solve_matrix(costs, a, b, n_jobs=1):
    residue = max(residue_of(None if side is None else np.asarray(side)) for side in (a, b))
    a, b = (None if side is None else np.asarray(side, float) for side in (a, b))
    found = move_all(MatrixCost(entries_of(costs)), a, b, Options(n_jobs, residue=residue))
    total = 1.0 if a is None else a.sum()
    return found._replace(cost=found.cost / total, masses=found.masses / total)
