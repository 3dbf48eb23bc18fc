"""The algorithm from top to bottom: scale, prepare, solve from coarse to fine, prove, undo."""

from ..geometry.scale import distance_of
from ..problem.cost import Cost
from ..problem.network import Network, Problem, network_of
from ..problem.precision import finer_groups, is_inflated
from ..problem.types import Optimum, Sides, Solution, plain_duals
from ..runtime.run import Run, Threshold
from ..solvers.dense import DenseResult
from .methods import Method, Solvers, choose_method
from .multiscale import solve_by_levels, solve_on_matrix
from .one_more import solve_with_spare
from .prepare import merged, ordered, unordered
from .proof import is_proved
from .refinement import refine
from .shared_mass import shared_mass, with_shared
from .weights import has_exact_masses, masses_of, shares_of_both
from .zero_mass import with_zeros, without_zeros


def solve(problem: Problem, run: Run, method: Method | None = None) -> Optimum:
    """Find a proved optimum, with potentials for all nodes, by a method that accepts the problem.

    Raises ArithmeticError if no proof can be found, which no known input causes.
    """
    positive, rows = without_zeros(problem)
    optimum = solve_positive(positive, run, method)
    return optimum if rows is None else with_zeros(problem.cost, optimum, rows, run)


def solve_positive(problem: Problem, run: Run, method: Method | None = None) -> Optimum:
    """Solve a problem whose masses are all positive."""
    method = method or choose_method(problem, run)
    exponent = problem.cost.unit_exponent()
    if (small := _solve_small(problem, exponent, method, run)) is None:
        return _solve_large(problem, exponent, method, run)
    result = small.result()
    return Optimum(result.plan, small.cost, plain_duals(result.potential), exponent, method.name)


def distance_between(problem: Problem, run: Run, method: Method | None = None) -> float:
    """Return W_p alone. A small problem then builds no plan, which would take half its time."""
    problem = without_zeros(problem)[0]
    method = method or choose_method(problem, run)
    exponent = problem.cost.unit_exponent()
    if (small := _solve_small(problem, exponent, method, run)) is not None:
        return distance_of(small.cost, problem.cost.p, exponent)
    optimum = _solve_large(problem, exponent, method, run)
    return distance_of(optimum.cost, problem.cost.p, optimum.exponent)


def _solve_small(problem: Problem, exponent: int, method: Method, run: Run) -> DenseResult | None:
    """Skip all preparation if the whole cost matrix is small, and its result is exact."""
    small = solve_on_matrix(problem.cost, exponent, lambda: masses_of(problem), method, run)
    if small is None or not small.is_precise or problem.cost.has_underflowed(small.cost):
        return None
    return small


def _solve_large(problem: Problem, exponent: int, method: Method, run: Run) -> Optimum:
    """Scale the lengths, and again more finely for as long as the cost underflows."""
    cost = problem.cost
    while True:
        solution, method = _solve_scaled(problem._replace(cost=cost.scaled(exponent)), method, run)
        finer = cost.finer_exponent(solution.plan) if cost.has_underflowed(solution.cost) else None
        if finer is None:
            return Optimum(solution.plan, solution.cost, solution.duals, exponent, method.name)
        exponent = finer


def _solve_scaled(problem: Problem, method: Method, run: Run) -> tuple[Solution, Method]:
    """Solve at one scale, and again while the rounding residue of the weights adds to the cost.

    That residue flows between groups of nodes that balance but for rounding. Once the groups are
    found, their masses are made to balance exactly.
    """
    groups: Sides | None = None
    while True:
        cost, mass, undo = merged(problem.cost, masses_of(problem, groups), method, run)
        solution = undo(_solve_merged(cost, mass, method, run))
        potential = solution.duals.rounded()
        if has_exact_masses(problem) or not is_inflated(solution.plan, potential, solution.cost):
            break
        groups = finer_groups(solution.plan, potential, shares_of_both(problem), groups)
        if groups is None:
            break
    is_final = solution.is_proved or problem.cost.has_underflowed(solution.cost)
    if is_final or is_proved(problem.cost, solution, run):
        return solution, method
    if method.fallback is not None:
        return _solve_scaled(problem, method.fallback, run)
    raise ArithmeticError(
        "no plan could be proved optimal, though its potentials were refined as far as they "
        "would go. This is a fault in dchungarian: please report it, with the input"
    )


def _solve_merged(cost: Cost, mass: Sides, method: Method, run: Run) -> Solution:
    """Leave shared mass where it is, if the method and the cost allow, and move the rest."""
    if not method.cancels or (shared := shared_mass(cost, mass)) is None:
        return _move(cost, mass, method, run)
    if not shared.rows.a.size:
        return with_shared(cost, shared, None, run)
    if run.threshold is not None:  # It is a cost for each unit of the mass that the solvers see.
        run.threshold = Threshold(run.threshold.cost / shared.moving_share())
    return with_shared(cost, shared, _move(cost.take(*shared.rows), shared.mass, method, run), run)


def _move(cost: Cost, mass: Sides, method: Method, run: Run) -> Solution:
    if method.matcher is not None:
        return solve_with_spare(network_of(cost, mass), method, run)
    network, order = ordered(cost, mass, method, run)
    return unordered(_optimise(network, method, run), order)


def _optimise(network: Network, method: Method, run: Run) -> Solution:
    """Solve from coarse to fine, pricing on each level, and refine the potentials into a proof."""
    if not isinstance(method.solvers, Solvers):
        return method.solvers(network, run)
    if method.one_to_one and network.cost.prices_faster_transposed():
        return _optimise(network.transposed(), method, run).transposed()
    run.progress.expect(2 * sum(network.cost.shape))
    network, result, order = solve_by_levels(network, method, run)
    solution = refine(network, result, method.solvers, run)
    return solution if order is None else unordered(solution, order)
