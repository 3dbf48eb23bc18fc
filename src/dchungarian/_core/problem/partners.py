"""Where a plan takes each node, on average."""

import numpy as np

from ..runtime.jit import Floats, Integers, allocating_kernel


@allocating_kernel
def mean_partners(
    rows: Integers, columns: Integers, masses: Floats, values: Floats, count: int
) -> Floats:
    """Return for each of `count` rows the mean of `values` over its columns, weighted by mass.

    `values` has a row for each column of the plan. A row with no mass gets zeros.
    """
    means, totals = np.zeros((count, values.shape[1])), np.zeros(count)
    for arc in range(rows.size):
        totals[rows[arc]] += masses[arc]
    for arc in range(rows.size):
        share = masses[arc] / totals[rows[arc]] if totals[rows[arc]] else 0.0
        for axis in range(values.shape[1]):
            means[rows[arc], axis] += share * values[columns[arc], axis]
    return means
