"""Transport with the result in the caller's own units, for any cost: points or stored entries.

The weights must have been checked. None stands for equal weights that sum to 1.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from ..arithmetic.masses import RESIDUE, rows_with_mass, unround
from ..costs.matrix import MatrixCost
from ..geometry.scale import unscaled
from ..problem.candidates import new_candidates
from ..problem.cost import Cost, pricer_without_offsets
from ..problem.problem import Price, Problem, Share
from ..problem.types import Optimum, Sides, Solution, plain_duals
from ..runtime.jit import Floats, Integers, own_layout
from ..runtime.run import Run
from ..small.entries import solve_entries
from ..small.weighted import EQUAL
from .proof import completed
from .solve import solve
from .steps.ordering import inverse


class Options(NamedTuple):
    """The number of `threads`, and whether nodes with no mass need potentials (`all_duals`).

    Those potentials take a pass over all their costs, and are otherwise zero. A share of the mass
    up to `residue` may stay unmoved if only forbidden pairs could move it.
    """

    threads: int = 1
    all_duals: bool = True
    residue: float = RESIDUE


def _complete(cost: Cost, names: Sides, found: Optimum, exponent: int, run: Run) -> None:
    """Give the nodes not in `names` the highest potentials that violate no arc, in place."""
    if names.a.size + names.b.size < sum(cost.shape):
        known = Sides(-found.u, found.v).take(names)
        known = Sides(*(unscaled(side, cost.p, -exponent) for side in known))
        a, b = completed(cost.scaled(exponent), plain_duals(known), names, run).rounded()
        found.u[:], found.v[:] = unscaled(0.0 - a, cost.p, exponent), unscaled(b, cost.p, exponent)


def small_optimum(
    cost: Cost,
    a: Floats | None,
    b: Floats | None,
    options: Options,
    moved: float = 0.0,
    price: float = math.nan,
) -> Optimum | None:
    """Solve a small dense array in one kernel call. Returns None if that cannot be trusted.

    The small routes use the same solver, but their Python code takes ten times as long as it does.
    """
    if not isinstance(cost, MatrixCost) or cost.entries.flat is None:
        return None
    weights = EQUAL if a is None else own_layout(a), EQUAL if b is None else own_layout(b)
    found, has_idle = solve_entries(
        *cost.entries.flat, cost.shape, weights, (moved, price), cost.limits()
    )
    if math.isnan(found.cost):
        return None
    if has_idle and options.all_duals:
        _complete(cost, Sides(*map(rows_with_mass, Problem(cost, a, b).weights())), found, 0, Run())
    return found


class WithMass:
    """The nodes of a `cost` that have mass. `names` holds their indices in the caller's input.

    `checked` is the cost between them, and `longest` as `Cost.checked` gives it for
    `price` and `extra`.
    """

    def __init__(
        self, cost: Cost, weights: Sides, price: float = np.inf, extra: float = 0.0
    ) -> None:
        self.cost, self.names = cost, Sides(*map(rows_with_mass, weights))
        self.weights = weights.take(self.names)
        self.checked, self.longest = cost.take(*self.names).checked(self.names, price, extra)
        self.floor = self.checked.floor

    def problem(self, partial: Share | Price | None = None) -> Problem:
        return Problem(self.checked, self.weights.a, self.weights.b, partial)

    def optimum(
        self, solution: Solution, moved: float, all_duals: bool, run: Run
    ) -> tuple[Optimum, tuple[Integers, Integers, Floats]]:
        """Convert a solution to the caller's units and indices. `moved` is its total mass.

        Forbidden arcs are left out of the optimum, and returned separately with their masses.
        """
        cost, exponent = self.cost, solution.exponent
        rows, columns, _ = solution.plan.renumbered(self.names)
        masses = solution.plan.shares() * moved
        ends = Sides(*(own_layout(np.asarray(side, np.intp)) for side in solution.plan[:2]))
        unround(masses, ends.a, ends.b, self.weights.a, self.weights.b)
        a, b = (unscaled(side, cost.p, exponent) for side in solution.duals.rounded())
        u, v = map(np.zeros, cost.shape)
        u[self.names.a], v[self.names.b] = (0.0 if solution.has_floor else self.floor) - a, b
        if cost.clouds is None:  # Stored entries are read as they are, and need no scale.
            entries, exponent = cost.of_arcs(rows, columns), 0
            is_allowed = entries < np.inf
            total = (masses * entries)[is_allowed].sum()
        else:
            is_allowed = np.ones(rows.size, bool)
            total = unscaled(np.array(solution.cost), cost.p, exponent) * moved
        arcs = rows[is_allowed], columns[is_allowed], masses[is_allowed]
        found = Optimum(float(total), *arcs, u, v)
        if all_duals:
            _complete(cost, self.names, found, exponent, run)
        return found, (rows[~is_allowed], columns[~is_allowed], masses[~is_allowed])


def cheapest_arcs(cost: Cost, run: Run) -> tuple[Integers, Floats]:
    """Return for each b its cheapest a, and the cost of that arc."""
    order, found = cost.order(run), new_candidates(cost.shape[1], 1, width=1)
    pricer = pricer_without_offsets(cost.take(*order), run)
    pricer.set_potentials(np.zeros(cost.shape[0]))
    pricer.fill(found)
    places = inverse(order.b)
    return order.a[found.target[places, 0]].astype(np.intp), found.cost[places, 0]


def _refuse(cause: str) -> NoReturn:
    raise ValueError(
        f"there is no feasible plan: {cause}. An infinite cost, or an entry that a sparse matrix "
        "lacks, forbids a pair; allow more pairs, or give them a large finite cost"
    )


def _refuse_isolated(part: WithMass, run: Run) -> None:
    """Raise if some node has no allowed pair."""
    cost = part.cost.take(*part.names)
    for kind, side, names in zip(
        ("row", "column"), (cost.transposed(), cost), part.names, strict=True
    ):
        if (is_isolated := cheapest_arcs(side, run)[1] == np.inf).any():
            name = names[is_isolated.argmax()]
            _refuse(f"{kind} {name} cannot be served, as all its pairs are forbidden")


def move_all(cost: Cost, a: Floats | None, b: Floats | None, options: Options) -> Optimum:
    """Find the cheapest way to move all of `a`, onto `b` scaled to the same total."""
    if (found := small_optimum(cost, a, b, options)) is not None:
        return found
    sides = zip((a, b), cost.shape, strict=True)
    weights = Sides(*(np.full(size, 1 / size) if side is None else side for side, size in sides))
    part, total = WithMass(cost, weights), math.fsum(weights.a[weights.a > 0].data)
    with Run(options.threads) as run:
        solution = solve(part.problem(), run)
        found, (rows, columns, stranded) = part.optimum(solution, total, options.all_duals, run)
        if stranded.size:
            _refuse_isolated(part, run)
    if (share := stranded.sum() / total) > options.residue:
        arc = stranded.argmax()
        _refuse(
            f"the allowed pairs leave {share:.3g} of the mass unmoved, and row "
            f"{rows[arc]} and column {columns[arc]} cannot be served in full"
        )
    return found
