"""Solving from coarse to fine: each level starts from the result of one with half its nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problem.cost import Cost, centred, pricer_without_offsets
from ..problem.network import Network
from ..problem.precision import flattened, is_inflated, total_cost
from ..problem.size import is_plain
from ..problem.types import FREE, LevelResult, Sides, Solution, Start
from ..runtime.jit import Integers
from ..runtime.run import Run
from ..solvers.hungarian.rounds import hungarian
from ..solvers.simplex.rounds import simplex
from .cold_start import cold_start
from .direct import coarsest_level
from .pyramid import Pyramid
from .refinement import Passes, refine
from .steps.ordering import unordered


class Algorithm(NamedTuple):
    """A method's solver on candidate arcs. If `one_to_one`, it needs equal sizes and masses."""

    on_candidates: Callable[[Network, Start, Run], LevelResult]
    one_to_one: bool


def _children(partner: Integers, own: int, other: int, other_coarse: int) -> Integers:
    """For each of the `own` fine nodes, return the children of its coarse parent's partner.

    The first coarse nodes of a side are pairs, and the others stand for one fine node each.
    """
    own_pairs, pairs = own - partner.size, other - other_coarse
    partners = np.concatenate([np.repeat(partner[:own_pairs], 2), partner[own_pairs:]])
    first = np.where(partners == FREE, FREE, partners + np.minimum(partners, pairs))
    is_pair = (partners != FREE) & (partners < pairs)
    return np.column_stack([first, np.where(is_pair, first + 1, FREE)])


def _matched_halves(partner: Integers, count: int) -> Integers:
    """Match the children of matched coarse nodes. Odd last nodes are matched with each other."""
    partners = np.arange(count)
    for half in 0, 1:
        partners[half : 2 * partner.size : 2] = 2 * partner + half
    return partners[:, None]


def _prolonged(
    fine: Cost, mixed: Cost, coarse: Cost, result: LevelResult, one_to_one: bool, run: Run
) -> Start:
    """Turn a coarse level's result into a start. `mixed` is the cost with only b coarsened.

    Each fine a gets the least potential that violates no arc to a coarse b.
    """
    plan, potential, partner = result
    costs = coarse.of_arcs(plan.a, plan.b)
    if is_inflated(plan, potential, total_cost(plan, costs)):
        potential = flattened(plan, potential, costs)
    (n, m), (coarse_n, coarse_m) = fine.shape, coarse.shape
    if one_to_one:
        partners = Sides(_matched_halves(partner.a, n), _matched_halves(partner.b, n))
    else:
        partners = Sides(_children(partner.a, n, m, coarse_m), _children(partner.b, m, n, coarse_n))
    lowest = -pricer_without_offsets(mixed.transposed(), run).c_transform(-potential.b)
    return Start(centred(lowest), partners)


def _solve_level(
    network: Network, start: Start | None, algorithm: Algorithm, run: Run
) -> LevelResult:
    if start is None:
        result = coarsest_level(network, algorithm.one_to_one, run)
    else:
        result = algorithm.on_candidates(network, start, run)
    run.progress.advance(sum(network.cost.shape))
    return result


def _by_levels(network: Network, algorithm: Algorithm, run: Run) -> Solution:
    """Solve each level from the coarsest up, and refine the last one's potentials into a proof."""
    run.progress.expect(2 * sum(network.cost.shape))
    pyramid = Pyramid(network, algorithm.one_to_one)
    level, is_coarsest, start = pyramid.levels.pop(), True, None
    if pyramid.cold is not None:
        start = cold_start(pyramid.cold, level.network, run)
    while pyramid.levels:
        start = start and start._replace(is_final=False)
        result = _solve_level(level.network, start, algorithm, run)
        if is_coarsest and pyramid.begin_again(level, result.plan):
            level = pyramid.levels.pop()
            result = _solve_level(level.network, None, algorithm, run)
        coarse, mixed = level.network.cost, pyramid.follow(level, result.plan, run)
        level, is_coarsest, start = pyramid.levels.pop(), False, None
        if not is_plain(*level.network.cost.shape):
            start = _prolonged(level.network.cost, mixed, coarse, result, algorithm.one_to_one, run)
    result = _solve_level(level.network, start, algorithm, run)
    solution = refine(level.network, result, algorithm.on_candidates, run, Passes())
    return solution if pyramid.order is None else unordered(solution, pyramid.order)


def hungarian_by_levels(network: Network, run: Run) -> Solution:
    """Match equal sides that are in cell order."""
    return _by_levels(network, Algorithm(hungarian, True), run)


def simplex_by_levels(network: Network, run: Run) -> Solution:
    """Transport any masses between nodes that are in cell order."""
    return _by_levels(network, Algorithm(simplex, False), run)
