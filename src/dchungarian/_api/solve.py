"""`solve`: the optimal plan between two clouds, with its potentials and certificate."""

from __future__ import annotations

from typing import Never

import numpy as np
from numpy.typing import ArrayLike

from .._core.driver import solve as driver
from .._core.runtime.run import Seed
from .._input.clouds import Reader
from .._input.options import (
    MetricLike,
    check_mass,
    check_method,
    refuse_positional,
    run_for,
)
from .._input.pairs import read_problem
from .._results.pickles import public
from .._results.transport import Transport, transport_of


@public
def solve(
    a: ArrayLike,
    b: ArrayLike,
    *_not_a_cost_matrix: Never,
    p: float = 1,
    metric: MetricLike = "euclidean",
    a_weights: ArrayLike | None = None,
    b_weights: ArrayLike | None = None,
    dim: int | None = None,
    support: ArrayLike | str | None = None,
    mass: float = 1,
    method: str = "auto",
    n_jobs: int | None = None,
    random_state: Seed | np.random.RandomState = 0,
    progress: bool = False,
) -> Transport:
    """Find an optimal transport plan between two point clouds, with a proof of optimality.

    Parameters
    ----------
    a, b : array_like of shape (n, d) and (m, d)
        The clouds. They and all other arguments are as in `emd_dc`.

    Returns
    -------
    Transport
        The distance, the sparse plan, the potentials and `Transport.certify`.

    Examples
    --------
    >>> from dchungarian import solve
    >>> transport = solve([[0, 0], [1, 0]], [[1, 2], [0, 2]], p=2)
    >>> transport.distance, transport.cost
    (2.0, 4.0)
    >>> transport.assignment.tolist()
    [1, 0]
    >>> bool(transport.certify())
    True
    """
    refuse_positional(_not_a_cost_matrix)
    reader = Reader(metric, p, dim, support)
    problem = read_problem(reader, a, b, a_weights, b_weights, check_mass(mass))
    check_method(method, problem)
    with run_for(problem, n_jobs, random_state, progress) as run:
        solution = driver.solve(problem, run, method)
    return transport_of(problem, solution, run.statistics)
