"""Giving a tight cloud the width of the other, for the squared Euclidean cost.

Moving or scaling one cloud changes that cost only by a factor and by terms of single points, so the
plan stays. This is 1.1 to 1.8 times as fast if one cloud is four times narrower, and over 3 times
if it is a million times narrower.
"""

import math

import numpy as np

from ...costs.many_axes import point_cost
from ...problem.clouds import Clouds
from ...problem.precision import ACCURACY, total_cost
from ...problem.problem import Problem
from ...problem.types import Sides, Solution, plain_duals
from ...runtime.run import Run
from ...runtime.samples import middle_of, radii_of
from ..proof import is_proved
from . import Solve

# Widths that differ by less than 2 to this power cost no time. More would overflow.
_LEAST, _MOST = 2, 400
_ROUNDING = 2.0**-50


def _doublings(clouds: Clouds | None) -> int:
    """Return how often to double the width of b. For a it is negative, and zero is for neither."""
    if clouds is None or not clouds.ground.is_euclidean or clouds.ground.p != 2:
        return 0
    # A heavy tail sways the mean width, and a tight core the median one. Both must agree.
    of_a, of_b = map(radii_of, clouds[1:])
    widths = [(width(of_a), width(of_b)) for width in (np.mean, np.median)]
    counts = [round(math.log2(a) - math.log2(b)) if a and b else 0 for a, b in widths]
    count = min(counts, key=abs) if counts[0] * counts[1] > 0 else 0
    return count if _LEAST <= abs(count) <= _MOST else 0


def widened(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve between centred clouds of like widths, and map the potentials back."""
    clouds = problem.cost.clouds
    if not (count := _doublings(clouds)) or clouds is None:
        return solve(problem)
    middles = Sides(*map(middle_of, clouds[1:]))
    a, b, apart = clouds.a - middles.a, clouds.b - middles.b, middles.a - middles.b
    factor = Sides(*np.exp2([max(-count, 0), max(count, 0)]))
    like = solve(problem._replace(cost=point_cost(clouds.ground, a * factor.a, b * factor.b)))
    # With s for the product of the factors, |a - b + apart|² is the new cost / s and these terms.
    squares, shrink = Sides(*(np.einsum("ij,ij->i", x, x) for x in (a, b))), 2.0 ** -abs(count)
    own_a = squares.a * (1 - factor.a / factor.b) + 2 * (a @ apart)
    own_b = squares.b * (1 - factor.b / factor.a) - 2 * (b @ apart) + apart @ apart
    plan, (of_a, of_b) = like.plan, like.duals.rounded()
    duals = plain_duals(Sides(of_a * shrink - own_a, of_b * shrink + own_b))
    total = total_cost(plan, problem.cost.of_arcs(plan.a, plan.b))
    largest = squares.a.max() * factor.a + squares.b.max() * factor.b + apart @ apart
    noise = _ROUNDING * (a.shape[1] + 4) * (largest + np.abs(of_b).max() * shrink)
    is_sure = like.is_proved and noise + ACCURACY * like.cost * shrink <= ACCURACY * total
    solution = like._replace(cost=total, duals=duals, is_proved=True)
    return solution if is_sure or is_proved(problem.cost, solution, run) else solve(problem)
