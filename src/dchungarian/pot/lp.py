"""POT's `ot.lp`, with the exact solvers and the free-support barycenter on our solver."""

from typing import Any

import numpy as np
import ot

from .._core.batch.barycentre import steps_from
from .._core.batch.packed import pack
from .._core.batch.pulls import on_threads
from .._core.runtime.jit import Floats
from .._core.runtime.run import Run
from .._input.arrays import require_finite
from .._input.labels import Columns
from .._input.options import check_jobs
from ._checks import is_uniform
from ._dist import cost_between
from ._emd import emd as emd
from ._emd import emd2 as emd2
from ._emd import emd2_lazy as emd2_lazy
from ._exact import checked_sides, solve_exact
from ._forward import FOREIGN_ARRAYS, mirror, pass_on, signed_as
from ._labels import in_order_of_columns, in_order_of_rows
from ._lazy.backends import as_float64, cast
from ._lazy.formula import Formula
from ._points import as_clouds, in_one_dtype

__getattr__, __dir__ = mirror(ot.lp)
__path__: list[str] = []  # `ot.lp` is a package, so its submodules can be imported from here.
_NAME = "free_support_barycenter"


def _checked(points: Any, cloud: Any, b: Any, mass: Any) -> tuple[Floats, Floats, Floats | None]:
    """Check one cloud. Returns the masses of the moving points, its points, and their masses."""
    source, (target,) = checked_sides(_NAME, Formula(points, cloud, "sqeuclidean"), b, mass)
    own = np.ones(len(points)) if source.values is None else as_float64(source.values)
    values = as_float64(cloud)
    weights = None if target.values is None else as_float64(target.values)
    if weights is not None:
        values, weights = values[weights > 0], weights[weights > 0]
    require_finite(values, "a cloud of measures_locations")
    return own, values, weights


def _moved(
    problems: list[tuple[Any, Any]], b: Any, masses: Any, shares: Any, options: dict[str, Any]
) -> tuple[Any, list[Any]]:
    """Take the steps. Returns the points, and the sum of their squared moves in each step."""
    checked = [_checked(*pair, b, mass) for pair, mass in zip(problems, masses, strict=True)]
    require_finite(before := as_float64(problems[0][0]), "X_init")
    like = sum(cloud[:0, 0] * share for (_, cloud), share in zip(problems, shares, strict=True))
    clouds, factors = pack([part[1:] for part in checked]), np.array(list(map(as_float64, shares)))
    moves: list[Any] = []
    with Run(check_jobs(ot.utils.check_number_threads(options["numThreads"]))) as run:
        for points, _ in steps_from(before, checked[0][0], clouds, factors, on_threads(run)):
            moves.append(cast(move := ((points - before) ** 2).sum(), like))
            if options["verbose"]:
                print(f"round {len(moves)}: the squared moves sum to {move:g}")
            if not move > options["stopThr"] or len(moves) >= options["numItermax"]:
                break
            before = points
    if not getattr(like, "requires_grad", False):
        return cast(points, like), moves
    # As in POT, gradients pass through the last step's means, so that step is taken again.
    moved: Any = 0
    for (_, cloud), mass, share in zip(problems, masses, shares, strict=True):
        cost = cost_between(cast(before, cloud), cloud, "sqeuclidean")
        solution = solve_exact(_NAME, cost, b, mass, log=False)
        moved = moved + share * solution._replace(like=cloud).plan().average(cloud)
    return moved, moves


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
    pairs = [as_clouds(points, cloud) for cloud in clouds]
    if any(pair is None for pair in pairs):
        return pass_on(ot.lp.free_support_barycenter, FOREIGN_ARRAYS, **options)
    moves: list[Any] = []
    if options["numItermax"] > 0:
        problems = [in_one_dtype(*pair) for pair in pairs if pair is not None]
        points, moves = _moved(problems, b, masses, shares, options)
    return (points, {"displacement_square_norms": moves}) if options["log"] else points
