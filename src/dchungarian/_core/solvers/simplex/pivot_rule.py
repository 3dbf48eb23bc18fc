"""The pivot rule for a shallow basis: block search over all candidate arcs."""

from ...problem.candidates import TOLERANCE, Candidates
from ...runtime.jit import inline, kernel, unsigned, unsigned32
from ...runtime.simd import WIDTH, below, gather, least, least_lane, load
from .basis import Basis, ends_of, pivot, side

# Each pivot takes the worst arc in a block of nodes: this many, plus this share of the nodes that
# recent pivots moved. So choosing gets more care as pivots get dearer, and costs about as much.
_BLOCK = 16
_BLOCK_SHARE = 0.08
# About this many pivots count as recent.
_MEMORY = 32
# Setting up a batch of deep pivots costs as much as moving each potential this many times.
_WORTH_A_BATCH = 4

# A step round a cycle costs as much as moving this many potentials.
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
        reduced = (
            load(candidates.cost, (node, start)) + (others - own) * sign + abs(others) * TOLERANCE
        )
        if below(reduced, bar - margin):
            bar, place = least(reduced) + margin, start + least_lane(reduced)
    return bar, place


@kernel
def pivot_on_lists(
    basis: Basis, candidates: Candidates, budget: int, deep: float
) -> tuple[int, int, int]:
    """Go round the nodes, and pivot on the worst arc of each block of them.

    Returns why it stopped, and the numbers of pivots and of potentials moved. The basis is `DEEP`
    once recent pivots move `deep` potentials each, and so many in all that a batch would have paid.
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
            typical += (moved - typical) / _MEMORY
            worst, owner, quiet, pivots, total = 0.0, -1, 0, pivots + 1, total + moved
            if budget <= 0 or (typical > deep and total > _WORTH_A_BATCH * count):
                return SPENT if budget <= 0 else DEEP, pivots, total
    return OPTIMAL, pivots, total
