"""Transport for the cityblock cost with p = 1, between points on a grid.

An arc's cost is the length of a path along the grid's edges. So a minimum-cost flow on the edges
gives an optimal plan, and potentials that violate no edge violate no arc (Ling and Okada, "An
efficient earth mover's distance algorithm for robust histogram comparison", 2007). This path is 19
times as fast between two photographs.
"""

import math

import numpy as np

from ...arithmetic.limbs import group_sums
from ...arithmetic.two_sum import add_exactly
from ...problem.network import Network
from ...problem.precision import ACCURACY, is_tight, total_cost
from ...problem.types import Sides, Solution, plain_duals, with_zero_duals
from ...runtime.jit import Floats, Integers, kernel
from ...runtime.run import Run
from ...runtime.samples import middle_of
from .levels import optimal_tree
from .paths import plan_of
from .tree import GridBasis

# Lengths are rounded to integers of up to this many bits, so that nearly equal edges become equal.
_BITS = 40
# A potential difference may exceed an edge's length by this fraction: half of a proof's tolerance.
_SLACK = 2.0**-41


def _whole_ticks(ticks: list[Floats], nodes: int) -> list[Integers]:
    """Round the coordinates to integers, small enough that a path through all nodes fits int64."""
    steps = [np.diff(axis) for axis in ticks]
    longest, units = max(map(np.max, steps)), 2.0 ** min(_BITS, 60 - nodes.bit_length())
    whole = (np.rint(axis / longest * units).clip(1).astype(np.int64) for axis in steps)
    return [np.append(0, axis.cumsum()) for axis in whole]


@kernel
def _add_down(tree: GridBasis, rises: Floats, high: Floats, low: Floats) -> None:
    node = tree.after[0]
    while node != tree.root:
        above = tree.parent[node]
        high[node], low[node] = add_exactly(high[above], low[above], rises[node])
        node = tree.after[node]


def _potentials(tree: GridBasis, ticks: list[Floats]) -> Floats:
    """Return the tree's potentials for the unrounded lengths, in the shape of the grid."""
    shape, (rises, high, low) = tuple(map(len, ticks)), np.zeros((3, tree.root))
    ends = (np.unravel_index(at, shape) for at in (np.arange(1, tree.root), tree.parent[1:-1]))
    for axis, own, above in zip(ticks, *ends, strict=True):
        rises[1:] += np.abs(axis[own] - axis[above])
    _add_down(tree, rises * np.sign(tree.paid[:-1]), high, low)
    return ((high - middle_of(high)) + low).reshape(shape)


def _worst_violation(potential: Floats, ticks: list[Floats]) -> float:
    """Bound the violation of any arc. Its path crosses each gap between ticks at most once."""
    worst = 0.0
    for axis, places in enumerate(ticks):
        rises = np.abs(np.diff(np.moveaxis(potential, axis, 0), axis=0))
        excess = rises.reshape(len(rises), -1).max(axis=1) - np.diff(places) * (1 + _SLACK)
        worst += excess.clip(0).sum()
    return worst


def solve_on_grid(network: Network, run: Run) -> Solution:
    """Solve between distinct points. The result is unproved if rounding the lengths mattered."""
    cost = network.cost
    grid = cost.clouds and cost.clouds.grid(math.inf)
    assert grid is not None
    ticks, nodes = grid.ticks or [np.arange(2.0)], Sides(grid.a, grid.b)
    count = math.prod(map(len, ticks))
    run.progress.expect(2 * count)
    mass = Sides(*map(group_sums, network.mass, nodes, (count, count)))
    tree = optimal_tree(_whole_ticks(ticks, count), mass, run)
    plan = plan_of(tree, nodes, network.mass, run)
    if not (costs := cost.of_arcs(plan.a, plan.b)).any():
        return with_zero_duals(plan, 0.0, cost.shape)
    potential, total = _potentials(tree, ticks), total_cost(plan, costs)
    duals = plain_duals(Sides(potential.take(nodes.a), potential.take(nodes.b)))
    is_feasible = _worst_violation(potential, ticks) <= ACCURACY * total
    return Solution(plan, total, duals, bool(is_feasible) and is_tight(plan, duals, costs))
