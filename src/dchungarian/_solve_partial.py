"""The door to the solvers for problems in which mass may stay, in the caller's masses and costs."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ._core.arithmetic.dual_offsets import no_offsets
from ._core.arithmetic.masses import shares_of
from ._core.arithmetic.two_sum import sums_by_group
from ._core.costs.matrix import MatrixCost
from ._core.costs.points import PointCost
from ._core.driver.partial import solve_shares, solve_within
from ._core.driver.proof import completed
from ._core.driver.stored import MatrixOptimum, checked_extent, complete_potentials
from ._core.geometry.metrics import ground_of
from ._core.geometry.scale import unscaled
from ._core.pricing.matrix.entries import Entries, Units
from ._core.problem.candidates import new_candidates
from ._core.problem.cost import Cost, pricer_without_offsets
from ._core.problem.network import Problem
from ._core.problem.pricer import Pricer, Terms
from ._core.problem.types import Optimum, Sides, plain_duals
from ._core.runtime.jit import Floats, Integers
from ._core.runtime.run import Run
from ._input.clouds import placed
from ._input.options import check_jobs
from ._solve_bordered import small_at_price, small_of_mass
from ._solve_matrix import entries_of

__all__ = ["OfMatrix", "OfPoints", "Source", "move_at_price", "move_mass", "move_with_tv"]


class _Part(NamedTuple):
    """The entries between some nodes, as `floor + factor * cost`.

    Mass that stays at the cost of an arc of length `longest` or more does so only if it must.
    """

    cost: Cost
    floor: float
    factor: float
    longest: float


def _cheapest(pricer: Pricer, count: int) -> tuple[Integers, Floats]:
    """Return each query's cheapest of `count` nodes, and its cost."""
    found = new_candidates(pricer.size, 1, width=1)
    pricer.set_potentials(np.zeros(count))
    pricer.fill(found)
    return found.target[:, 0].astype(np.intp), found.cost[:, 0]


class Source(ABC):
    """The caller's cost entries, which are `dense` too if they are stored so."""

    dense: np.ndarray | None = None

    @abstractmethod
    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Return some entries."""

    @abstractmethod
    def between(self, rows: Sides, price: float = np.inf, extra: float = 0.0) -> _Part:
        """Check the entries between some nodes, and return them as the solvers take them.

        The part must leave room for costs of staying from `price` to `price + extra`.
        """

    @abstractmethod
    def nearest(self, side: int, run: Run) -> tuple[Integers, Floats]:
        """Return for each node of a side the other end of its least entry, and that entry."""

    @abstractmethod
    def complete(self, weights: Sides, found: MatrixOptimum, run: Run) -> None:
        """Give safe potentials to the nodes with no mass, in place."""


class OfMatrix(Source):
    """A stored matrix, as `solve_matrix` takes it."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self.dense = matrix, matrix if type(matrix) is np.ndarray else None

    @cached_property
    def _entries(self) -> Entries:
        return entries_of(self._matrix)

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Read them."""
        return self._entries.at(rows, columns)

    def between(self, rows: Sides, price: float = np.inf, extra: float = 0.0) -> _Part:
        """Stop at the most that a path of allowed pairs can cost, which a forbidden one exceeds."""
        entries = self._entries.take(*rows)
        extent = checked_extent(entries, rows)
        lowest, highest = extent[:2] if extent.lowest < np.inf else (0.0, 0.0)
        extent = extent._replace(lowest=min(lowest, price), highest=highest + extra)
        longest = (min(entries.shape) + 1) * (extent.highest - extent.lowest) or 0.5
        return _Part(MatrixCost(entries, extent), extent.lowest, 1.0, longest)

    def nearest(self, side: int, run: Run) -> tuple[Integers, Floats]:
        """Scan the matrix."""
        entries = self._entries if side else self._entries.transposed()
        offset = Sides(*map(no_offsets, entries.shape))
        pricer = entries.pricer(Units(1.0, 0.0, np.inf), offset, Terms(), run)
        return _cheapest(pricer, entries.shape[0])

    def complete(self, weights: Sides, found: MatrixOptimum, run: Run) -> None:
        """Scan their lines."""
        complete_potentials(self._entries, weights, found, run)


class OfPoints(Source):
    """`factor` times the distances between two clouds of finite points, to the power p."""

    def __init__(self, x: Floats, y: Floats, metric: str, p: float, factor: float) -> None:
        ground = ground_of(metric, p)
        cost = PointCost(ground, placed(x, "a", ground), placed(y, "b", ground))
        self._cost, self._factor = cost, factor

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Measure them."""
        return self._factor * self._cost.of_arcs(rows, columns)

    def between(self, rows: Sides, price: float = np.inf, extra: float = 0.0) -> _Part:
        """Stop at a length beyond all distances."""
        cost = self._cost.take(*rows)
        return _Part(cost, 0.0, self._factor, math.ldexp(1.0, min(-cost.unit_exponent(), 1023)))

    def nearest(self, side: int, run: Run) -> tuple[Integers, Floats]:
        """Ask the pricer."""
        cost = self._cost if side else self._cost.transposed()
        order = cost.order(run)
        ends, costs = _cheapest(pricer_without_offsets(cost.take(*order), run), cost.shape[0])
        places = np.argsort(order.b)
        return order.a[ends][places].astype(np.intp), self._factor * costs[places]

    def complete(self, weights: Sides, found: MatrixOptimum, run: Run) -> None:
        """Take c-transforms."""
        rows, factor = _with_mass(weights), self._factor
        known = plain_duals(Sides(-found.u / factor, found.v / factor).take(rows))
        a, b = completed(self._cost, known, rows, run).rounded()
        found.u[:], found.v[:] = -a * factor, b * factor


def _with_mass(weights: Sides) -> Sides:
    return Sides(*(np.flatnonzero(shares_of(side)) for side in weights))


def _nothing(weights: Sides, u: float) -> MatrixOptimum:
    nodes, (n, m) = np.zeros(0, np.intp), map(len, weights)
    return MatrixOptimum(nodes, nodes, np.zeros(0), 0.0, np.full(n, u), np.zeros(m))


def _in_callers_units(
    source: Source, part: _Part, weights: Sides, optimum: Optimum, moved: float
) -> MatrixOptimum:
    """Return the allowed arcs with their masses, their whole cost, and the potentials."""
    names, plan = _with_mass(weights), optimum.plan
    rows, columns = names.take(Sides(plan.a, plan.b))
    paid = source.at(rows, columns)
    rows, columns, masses, paid = (
        side[paid < np.inf] for side in (rows, columns, plan.shares() * moved, paid)
    )
    a, b = (unscaled(side, part.cost.p, optimum.exponent) for side in optimum.duals.rounded())
    u, v = (np.zeros(side.size) for side in weights)
    u[names.a], v[names.b] = part.floor - part.factor * a, part.factor * b
    return MatrixOptimum(rows, columns, masses, float((masses * paid).sum()), u, v)


def move_mass(
    source: Source, a: Floats, b: Floats, mass: float, residue: float, n_jobs: int, duals: bool
) -> MatrixOptimum:
    """Move the cheapest `mass` between checked weights. The result's `shares` are masses.

    Up to `residue` of it may be left where only forbidden pairs could move it. Unless `duals` is
    set, nodes with no mass get no potentials.
    """
    if (found := small_of_mass(source.dense, a, b, mass)) is not None:
        return found
    weights = Sides(a, b)
    part = source.between(rows := _with_mass(weights))
    if mass == 0:
        return _nothing(weights, part.floor)
    uneven = [side if side.min() < side.max() else None for side in weights.take(rows)]
    shares = min(mass / a.sum(), 1.0), min(mass / b.sum(), 1.0)
    with Run(check_jobs(n_jobs)) as run:
        optimum = solve_shares(Problem(part.cost, uneven[0], uneven[1]), shares, run)
        found = _in_callers_units(source, part, weights, optimum, mass)
        if found.rows.size < optimum.plan.a.size and found.shares.sum() < mass * (1 - residue):
            raise ValueError(
                f"there is no feasible plan: the allowed pairs can move a mass of "
                f"{found.shares.sum():.9g}, and not {mass:.9g}. An infinite cost, or an entry that "
                "a sparse matrix lacks, forbids a pair; allow more pairs, or move less"
            )
        if duals:
            source.complete(weights, found, run)
    return found


def _at_price(
    source: Source, weights: Sides, price: float, extras: Sides, run: Run, duals: bool = False
) -> tuple[MatrixOptimum, Sides]:
    """Return the optimum, and the mass that stays at each node."""
    rows, kept = _with_mass(weights), Sides(*map(np.array, weights))
    extra = sum(side.max() for side in extras.take(rows))
    part = source.between(rows, price, extra)
    if price <= part.floor and not extra:
        return _nothing(weights, 0.0), kept
    reach = min(((price - part.floor) / part.factor) ** (1 / part.cost.p), part.longest)
    extras = Sides(*(side / part.factor for side in extras.take(rows)))
    optimum, moved, rest, ceilings = solve_within(part.cost, weights.take(rows), reach, run, extras)
    found = _in_callers_units(source, part, weights, optimum, moved)
    kept.a[rows.a], kept.b[rows.b] = rest
    if found.rows.size < optimum.plan.a.size:
        ends = rows.take(Sides(optimum.plan.a, optimum.plan.b))
        for side, nodes in zip(kept, ends, strict=True):
            np.add.at(side, nodes, optimum.plan.shares() * moved * (source.at(*ends) == np.inf))
    if duals:
        source.complete(weights, found, run)
        u, v = part.factor * unscaled(np.array(ceilings), part.cost.p, optimum.exponent)
        if reach == part.longest and price < np.inf:  # The lighter side takes the price's rest.
            rest_of_price = price - part.floor - u - v
            a_is_lighter = weights.a.sum() <= weights.b.sum()
            u, v = (u + rest_of_price, v) if a_is_lighter else (u, v + rest_of_price)
        found.u[:], found.v[:] = np.minimum(found.u - part.floor - u, 0), np.minimum(found.v - v, 0)
    return found, kept


def move_at_price(
    source: Source, a: Floats, b: Floats, price: float, n_jobs: int, duals: bool
) -> MatrixOptimum:
    """Move any mass between checked weights, where each unit that moves earns `price`.

    With `duals`, the potentials are those of the entries less the price: at most 0, and just that
    where mass stays.
    """
    if (found := small_at_price(source.dense, a, b, price)) is not None:
        return found
    with Run(check_jobs(n_jobs)) as run:
        extras = Sides(np.zeros(a.size), np.zeros(b.size))
        return _at_price(source, Sides(a, b), price, extras, run, duals)[0]


def move_with_tv(
    source: Source, a: Floats, b: Floats, fines: tuple[float, float], n_jobs: int
) -> tuple[MatrixOptimum, float]:
    """Pay `fines` for each unit by which a plan's sums miss `a` and `b`. Also returns all fines.

    A sum may be too high as well. So mass that stays either pays its own side's fine, or goes along
    its cheapest arc and pays the other's. The less of the two is its node's price for staying.
    """
    weights = Sides(a, b)
    with Run(check_jobs(n_jobs)) as run:
        ends, least = zip(*(source.nearest(side, run) for side in (0, 1)), strict=True)
        if least[0].min() + sum(fines) < 0:
            raise ValueError(
                f"the problem is unbounded: the cost {least[0].min():g} earns more than the fines "
                f"{fines[0]:g} and {fines[1]:g} for making mass at its ends; raise unbalanced"
            )
        prices = Sides(*(np.minimum(fines[side], fines[1 - side] + least[side]) for side in (0, 1)))
        prices.a[a == 0], prices.b[b == 0] = prices.a[a > 0].min(), prices.b[b > 0].min()
        if max(prices.a.max(), prices.b.max()) == np.inf:
            raise ValueError(
                "there is no feasible plan: all pairs of some point are forbidden, and its side's "
                "fine is infinite; allow a pair, or make unbalanced finite"
            )
        extras = Sides(*(side - side.min() for side in prices))
        found, kept = _at_price(source, weights, prices.a.min() + prices.b.min(), extras, run)
    arcs, fined = [found[:3]], 0.0
    for side in 0, 1:
        goes = np.flatnonzero((prices[side] < fines[side]) & (kept[side] > 0))
        rows, columns = (ends[side][goes], goes) if side else (goes, ends[side][goes])
        arcs.append((rows, columns, kept[side][goes]))
        paid = np.full(kept[side].size, fines[side])
        paid[goes] = fines[1 - side]
        fined += paid[kept[side] > 0] @ kept[side][kept[side] > 0]
    rows, columns, masses = map(np.concatenate, zip(*arcs, strict=True))
    pairs, places = np.unique(rows.astype(np.int64) * b.size + columns, return_inverse=True)
    (rows, columns), sums = np.divmod(pairs, b.size), sums_by_group(masses, places, pairs.size)
    total = float((sums * source.at(rows, columns)).sum())
    return found._replace(rows=rows, columns=columns, shares=sums, cost=total), float(fined)
