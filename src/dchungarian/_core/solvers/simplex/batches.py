"""The pivot rule for a deep basis, where most pivots move thousands of potentials.

Pivots run in batches. A batch first stores the reduced costs of all candidate arcs, and then
changes only the lifts of patches. A reduced cost is the stored one plus lift(a) - lift(b).
"""

import numpy as np

from ...problem.candidates import TOLERANCE, Candidates
from ...runtime.jit import Floats, inline, kernel, signed, unsigned, unsigned32
from ...runtime.simd import WIDTH, gather, load, store
from .basis import Basis, ends_of, side
from .cycles import Cycle, pivot_on_patches
from .patches import Patches
from .trails import Trails

# The local search scans this many nodes before and after each end of the last entering and leaving
# arcs. With it, a solve is 1.7 times as fast on clouds that lie near a line.
_NEAR = 16


@kernel
def note_reduced_costs(basis: Basis, candidates: Candidates, noted: Floats) -> None:
    """Write the reduced cost, plus tolerance, of each candidate arc. Lists are eight long."""
    for node in range(unsigned(basis.root)):
        own, others = basis.potential[node], gather(basis.potential, candidates.target, (node, 0))
        reduced = load(candidates.cost, (node, 0)) + (others - own) * float(side(basis, node))
        store(noted, (node, 0), reduced + (abs(others) + abs(own)) * TOLERANCE)


@inline
def _worst_arc(
    basis: Basis,
    patches: Patches,
    candidates: Candidates,
    noted: Floats,
    nodes: tuple[int, int],
    worst: tuple[float, int],
) -> tuple[float, int]:
    """Return the least reduced cost in a range of lists and its arc, or `worst` if that is less."""
    least, found = worst
    for node in range(unsigned(max(nodes[0], 0)), unsigned(min(nodes[1], basis.root))):
        own, sign = patches.lift[patches.label[node]], float(side(basis, node))
        for place in range(WIDTH):
            other = patches.lift[patches.label[candidates.target[node, place]]]
            reduced = noted[node, place] + (other - own) * sign
            if reduced < least:
                least, found = reduced, signed(node) * WIDTH + place
    return least, found


@kernel
def pivot_in_batch(
    basis: Basis,
    patches: Patches,
    trails: Trails,
    cycle: Cycle,
    count: int,
    candidates: Candidates,
    noted: Floats,
    block: int,
    budget: int,
) -> tuple[int, int, int]:
    """Pivot on the most violated arc of each `block` of lists, starting with `count` patches.

    When violated arcs are rare, a pivot mostly creates a new one nearby, and to scan all blocks for
    each would take quadratic time. So after a block with no violated arc, look next to the last
    pivot first. Stops when no arc is violated, the patch arrays are full, or `budget` is spent on
    steps and such blocks. Returns the numbers of pivots, of potentials changed and of patches.
    """
    start = quiet = pivots = moved = signed(0)
    a = b = top = above = unsigned32(0)
    is_local = False
    while quiet < basis.root and budget > 0 and count < patches.lift.size:
        worst = 0.0, signed(-1)
        if is_local:
            for node in signed(a), signed(b), signed(top), signed(above):
                near = node - _NEAR, node + _NEAR
                worst = _worst_arc(basis, patches, candidates, noted, near, worst)
        if worst[1] < 0:
            stop = min(start + block, basis.root)
            worst = _worst_arc(basis, patches, candidates, noted, (start, stop), worst)
            is_local, quiet = quiet > 0 and worst[1] >= 0, quiet + stop - start
            start = stop if stop < basis.root else 0
        if worst[1] < 0:
            budget -= 2 * block
            continue
        owner, place = unsigned32(worst[1] // WIDTH), worst[1] % WIDTH
        a, b = ends_of(basis, owner, candidates.target[owner, place])
        cost = candidates.cost[owner, place]
        a_lift, b_lift = patches.lift[patches.label[a]], patches.lift[patches.label[b]]
        reduced = cost + (basis.potential[a] - basis.potential[b]) + (a_lift - b_lift)
        if reduced < -TOLERANCE * (abs(a_lift) + abs(b_lift)):
            entering = a, b, cost, reduced
            count, top, above, steps, nodes = pivot_on_patches(
                basis, patches, trails, cycle, count, entering
            )
            budget, quiet, pivots, moved = budget - steps, 0, pivots + 1, moved + nodes
        else:
            noted[owner, place] = np.inf
    return pivots, moved, count
