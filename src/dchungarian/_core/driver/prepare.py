"""Putting the nodes in the form and order that a method needs, and undoing that."""

from collections.abc import Callable

import numpy as np

from ..arithmetic.limbs import group_sums
from ..problem.cost import Cost
from ..problem.network import Network, network_of
from ..problem.types import Plan, Sides, Solution
from ..runtime.jit import Integers
from ..runtime.run import Run
from ..solvers.north_west import north_west
from .methods import Method

Undo = Callable[[Solution], Solution]


def _inverse(order: Integers) -> Integers:
    places = np.empty(order.size, np.intp)
    places[order] = np.arange(order.size)
    return places


def unordered(solution: Solution, order: Sides) -> Solution:
    """Carry a solution between nodes that were taken in `order` back to their old places."""
    plan = solution.plan._replace(a=order.a[solution.plan.a], b=order.b[solution.plan.b])
    return solution._replace(plan=plan, duals=solution.duals.take(Sides(*map(_inverse, order))))


def _split_sources(plan: Plan, labels: Integers, mass: Integers) -> Plan:
    """Share the flows that leave each merged node among its rows. A forest stays a forest."""
    if labels.max() + 1 == labels.size:
        return plan._replace(a=_inverse(labels)[plan.a])
    rows, arcs = np.argsort(labels, kind="stable"), np.argsort(plan.a, kind="stable")
    pieces = north_west(mass[rows], plan.flow[arcs])
    return Plan(rows[pieces.a], plan.b[arcs[pieces.b]], pieces.flow)


def merged(cost: Cost, mass: Sides, method: Method, run: Run) -> tuple[Cost, Sides, Undo]:
    """Merge identical nodes if the method allows, and say how to carry a solution back."""
    if (method.matcher or method).one_to_one:
        return cost, mass, lambda solution: solution
    firsts, numbers = zip(*run.threads.both(cost.distinct), strict=True)
    cost, labels = cost.take(*firsts), Sides(*numbers)

    def undo(solution: Solution) -> Solution:
        plan = _split_sources(solution.plan, labels.a, mass.a)
        plan = _split_sources(plan.transposed(), labels.b, mass.b).transposed()
        return solution._replace(plan=plan, duals=solution.duals.take(labels))

    return cost, Sides(*map(group_sums, mass, labels, cost.shape)), undo


def ordered(cost: Cost, mass: Sides, method: Method, run: Run) -> tuple[Network, Sides]:
    """Return the network in the method's order, and that order."""
    order = method.order(cost, run)
    return network_of(cost.take(*order), mass.take(order)), order


def prepare(cost: Cost, mass: Sides, method: Method, run: Run) -> tuple[Network, Undo]:
    """Merge and order the nodes, and say how to carry a solution back to the given rows."""
    cost, mass, undo = merged(cost, mass, method, run)
    network, order = ordered(cost, mass, method, run)
    return network, lambda solution: undo(unordered(solution, order))
