"""Solving from coarse to fine: each level starts from the result of one with half its nodes."""

from collections.abc import Callable

import numpy as np

from ..problem.cost import Cost
from ..problem.network import Network
from ..problem.precision import flattened, is_inflated, total_cost
from ..problem.types import FREE, LevelResult, Sides, Start
from ..runtime.jit import Integers
from ..runtime.run import Run
from ..solvers.dense import DenseResult, is_small
from .cold_start import cold_start
from .methods import Method, Solvers
from .pyramid import Pyramid


def _children(partner: Integers, own: int, other: int, other_coarse: int) -> Integers:
    """Give each of `own` fine nodes the fine nodes within its coarse node's partner.

    The first coarse nodes of a side are pairs, and the others stand for one fine node each.
    """
    own_pairs, pairs = own - partner.size, other - other_coarse
    partners = np.concatenate([np.repeat(partner[:own_pairs], 2), partner[own_pairs:]])
    first = np.where(partners == FREE, FREE, partners + np.minimum(partners, pairs))
    is_pair = (partners != FREE) & (partners < pairs)
    return np.column_stack([first, np.where(is_pair, first + 1, FREE)])


def _matched_halves(partner: Integers, count: int) -> Integers:
    """Match the halves of matched coarse nodes, and an odd last node with the other side's."""
    partners = np.arange(count)
    for half in 0, 1:
        partners[half : 2 * partner.size : 2] = 2 * partner + half
    return partners[:, None]


def _prolonged(
    network: Network, mixed: Cost, coarse: Cost, result: LevelResult, method: Method, run: Run
) -> Start:
    """Turn a coarse level's result into a start for the next finer `network`."""
    plan, potential, partner, _ = result
    costs = coarse.of_arcs(plan.a, plan.b)
    if is_inflated(plan, potential, total_cost(plan, costs)):
        result = result._replace(potential=flattened(plan, potential, costs))
    (n, m), (coarse_n, coarse_m) = network.cost.shape, coarse.shape
    if method.one_to_one:
        partners = Sides(_matched_halves(partner.a, n), _matched_halves(partner.b, n))
    else:
        partners = Sides(_children(partner.a, n, m, coarse_m), _children(partner.b, m, n, coarse_n))
    return network.cost.prolong(mixed, result, partners, run)


def solve_on_matrix(
    cost: Cost, exponent: int, masses: Callable[[], Sides], method: Method, run: Run
) -> DenseResult | None:
    """Solve on the whole scaled cost matrix, if that is small and the method has such a form."""
    if not (is_small(*cost.shape) and isinstance(method.solvers, Solvers)):
        return None
    return method.solvers.on_matrix(cost.matrix(exponent), masses, run)


def _solve_level(
    network: Network, start: Start | None, is_final: bool, method: Method, run: Run
) -> LevelResult:
    assert isinstance(method.solvers, Solvers)
    if start is None:
        result = method.solvers.on_matrix(network.cost.matrix(), lambda: network.mass, run).result()
    else:
        result = method.solvers.on_candidates(network, start._replace(is_final=is_final), run)
    run.progress.advance(sum(network.cost.shape))
    return result


def start_by_levels(
    network: Network, method: Method, run: Run
) -> tuple[Network, Start | None, Sides | None]:
    """Solve all coarser versions of an ordered network, by a method that has `Solvers`.

    Returns the network as it is to be solved, its start, and its nodes' old places if they moved.
    A network that is small enough to solve on its matrix has no start.
    """
    pyramid = Pyramid(network, keeps_odd=not method.one_to_one)
    level, is_coarsest, start = pyramid.levels.pop(), True, None
    if not is_small(*level.network.cost.shape):
        start = cold_start(pyramid.cold, level.network, run)
    while pyramid.levels:
        result = _solve_level(level.network, start, False, method, run)
        if is_coarsest and pyramid.begin_again(level, result.plan):
            level = pyramid.levels.pop()
            result = _solve_level(level.network, None, False, method, run)
        coarse, mixed = level.network.cost, pyramid.follow(level, result.plan, run)
        level, is_coarsest, start = pyramid.levels.pop(), False, None
        if not is_small(*level.network.cost.shape):
            start = _prolonged(level.network, mixed, coarse, result, method, run)
    return level.network, start, pyramid.order


def solve_by_levels(
    network: Network, method: Method, run: Run
) -> tuple[Network, LevelResult, Sides | None]:
    """Solve an ordered network with no dual offsets, by a method that has `Solvers`.

    Returns the network as it was solved, the result, and its nodes' old places if they moved.
    """
    network, start, order = start_by_levels(network, method, run)
    return network, _solve_level(network, start, True, method, run), order
