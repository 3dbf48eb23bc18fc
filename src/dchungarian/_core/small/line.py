"""Sorted points with one coordinate, for which no matrix is needed."""

import math

from ..arithmetic.limbs import to_float
from ..arithmetic.two_sum import add_exactly
from ..geometry.ground import power
from ..geometry.scale import has_underflowed
from ..problem.types import Plan
from ..runtime.jit import Floats, allocating_kernel
from ..runtime.simd import first_lane, repeat
from ..solvers.north_west import north_west
from .solve import ABOVE_RESIDUE
from .weighted import paired_masses


@allocating_kernel
def along_line(
    p: float, a: Floats, a_weights: Floats, b: Floats, b_weights: Floats, exponent: int
) -> tuple[Plan, float, bool]:
    """Return the monotone plan, its scaled cost, and whether that cost can be trusted."""
    a_mass, b_mass, are_exact = paired_masses(a_weights, b_weights)
    plan, factor = north_west(a_mass, b_mass), math.ldexp(1.0, exponent)
    mass = mass_error = total = error = highest = 0.0
    for arc in range(plan.a.size):
        length = abs(a[plan.a[arc], 0] * factor - b[plan.b[arc], 0] * factor)
        cost, flow = first_lane(power(repeat(length), p)), to_float(plan.flow, arc)
        total, error = add_exactly(total, error, cost * flow)
        (mass, mass_error), highest = add_exactly(mass, mass_error, flow), max(highest, cost)
    total /= mass
    is_clear = total >= (0.0 if are_exact else ABOVE_RESIDUE * highest)
    return plan, total, is_clear and not has_underflowed(p, total)
