"""Exact masses for a problem in which only a share of each side moves.

The sides need no common total, since dummy nodes take up the difference. What must be exact is the
mass that moves, however small it is next to the rest.
"""

import math
from fractions import Fraction

import numpy as np

from ..runtime.jit import Floats, Integers
from .limbs import from_floats, group_sums
from .masses import RESIDUE, WHOLE, limbs_needed, shares_of

# A share within rounding of a fraction with at most this denominator stands for that fraction.
_DENOMINATOR = 1 << 24
# No node can send more than the total mass that moves. Capping its mass at this multiple of that
# changes no optimum, and keeps a tiny moving share from being lost to rounding.
_MOST_USEFUL = 2.0

Masses = tuple[Integers, Integers, Integers]


def _are_counts(weights: Floats) -> bool:
    return bool(weights.max() < 2.0**53 / weights.size and (weights == np.rint(weights)).all())


def _whole(weights: tuple[Floats, Floats], shares: tuple[float, float]) -> Masses | None:
    """Scale counts so that the moving mass is an integer too, or return None if none fits."""
    moving = []
    for counts, share in zip(weights, shares, strict=True):
        fraction = Fraction(share).limit_denominator(_DENOMINATOR)
        if not _are_counts(counts) or abs(fraction - share) > RESIDUE * share:
            return None
        moving.append(fraction * int(counts.sum()))
    moved = math.lcm(*(part.numerator for part in moving))
    if moved > WHOLE / 2 * min(shares):
        return None
    a, b = (
        np.minimum(counts.astype(np.int64) * int(moved / part), int(_MOST_USEFUL) * moved)[:, None]
        for counts, part in zip(weights, moving, strict=True)
    )
    return a, b, np.array([[moved]])


def _as_limbs(*parts: Floats) -> list[Integers]:
    """Turn arrays of positive floats into masses in one unit, with room to add them all twice."""
    values = np.concatenate(parts)
    values = np.ldexp(values, -math.frexp(values.max())[1])
    values = np.maximum(np.ldexp(values, -math.frexp(values.sum())[1]), math.ulp(0.0))
    masses = from_floats(values * (WHOLE / 2), limbs_needed(values.min(), values.size))
    return np.split(masses, np.cumsum([part.size for part in parts[:-1]]))


def _rounded(weights: tuple[Floats, Floats], shares: tuple[float, float]) -> Masses:
    """Round any weights, and lower the mass that moves by a rounding residue.

    If nearby points hold exactly the requested share, rounding then forces no flow to far ones.
    """
    with np.errstate(over="ignore"):
        sides = [shares_of(side) / share for side, share in zip(weights, shares, strict=True)]
    useful = (np.minimum(side, _MOST_USEFUL) for side in sides)
    a, b, moved = _as_limbs(*useful, np.array([1.0 - RESIDUE]))
    return a, b, moved


def partial_masses(weights: tuple[Floats, Floats], shares: tuple[float, float]) -> Masses:
    """Return the masses of both sides, and the moving mass: `shares[side]` of each one's total."""
    return _whole(weights, shares) or _rounded(weights, shares)


def unscaled_masses(a: Floats, b: Floats) -> tuple[Integers, Integers]:
    """Return masses proportional to the weights, with one factor for both sides."""
    if _are_counts(a) and _are_counts(b):
        return a.astype(np.int64)[:, None], b.astype(np.int64)[:, None]
    a_masses, b_masses = _as_limbs(a, b)
    return a_masses, b_masses


def total_of(masses: Integers) -> Integers:
    """Return the sum of some masses, as one row."""
    return group_sums(masses, np.zeros(len(masses), np.intp), 1)
