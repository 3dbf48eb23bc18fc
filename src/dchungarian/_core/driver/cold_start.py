"""Starting potentials for costs with no geometry, where a coarser problem does not help.

Potentials from the row and column minima make some nodes the cheapest choice of far too many
others. A few Sinkhorn steps on each node's cheapest arcs even that out, which halves the pivots or
the searches. This is 1.3 to 1.4 times as fast on cosine costs, and on sparse ones with weights.
"""

import numpy as np

from ..arithmetic.limbs import to_shares
from ..geometry.ground import TINY
from ..problem.candidates import spreads, unset_candidates
from ..problem.cost import centred
from ..problem.network import Network
from ..problem.types import FREE, Sides, Start
from ..runtime.jit import Floats, Integers
from ..runtime.run import Run
from ..solvers.north_west import north_west

# Arcs per node, and Sinkhorn steps. Listing the arcs again afterwards costs as much as it saves.
_ARCS, _STEPS = 8, 6
# Sinkhorn's temperature, and the largest change of a potential. Each is a multiple of the median
# spread of prices within a node's list.
_TEMPERATURE, _MAX_CHANGE = 0.2, 3.0


def _balanced(weights: Floats, targets: Integers, supply: Floats, demand: Floats) -> Sides:
    """Return the logarithms of Sinkhorn's scaling factors, which nearly make `weights` a plan."""
    most, scales = np.exp(_MAX_CHANGE / _TEMPERATURE), np.ones(supply.size)
    for _ in range(_STEPS):
        flows = weights * scales[targets]
        flows *= (own := demand / flows.sum(axis=0))
        asked = np.bincount(targets.ravel(), flows.ravel(), supply.size)
        scales *= supply / np.maximum(np.where(asked > 0, asked, supply), supply / most)
        np.minimum(np.maximum(scales, 1 / most, out=scales), most, out=scales)
    return Sides(np.log(scales), np.log((own * demand.size).clip(1 / most, most)))


def _evened(guess: Sides, network: Network, run: Run) -> Sides:
    """Return better potentials. Where most prices tie, keep the ties, which end searches early."""
    (supply, demand), pricer = map(to_shares, network.mass), network.pricer(run)
    arcs = unset_candidates(demand.size, _ARCS, width=_ARCS)
    pricer.set_potentials(guess.a)
    pricer.fill(arcs)
    targets = arcs.target.T.astype(np.intp, order="C")
    prices = np.add(arcs.cost.T, guess.a[targets], order="C")
    excess = prices - prices[0]
    spread, is_listed = float(np.median(spreads(prices.T))), prices[1:] < np.inf
    if not TINY < spread < np.inf or (prices[1:] == prices[:-1])[is_listed].mean() > 0.5:
        return guess
    heat = _TEMPERATURE * spread
    logs = _balanced(np.exp(np.minimum(excess, 64 * heat) / -heat), targets, supply, demand)
    return Sides(guess.a - heat * logs.a, prices[0] + heat * logs.b)


def north_west_partners(network: Network) -> Sides:
    """Give each node its last partner in the north-west corner plan. These pairs cover its arcs.

    The dummy a is put first, so that it is not paired with the dummy b.
    """
    mass, first = network.mass, network.cost.dummies[0]
    plan = north_west(np.roll(mass.a, first, axis=0), mass.b)
    partners = Sides(*(np.full(len(side), FREE) for side in mass))
    np.maximum.at(partners.a, plan.a, plan.b)
    np.maximum.at(partners.b, plan.b, plan.a)
    a, b = np.roll(partners.a, -first), (partners.b - first) % len(mass.a)
    return Sides(a[:, None], b[:, None])


def cold_start(guess: Sides, network: Network, run: Run) -> Start:
    """Improve a guess at the potentials. The larger side lists the arcs, which gives more data."""
    n, m = network.cost.shape
    if not any(network.cost.dummies) and min(n, m) > _ARCS:
        if n > m or (n == m and network.cost.prices_faster_transposed()):
            guess = _evened(guess.mirrored(), network.transposed(), run).mirrored()
        else:
            guess = _evened(guess, network, run)
    return Start(centred(guess.a), north_west_partners(network), is_cold=True)
