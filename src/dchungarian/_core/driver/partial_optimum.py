"""Partial transport in the caller's own masses and costs. The sides may have any totals."""

import numpy as np

from ..arithmetic.two_sum import sums_by_group
from ..geometry.scale import unscaled
from ..problem.cost import Cost
from ..problem.problem import Price, Share
from ..problem.types import Optimum, Sides
from ..runtime.jit import Floats
from ..runtime.run import Run
from .optimum import Options, WithMass, cheapest_arcs, small_optimum
from .solve import solve


def _nothing_moves(cost: Cost, u: float) -> Optimum:
    nodes, (n, m) = np.zeros(0, np.intp), cost.shape
    return Optimum(0.0, nodes, nodes, np.zeros(0), np.full(n, u), np.zeros(m))


def move_mass(cost: Cost, a: Floats, b: Floats, mass: float, options: Options) -> Optimum:
    """Find the cheapest way to move a total of `mass`."""
    if mass > 0 and (found := small_optimum(cost, a, b, options, moved=mass)) is not None:
        return found
    part = WithMass(cost, Sides(a, b))
    if mass == 0:
        return _nothing_moves(cost, part.floor)
    share = Share(min(mass / a.sum(), 1.0), min(mass / b.sum(), 1.0))
    with Run(options.threads) as run:
        solution = solve(part.problem(share), run)
        found, (_, _, stranded) = part.optimum(solution, mass, options.all_duals, run)
    if stranded.sum() > options.residue * mass:
        raise ValueError(
            f"there is no feasible plan: the allowed pairs can move a mass of "
            f"{found.masses.sum():.9g}, and not {mass:.9g}. An infinite cost, or an entry that "
            "a sparse matrix lacks, forbids a pair; allow more pairs, or move less"
        )
    return found


def _at_price(
    cost: Cost, weights: Sides, price: float, extras: Sides, all_duals: bool, run: Run
) -> tuple[Optimum, Sides]:
    """Return the optimum, and the mass that stays at each node."""
    kept, extra = Sides(*map(np.array, weights)), extras.a.max() + extras.b.max()
    part = WithMass(cost, weights, price, extra)
    floor, longest = part.floor, part.longest
    if price <= floor and not extra:
        return _nothing_moves(cost, 0.0), kept
    reach = min((price - floor) ** (1 / cost.p), longest)
    solution = solve(part.problem(Price(reach, extras.take(part.names))), run)
    assert solution.staying is not None
    moved, (kept.a[part.names.a], kept.b[part.names.b]), ceilings = solution.staying
    found, (rows, columns, stranded) = part.optimum(solution, moved, all_duals, run)
    np.add.at(kept.a, rows, stranded)
    np.add.at(kept.b, columns, stranded)
    u, v = unscaled(np.array(ceilings), cost.p, solution.exponent)
    if reach == longest and price < np.inf:  # The lighter side takes the rest of the price.
        rest = price - floor - u - v
        u, v = (u + rest, v) if weights.a.sum() <= weights.b.sum() else (u, v + rest)
    return found._replace(ceilings=(floor + u, v)), kept


def move_at_price(cost: Cost, a: Floats, b: Floats, price: float, options: Options) -> Optimum:
    """Move any mass, where each unit that moves earns `price`.

    The potentials are for `cost - price`. They are at most 0, and 0 where mass stays.
    """
    if (found := small_optimum(cost, a, b, options, price=price)) is None:
        with Run(options.threads) as run:
            extras = Sides(np.zeros(a.size), np.zeros(b.size))
            found, _ = _at_price(cost, Sides(a, b), price, extras, options.all_duals, run)
    u, v = found.ceilings
    return found._replace(u=np.minimum(found.u - u, 0.0), v=np.minimum(found.v - v, 0.0))


def move_with_tv(
    cost: Cost, a: Floats, b: Floats, fines: tuple[float, float], options: Options
) -> tuple[Optimum, float]:
    """Pay `fines` per unit by which a plan's marginals miss `a` and `b`. Also returns their sum.

    A marginal may also be too high. So leftover mass either pays its own side's fine, or moves
    along its cheapest arc and pays the other side's. The cheaper choice is its price for staying.
    """
    weights = Sides(a, b)
    with Run(options.threads) as run:
        cheapest = cheapest_arcs(cost.transposed(), run), cheapest_arcs(cost, run)
        ends, least = zip(*cheapest, strict=True)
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
        found, kept = _at_price(cost, weights, prices.a.min() + prices.b.min(), extras, False, run)
    arcs, fined = [(found.rows, found.columns, found.masses)], 0.0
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
    total = float((sums * cost.of_arcs(rows, columns)).sum())
    return found._replace(rows=rows, columns=columns, masses=sums, cost=total), float(fined)
