"""Making a partial problem balanced: a dummy node on each side takes the mass that stays."""

import math

import numpy as np

from ...arithmetic.limbs import carried, to_floats
from ...arithmetic.partial_masses import partial_masses, total_of, unscaled_masses
from ...costs.dummies import WithDummies
from ...problem.precision import total_cost
from ...problem.problem import Pairs, Price, Problem, Share
from ...problem.types import Duals, Plan, Sides, Solution, Staying
from ...runtime.run import Run
from . import Solve


def _balanced(problem: Problem, cost: WithDummies, mass: Sides, spare: Sides) -> Problem:
    """Return the problem with the `spare` masses at the dummies."""
    sides = zip(mass, spare, cost.dummies, strict=True)
    masses = Sides(*(np.concatenate([real, extra[:count]]) for real, extra, count in sides))
    return problem._replace(cost=cost).with_masses(masses)


def _real_part(cost: WithDummies, whole: Solution) -> Solution:
    """Keep the real nodes and arcs. The cost becomes that of a unit of the mass that moves."""
    (n, m), is_real = cost.real.shape, cost.is_real(whole.plan.a, whole.plan.b)
    plan = Plan(*(part[is_real] for part in whole.plan))
    total = total_cost(plan, cost.real.scaled(whole.exponent).of_arcs(plan.a, plan.b))
    duals = Duals(*(Sides(part.a[:n], part.b[:m]) for part in whole.duals))
    return whole._replace(plan=plan, cost=total, duals=duals)


def _at_price(problem: Problem, price: Price, solve: Solve) -> Solution:
    """Let one side pay the whole price for the mass that it keeps.

    The choice of side changes the total only by a constant. The lighter side pays, because all its
    mass can move. It then avoids a high price, which would be far larger than the real costs.
    """
    real, weights = problem.cost, problem.weights()
    mass = Sides(*unscaled_masses(*weights))
    spare = Sides(total_of(mass.b), total_of(mass.a))
    is_a_lighter = spare.b[0].tolist() <= spare.a[0].tolist()
    shared = (price.reach, 0.0) if is_a_lighter else (0.0, price.reach)
    lengths = Sides(*map(np.full, real.shape, shared))
    with np.errstate(over="ignore", under="ignore"):
        for own, extra in zip(lengths, price.extras, strict=True) if price.extras else ():
            own[extra > 0] = (own**real.p + extra)[extra > 0] ** (1 / real.p)
    cost = WithDummies(real, (1, 1), lengths)
    whole = solve(_balanced(problem, cost, mass, spare))
    (rows, columns, flow), (n, m), (a, b) = whole.plan, real.shape, whole.duals.rounded()
    flows = to_floats(flow) * (weights.a.sum() / to_floats(spare.b)[0])
    kept = Sides(
        np.bincount(rows, flows * (columns == m), n + 1)[:n],
        np.bincount(columns, flows * (rows == n), m + 1)[:m],
    )
    with np.errstate(over="ignore", under="ignore"):
        prices = np.ldexp(shared, whole.exponent) ** real.p
    moved, ceilings = flows[cost.is_real(rows, columns)].sum(), np.add(prices, (-b[-1], a[-1]))
    return _real_part(cost, whole)._replace(staying=Staying(float(moved), kept, tuple(ceilings)))


def with_dummies(problem: Problem, solve: Solve, run: Run) -> Solution:
    """Solve a partial problem. The nodes that keep mass get the highest duals of their side."""
    real, partial, (n, m) = problem.cost, problem.partial, problem.cost.shape
    if isinstance(partial, Pairs) and partial.reach < math.inf:
        partial = Price(partial.reach)
    if isinstance(partial, Price):
        return _at_price(problem, partial, solve)
    if isinstance(partial, Share):
        a, b, moved = partial_masses(problem.weights(), partial)
    else:
        a, b, moved = np.ones((n, 1), np.int64), np.ones((m, 1), np.int64), np.array([[m]])
    spare = Sides(carried(total_of(b) - moved), carried(total_of(a) - moved))
    cost = WithDummies(real, (int(spare.a.any()), int(spare.b.any())))
    return _real_part(cost, solve(_balanced(problem, cost, Sides(a, b), spare)))
