"""POT's `ot.lp`, with the exact solvers and the free-support barycenter on our solver."""

from typing import Any

import numpy as np
import ot

from . import _forward
from ._checks import is_uniform
from ._dist import UNCOVERED, geometry_of_points
from ._emd import emd as emd
from ._emd import emd2 as emd2
from ._emd import emd2_lazy as emd2_lazy
from ._exact import solve_exact
from ._geometry import as_float64

__getattr__, __dir__ = _forward.mirror(ot.lp)
__path__: list[str] = []  # `ot.lp` is a package, so its submodules can be imported from here.


def free_support_barycenter(
    measures_locations: Any,
    measures_weights: Any,
    X_init: Any,
    b: Any = None,
    weights: Any = None,
    numItermax: int = 100,
    stopThr: float = 1e-07,
    verbose: bool = False,
    log: bool | None = None,
    numThreads: Any = 1,
) -> Any:
    """Move k points to a local minimum of their weighted squared W_2 distances to several clouds.

    Each round sends every point to the mean of the places where the optimal plans take its mass.

    Parameters
    ----------
    measures_locations : list of N arrays or tensors of shapes (n_i, d)
        The clouds.
    measures_weights : list of N arrays or tensors of shapes (n_i,)
        Their masses, each with the total of `b`.
    X_init : array or tensor of shape (k, d)
        Where the points start.
    b : array or tensor of shape (k,), optional
        Their positive masses; 1 / k by default.
    weights : array or tensor of shape (N,), optional
        The share of each cloud; 1 / N by default.
    numItermax : int, default 100
        The most rounds.
    stopThr : float, default 1e-7
        Stop when the squared moves of a round sum to no more than this.
    verbose : bool, default False
        Print that sum in each round.
    log : bool, optional
        Also return a dict with those sums under "displacement_square_norms".
    numThreads : int or "max", default 1
        Threads.

    Returns
    -------
    X : array or tensor of shape (k, d)
    log : dict
        Only with `log=True`.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> clouds = [np.array([[0.0], [2.0]]), np.array([[4.0], [8.0]])]
    >>> ot.lp.free_support_barycenter(clouds, [ot.unif(2)] * 2, np.array([[0.0], [1.0]]))
    array([[2.],
           [5.]])
    """
    arguments = dict(locals())
    count = len(measures_locations)
    if weights is None:
        weights = [1 / count for _ in range(count)]
    if not 0 < count == len(measures_weights) == len(weights):
        raise ValueError(
            "measures_locations, measures_weights and weights must have one entry for each of "
            f"at least one cloud, not {count}, {len(measures_weights)} and {len(weights)}."
        )
    if not is_uniform(b) and (empty := np.flatnonzero(as_float64(b) == 0)).size:
        raise ValueError(f"b[{empty[0]}] is 0, and a point with no mass has no place. Drop it.")

    points, moves = X_init, list[Any]()
    while len(moves) < numItermax and (not moves or moves[-1] > stopThr):
        moved: Any = 0
        for cloud, masses, share in zip(measures_locations, measures_weights, weights, strict=True):
            geometry = geometry_of_points(points, cloud, "sqeuclidean")
            if geometry is None:
                return _forward.pass_on(ot.lp.free_support_barycenter, UNCOVERED, **arguments)
            solution = solve_exact(
                "free_support_barycenter", geometry, b, masses, n_threads=numThreads
            )
            plan = solution.exact_plan
            plan = plan._replace(mass=geometry.nx.from_numpy(plan.mass, type_as=geometry.like))
            moved = moved + share * plan.average(geometry.y)
        moves.append(((moved - points) ** 2).sum())
        points = moved
        if verbose:
            print(f"round {len(moves)}: the squared moves sum to {as_float64(moves[-1]):g}")
    return (points, {"displacement_square_norms": moves}) if log else points
