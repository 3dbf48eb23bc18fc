"""Matching a few nodes b to very many nodes a, most of which no b would choose.

Each stage matches to a sample of the nodes a, four times as dense as the last. More supply only
lowers the prices that the nodes b pay. So we drop a node a once it has stayed unmatched, or if it
offers no b a lower price than that b pays now. Every stage then has only a few nodes a for each b.
This is 2.5 times as fast for 2,000 points against 100,000 that lie elsewhere or spread far wider.
"""

import math

import numpy as np

from ...problem.cost import Cost, pricer_without_offsets
from ...problem.problem import Problem
from ...problem.types import Solution, with_zero_duals
from ...runtime.jit import Integers
from ...runtime.run import Run
from . import Solve

_GROWTH = 4
# The first sample has at least this many nodes a for each b.
_SPARE = 1.5
# Keep a node that misses being chosen by less than this share of the largest potential. That is
# more than the error of the potentials.
_DOUBT = 1e-8


def _wanted(cost: Cost, rows: Integers, solution: Solution, run: Run) -> Integers:
    """Return the `rows` that offer some b a lower price. The solution must leave an a unmatched."""
    a, b = solution.duals.rounded()
    limits = np.full(rows.size, _DOUBT * max(np.abs(a).max(), np.abs(b).max()) - a.min())
    from_rows = cost.take(rows, None).scaled(solution.exponent).transposed()
    pricer = pricer_without_offsets(from_rows, run)
    is_wanted = np.zeros(rows.size, bool)
    pricer.set_potentials(-b)
    pricer.ask(
        np.arange(rows.size),
        1,
        lambda batch, found: is_wanted.put(batch, found.cost[:, 0] < np.inf),
        limits,
    )
    return rows[is_wanted]


def is_worth_sieving(n: int, m: int) -> bool:
    """Tell whether there are enough nodes a for more than one stage."""
    return n >= _SPARE * m * _GROWTH


def sieved(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Find `Pairs` between nodes in cell order, so that every k-th node a is an even sample."""
    cost, (n, m), stride = problem.cost, problem.cost.shape, 1
    while is_worth_sieving(n, m * stride):
        stride *= _GROWTH
    rows = np.arange(0, n, stride)
    solution = solve(problem._replace(cost=cost.take(rows, None)))
    while stride > 1:
        stride //= _GROWTH
        new = np.arange(0, n, stride)
        if (new := _wanted(cost, new[new % (stride * _GROWTH) > 0], solution, run)).size:
            kept = np.union1d(rows[solution.plan.a], new)
            rows = kept if kept.size > m else np.union1d(kept, rows[: m + 1])
            solution = solve(problem._replace(cost=cost.take(rows, None)))
    return with_zero_duals(solution.plan._replace(a=rows[solution.plan.a]), math.nan, cost.shape)
