"""What the tree and the scan share: the queries, and pricing points for them exactly."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.dual_offsets import eight_with_offsets
from ..geometry.ground import COST_CAP, TINY, eight_costs, eight_rough_costs, pair_cost
from ..geometry.metrics import Ground, has_chords
from ..problem.candidates import COST, PRICE, TARGET, insert
from ..runtime.jit import Floats, inline, inner
from ..runtime.simd import (
    WIDTH,
    Lanes,
    below,
    first_lane,
    if_below,
    load,
    lowest_bit,
    repeat,
    store,
)

# `limit_above` adds this relative margin to the highest price. It is larger than any `ease`.
_HEADROOM = 2.0**-40
# A cost above the first number pays the second on top.
Gate = tuple[float, float]
NO_GATE: Gate = np.inf, 0.0


class Queries(NamedTuple):
    """The points b, their dual offsets, and the `Terms` on which they are priced.

    The price of a to b is `stretch * cost + (offset(a) - offset(b)) + potential(a)`. Subtracting
    the offsets first avoids losing digits when they are large and nearly equal.
    """

    points: Floats
    offset: Floats
    stretch: float
    ease: float
    allowance: float
    gate: Gate = NO_GATE


class Targets(NamedTuple):
    """The points a, with their dual offsets `in_columns`, and their potentials.

    The first rows of `columns` hold the coordinates transposed. They and the potentials are padded
    to whole vectors, and the padding has an infinite potential.
    """

    points: Floats
    columns: Floats
    offsets: Floats
    potentials: Floats


def in_columns(offset: Floats, size: int) -> Floats:
    """Transpose dual offsets, and pad them so that eight can be read from any of `size` points."""
    columns = np.zeros((offset.shape[1], size + WIDTH))
    columns[:, : len(offset)] = offset.T
    return columns


@inline
def eased(queries: Queries, limit: float) -> float:
    """Return the price from which on a pricer may overlook points, for a list with this limit."""
    return limit - (queries.ease * min(abs(limit), COST_CAP) + queries.allowance)


@inline
def with_toll(gate: Gate, costs: Lanes, values: Lanes) -> Lanes:
    """Add the toll to the `values` where the `costs` are above the gate."""
    return if_below(gate[0] - costs, 0.0, values + gate[1], values) if gate[1] else values


@inline
def _as_priced(costs: Lanes, targets: Targets, start: int, queries: Queries, query: int) -> Lanes:
    """Add the toll, the stretch and the offsets to the costs of eight points from `start` on."""
    costs = with_toll(queries.gate, costs, costs) * queries.stretch
    return eight_with_offsets(costs, targets.offsets, start, queries.offset, query)


@inline
def one_price(
    ground: Ground, targets: Targets, point: int, queries: Queries, query: int
) -> tuple[float, float]:
    """Return one point's cost with offsets, and its price."""
    costs = repeat(pair_cost(ground, targets.points, point, queries.points, query))
    costs = _as_priced(costs, targets, point, queries, query)
    return first_lane(costs), first_lane(costs) + targets.potentials[point]


@inline
def offer_eight(
    ground: Ground,
    targets: Targets,
    start: int,
    queries: Queries,
    query: int,
    best: Floats,
    last: int,
    scratch: Floats,
) -> None:
    """Insert into `best` those of the eight points from `start` on that are cheap enough."""
    columns, limit = targets.columns, best[PRICE, last]
    if has_chords(ground):
        costs = eight_rough_costs(ground, columns, start, queries.points, query)
        limit = eased(queries, limit)
    else:
        costs = eight_costs(ground, targets.points, columns, start, queries.points, query, scratch)
    costs = _as_priced(costs, targets, start, queries, query)
    prices = costs + load(targets.potentials, start)
    wanted = below(prices, limit)
    store(scratch, 0, prices)
    store(scratch, WIDTH, costs)
    while wanted:
        lane, wanted = lowest_bit(wanted), wanted & (wanted - 1)
        cost, price = scratch[WIDTH + lane], scratch[lane]
        if has_chords(ground):
            cost, price = one_price(ground, targets, start + lane, queries, query)
        insert(best, price, cost, start + lane)


@inner
def limit_above(
    ground: Ground, targets: Targets, queries: Queries, query: int, best: Floats, length: int
) -> float:
    """Return a limit just above this query's prices at the points in `best`.

    If those are a good guess, far fewer points get under the limit than would enter an empty list.
    """
    highest = -np.inf
    for place in range(length):
        if best[COST, place] == np.inf:
            return np.inf
        price = one_price(ground, targets, int(best[TARGET, place]), queries, query)[1]
        highest = max(highest, price)
    highest += _HEADROOM * abs(highest) + 2.0 * queries.allowance + TINY
    return highest if highest < _HEADROOM * COST_CAP else np.inf
