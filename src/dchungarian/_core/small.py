"""Small problems in a few compiled calls, with none of the set-up that large ones need."""

import math

from .basis import Basis
from .dense import cost_matrix, match_dense, transport_dense
from .ground import Ground
from .jit import Floats, Integers, allocating_kernel
from .precision import ACCURACY
from .scale import has_underflowed, unit_exponent


@allocating_kernel
def match_small(ground: Ground, a: Floats, b: Floats) -> tuple[bool, float, int, Integers, Floats]:
    """Match two equal clouds of any scale.

    Returns whether the result is exact, its scaled cost and exponent, and what `match_dense` does.
    Its potentials are never more than the sum of the matched costs, so only underflow can spoil it.
    """
    exponent = unit_exponent(ground, a, b)
    partner, potentials, cost = match_dense(cost_matrix(ground, a, b, math.ldexp(1.0, exponent)))
    return not has_underflowed(ground, cost), cost, exponent, partner, potentials


@allocating_kernel
def matched_cost(ground: Ground, a: Floats, b: Floats) -> tuple[bool, float, int]:
    """Return what `match_small` does, without the arrays."""
    return match_small(ground, a, b)[:3]


@allocating_kernel
def transport_small(
    ground: Ground, a: Floats, b: Floats, a_mass: Integers, b_mass: Integers
) -> tuple[bool, float, int, Basis, int]:
    """Transport between two clouds of any scale, whose positive masses have one total.

    Returns whether the result is exact, its scaled cost and exponent, the basis and the pivots.
    """
    exponent = unit_exponent(ground, a, b)
    costs = cost_matrix(ground, a, b, math.ldexp(1.0, exponent))
    basis, cost, doubt, pivots = transport_dense(costs, a_mass, b_mass)
    exact = doubt <= ACCURACY * cost and not has_underflowed(ground, cost)
    return exact, cost, exponent, basis, pivots
