"""The pivot rule for a shallow basis: block search over all candidate arcs."""

from ...problem.candidates import TOLERANCE, Candidates
from ...runtime.jit import inline, kernel, unsigned, unsigned32
from ...runtime.simd import WIDTH, below, gather, least, least_lane, load
from .basis import Basis, ends_of, pivot, side

# Each pivot takes the most violated arc of `_BLOCK + _BLOCK_SHARE * k` nodes, if recent pivots
# took k work each. So choosing a pivot takes about as long as carrying it out.
_BLOCK = 16
_BLOCK_SHARE = 0.08
# About this many pivots count as recent.
_MEMORY = 32
# Setting up a batch (see `batches.py`) costs as much as changing every potential this many times.
_WORTH_A_BATCH = 4

# A pivot's *work* is the number of potentials changed, or if that is more, this many times the arcs
# on its cycle. Counting cycles gains 3.6 times with p = 2 on a circle, where few potentials change.
_STEP = 4

# Why pivots stop: no listed arc is violated, the budget is spent, or the basis is deep.
OPTIMAL, SPENT, DEEP = range(3)


@inline
def _worst_arc(basis: Basis, candidates: Candidates, node: int, bar: float) -> tuple[float, int]:
    """Return a list's least reduced cost plus tolerance, and its place, if that is under `bar`."""
    own, sign = basis.potential[node], float(side(basis, node))
    margin, place = TOLERANCE * abs(own), -1
    for start in range(0, candidates.cost.shape[1], WIDTH):
        others = gather(basis.potential, candidates.target, (node, start))
        costs = load(candidates.cost, (node, start))
        reduced = costs + (others - own) * sign + abs(others) * TOLERANCE
        if below(reduced, bar - margin):
            bar, place = least(reduced) + margin, start + least_lane(reduced)
    return bar, place


@kernel
def pivot_on_lists(
    basis: Basis, candidates: Candidates, budget: int, deep: float
) -> tuple[int, int]:
    """Cycle over the nodes, and pivot on the most violated arc of each block of them.

    Returns why it stopped, and the number of pivots. It stops as `DEEP` once recent pivots take
    `deep` work each, and their total work exceeds a batch's set-up cost.
    """
    count = basis.root
    pivots = quiet = node = total = 0
    worst, owner, place, typical = 0.0, -1, -1, 0.0
    while quiet < count:
        reduced, found = _worst_arc(basis, candidates, unsigned(node), worst)
        if found >= 0:
            worst, owner, place = reduced, node, found
        node, quiet = node + 1 if node + 1 < count else 0, quiet + 1
        if owner >= 0 and (quiet >= _BLOCK + _BLOCK_SHARE * typical or quiet == count):
            a, b = ends_of(basis, unsigned32(owner), candidates.target[owner, place])
            moved, length = pivot(basis, a, b, candidates.cost[owner, place])
            budget -= quiet + moved + _STEP * length
            work = max(moved, _STEP * length)
            typical += (work - typical) / _MEMORY
            worst, owner, quiet, pivots, total = 0.0, -1, 0, pivots + 1, total + work
            if budget <= 0 or (typical > deep and total > _WORTH_A_BATCH * count):
                return SPENT if budget <= 0 else DEEP, pivots
    return OPTIMAL, pivots
