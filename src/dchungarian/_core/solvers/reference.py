"""Algorithm 1 of Gattani, Raghvendra and Shirzadian (NeurIPS 2023), as published.

Inside a cell, a matching and potentials y >= 0 are *feasible* if

(4) y(b) - y(a) <= cost(a, b) for every pair,
(5) with equality on the matching,
(6) y(b) <= wall(b), the distance from b to the cell's boundary to the power p, and
(7) y(a) = 0 for every free a.

A b is *cell-free* if it is free and y(b) < wall(b). With none left, the matching minimises its cost
plus the sum of wall(b) over free b (Lemma 2.3). Feasible matchings of sibling cells are together
feasible in their parent (Lemma 2.4). The root has no wall, so its matching is perfect and optimal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry.ground import eight_costs, padded
from ..geometry.metrics import Ground
from ..problem.network import Network
from ..problem.precision import total_cost
from ..problem.types import FREE, Plan, Sides, Solution, plain_duals
from ..runtime.jit import Floats, Integers, inline, kernel
from ..runtime.run import Run
from ..runtime.simd import WIDTH, repeat
from .dijkstra import DISTANCE, OPEN, SOURCE, STATE_ROWS, nearest_point, relax_eight
from .shifted_quadtree import Cell, shifted_quadtree

# Pairs priced between two checks for Ctrl-C.
_BUDGET = 1 << 23


class State(NamedTuple):
    """Points in cell order, their potentials, and the matching from both sides."""

    a: Floats
    b: Floats
    a_potential: Floats
    b_potential: Floats
    b_for_a: Integers
    a_for_b: Integers


class Search(NamedTuple):
    """Dijkstra's algorithm on the residual network of one cell.

    `reach` is the state array of `dijkstra`. `queue` lists the points b reached so far, and the
    others have an infinite `b_distance`. `columns` is the cell's points a, transposed.
    """

    columns: Floats
    wall: Floats
    reach: Floats
    a_distance: Floats
    b_distance: Floats
    queue: Integers
    scratch: Floats


@inline
def _relax(ground: Ground, state: State, search: Search, b: int) -> tuple[int, float]:
    """Follow every arc from `b`. Returns the nearest unsettled a, and its distance."""
    reach, shift = search.reach, search.b_distance[b] - state.b_potential[b]
    nearest, starts = repeat(np.inf), repeat(0.0)
    for start in range(0, reach.shape[1], WIDTH):
        costs = eight_costs(ground, state.a, search.columns, start, state.b, b, search.scratch)
        nearest, starts = relax_eight(reach, start, b, costs, shift, nearest, starts)
    a, distance = nearest_point(nearest, starts, search.scratch)
    return a, max(distance, search.b_distance[b])


@kernel
def _grow(
    ground: Ground, state: State, search: Search, head: int, tail: int, budget: int
) -> tuple[int, int, int, int]:
    """Scan the queue from `head` on, until a free a or a wall is the nearest thing left.

    Returns the new head and tail, the free a that was found, and the b whose wall was reached. At
    least one of the last two is `FREE`; both are if the budget ran out.
    """
    at_wall, wall_distance = FREE, np.inf
    for at in range(head + budget):
        b = search.queue[at]
        distance = search.b_distance[b] + max(search.wall[b] - state.b_potential[b], 0.0)
        if distance < wall_distance:
            at_wall, wall_distance = b, distance
        if at < head:
            continue
        a, distance = _relax(ground, state, search, b)
        if at + 1 < tail:
            continue
        if wall_distance <= distance:
            return at + 1, tail, FREE, at_wall
        search.a_distance[a] = distance
        if state.b_for_a[a] == FREE:
            return at + 1, tail, a, FREE
        search.reach[DISTANCE, a] = search.reach[OPEN, a] = np.inf
        search.queue[tail], search.b_distance[state.b_for_a[a]] = state.b_for_a[a], distance
        tail += 1
    return head + budget, tail, FREE, FREE


def constrained_search(
    ground: Ground, state: State, search: Search, sources: Integers
) -> tuple[int, int]:
    """Search from all cell-free points at once, and raise potentials until a path is admissible.

    Returns the path's end: a free a or a b at its wall, and `FREE` for the other.
    """
    count = len(state.a)
    search.reach[[DISTANCE, OPEN]] = search.a_distance[:] = search.b_distance[:] = np.inf
    search.reach[OPEN, :count] = state.a_potential
    search.queue[: sources.size], search.b_distance[sources] = sources, 0.0
    head, tail, a, b = 0, sources.size, FREE, FREE
    budget = 1 + _BUDGET // search.columns.size
    while a == b == FREE:
        head, tail, a, b = _grow(ground, state, search, head, tail, budget)
    if b == FREE:
        length = search.a_distance[a]
    else:
        length = search.b_distance[b] + max(search.wall[b] - state.b_potential[b], 0.0)
    state.a_potential[:] += np.maximum(length - search.a_distance, 0.0)
    state.b_potential[:] += np.maximum(length - search.b_distance, 0.0)
    if b != FREE:
        state.b_potential[b] = search.wall[b]
    return a, b


def augment(state: State, search: Search, a: int, b: int) -> None:
    """Swap matched and unmatched arcs along the path to `a`, or to `b`, which is left free."""
    if b != FREE:
        a, state.a_for_b[b] = state.a_for_b[b], FREE
    while a != FREE:
        b = int(search.reach[SOURCE, a])
        state.b_for_a[a], state.a_for_b[b], a = b, a, state.a_for_b[b]


def _renumber(partners: Integers, shift: int) -> None:
    partners[partners != FREE] += shift


def _conquer(ground: Ground, whole: State, cell: Cell) -> int:
    """Search and augment until no point is cell-free. Returns the number of searches."""
    a, b = cell.a, cell.b
    state = State(
        whole.a[a],
        whole.b[b],
        whole.a_potential[a],
        whole.b_potential[b],
        whole.b_for_a[a],
        whole.a_for_b[b],
    )
    wall, count = cell.walls(ground, state.b), len(state.a)
    if count == 0:
        state.b_potential[:] = wall
        return 0
    columns = np.zeros((state.a.shape[1], padded(count)))
    columns[:, :count] = state.a.T
    search = Search(
        columns,
        wall,
        np.zeros((STATE_ROWS, padded(count))),
        np.empty(count),
        np.empty(wall.size),
        np.empty(wall.size, np.intp),
        np.empty(WIDTH),
    )
    _renumber(state.b_for_a, -b.start)
    _renumber(state.a_for_b, -a.start)
    searches = 0
    while (sources := np.flatnonzero((state.a_for_b == FREE) & (state.b_potential < wall))).size:
        augment(state, search, *constrained_search(ground, state, search, sources))
        searches += 1
    _renumber(state.b_for_a, b.start)
    _renumber(state.a_for_b, a.start)
    return searches


def new_state(a: Floats, b: Floats) -> State:
    count = len(a)
    return State(a, b, np.zeros(count), np.zeros(count), np.full(count, FREE), np.full(count, FREE))


def divide_and_conquer(
    ground: Ground, state: State, cells: list[Cell]
) -> Iterator[tuple[Cell, int]]:
    """Algorithm 1. Solves `cells`, children before parents, and yields each with its searches."""
    for cell in cells:
        yield cell, _conquer(ground, state, cell)


def solve_by_reference(network: Network, run: Run) -> Solution:
    """Run Algorithm 1 on two clouds, in a quadtree that the run's seed shifts."""
    cost = network.cost
    assert cost.clouds is not None
    ground, a, b = cost.clouds
    a_order, b_order, cells = shifted_quadtree(ground, a, b, np.random.default_rng(run.seed))
    state = new_state(a[a_order], b[b_order])
    run.progress.expect(sum(cell.points for cell in cells))
    for cell, searches in divide_and_conquer(ground, state, cells):
        run.statistics.add(searches=searches)
        run.statistics.cells.append((cell.points, searches))
        run.progress.advance(cell.points)
    potential = Sides(np.empty(len(a)), np.empty(len(b)))
    potential.a[a_order], potential.b[b_order] = state.a_potential, state.b_potential
    plan = Plan(a_order, b_order[state.b_for_a], network.mass.a)
    return Solution(plan, total_cost(plan, cost.of_arcs(plan.a, plan.b)), plain_duals(potential))
