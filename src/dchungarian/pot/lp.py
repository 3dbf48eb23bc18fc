"""POT's `ot.lp`, with the exact solvers and the free-support barycenter on our solver."""

from typing import Any

import numpy as np
import ot

from .._input.labels import Columns
from ._checks import is_uniform
from ._dist import cost_between
from ._emd import emd as emd
from ._emd import emd2 as emd2
from ._emd import emd2_lazy as emd2_lazy
from ._exact import solve_exact
from ._forward import FOREIGN_ARRAYS, mirror, pass_on, signed_as
from ._labels import in_order_of_columns, in_order_of_rows
from ._lazy.backends import as_float64
from ._points import as_clouds, in_one_dtype

__getattr__, __dir__ = mirror(ot.lp)
__path__: list[str] = []  # `ot.lp` is a package, so its submodules can be imported from here.


@signed_as(ot.lp.free_support_barycenter)
def free_support_barycenter(**options: Any) -> Any:
    """Move k points to a local minimum of their weighted squared W_2 distances to several clouds.

    Each iteration moves every point to the weighted mean of its targets in the optimal plans.

    The parameters and the result are those of `ot.lp.free_support_barycenter`.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> clouds = [np.array([[0.0], [2.0]]), np.array([[4.0], [8.0]])]
    >>> ot.lp.free_support_barycenter(clouds, [ot.unif(2)] * 2, np.array([[0.0], [1.0]]))
    array([[2.],
           [5.]])
    """
    clouds, masses = options["measures_locations"], options["measures_weights"]
    points, b, shares = options["X_init"], options["b"], options["weights"]
    shares = [1 / len(clouds) for _ in clouds] if shares is None else shares
    if not 0 < len(clouds) == len(masses) == len(shares):
        raise ValueError(
            "measures_locations, measures_weights and weights must have one entry for each of "
            f"at least one cloud, not {len(clouds)}, {len(masses)} and {len(shares)}."
        )
    if not is_uniform(b) and (empty := np.flatnonzero(as_float64(b) == 0)).size:
        raise ValueError(f"b[{empty[0]}] is 0, and a point with no mass has no place. Drop it.")

    known, b = Columns(), in_order_of_rows(b, points, "b")
    masses = [
        in_order_of_rows(*pair, "measures_weights") for pair in zip(masses, clouds, strict=True)
    ]
    points = in_order_of_columns(points, known, "X_init")
    clouds = [in_order_of_columns(cloud, known, "measures_locations") for cloud in clouds]
    moves, settings = list[Any](), {"log": False, "n_threads": options["numThreads"]}
    while len(moves) < options["numItermax"] and (not moves or moves[-1] > options["stopThr"]):
        moved: Any = 0
        for cloud, mass, share in zip(clouds, masses, shares, strict=True):
            if (pair := as_clouds(points, cloud)) is None:
                return pass_on(ot.lp.free_support_barycenter, FOREIGN_ARRAYS, **options)
            points, cloud = in_one_dtype(*pair)
            cost = cost_between(points, cloud, "sqeuclidean")
            solution = solve_exact("free_support_barycenter", cost, b, mass, **settings)
            moved = moved + share * solution._replace(like=cloud).plan().average(cloud)
        moves.append(((moved - points) ** 2).sum())
        points = moved
        if options["verbose"]:
            print(f"round {len(moves)}: the squared moves sum to {as_float64(moves[-1]):g}")
    return (points, {"displacement_square_norms": moves}) if options["log"] else points
