"""How an optimal plan and its cost respond to the masses, beyond what the potentials say."""

import numpy as np

from ..costs.many_axes import point_cost
from ..driver.proof import c_transform
from ..geometry.matrix import cost_matrix
from ..geometry.metrics import Ground
from ..problem.pricer import Terms
from ..problem.types import Sides, plain_duals
from ..runtime.jit import Floats, Integers, allocating_kernel
from ..runtime.run import Run
from ..small.points import rows_at
from .plans import Plans, Stack

# Up to this many pairs of points, all their costs are computed at once.
_DENSE = 1 << 20


@allocating_kernel
def _price_small(ground: Ground, own: Stack, other: Stack, u: Floats, v: Floats) -> None:
    for pair in range(len(u)):
        idle, busy = np.flatnonzero(own.weights[pair] == 0), np.flatnonzero(other.weights[pair])
        if idle.size:
            ends = rows_at(own.points[pair], idle), rows_at(other.points[pair], busy)
            costs, least = cost_matrix(ground, *ends, 1.0), np.full(idle.size, np.inf)
            for j in range(busy.size):
                row, potential = costs[j], v[pair, busy[j]]
                for i in range(idle.size):
                    least[i] = min(least[i], row[i] - potential)
            for i in range(idle.size):
                u[pair, idle[i]] = least[i]


def price_idle_points(ground: Ground, own: Stack, other: Stack, u: Floats, v: Floats) -> None:
    """Give each point of `own` with no mass the cost of a first bit of mass there, in `u`."""
    if u.shape[1] * v.shape[1] <= _DENSE:
        return _price_small(ground, own, other, u, v)
    for pair in np.flatnonzero(~own.weights.all(axis=1)):
        idle, busy = own.weights[pair] == 0, other.weights[pair] > 0
        cost = point_cost(ground, other.points[pair, busy], own.points[pair, idle])
        duals = plain_duals(Sides(-v[pair, busy], u[pair, idle]))
        u[pair, idle] = c_transform(cost, duals, Terms(), Run())


@allocating_kernel
def tours(plans: Plans) -> tuple[Integers, Integers]:
    """Say how each flow follows from the masses, as a plan's arcs form trees.

    Count the masses of the points a, and then those of b as negative. Returns an order of them for
    each pair, in which every subtree is a range, and two places in that order for each arc. Its
    flow is the sum up to the second place, less that up to the first.
    """
    (count, room), n = plans.flows.shape, plans.u.shape[1]
    nodes = n + plans.v.shape[1]
    order, places = np.empty((count, nodes), np.int64), np.zeros((count, 2, room), np.int64)
    for pair in range(count):
        # `link` is the XOR of a node's arcs, and so is the arc itself once one is left.
        work = np.zeros((5, nodes), np.int64)
        degree, link, size, start, peeled = work[0], work[1], work[2], work[3], work[4]
        a, b, done, end = plans.rows[pair], plans.columns[pair], 0, 0
        for arc in range(room):
            for node in a[arc], n + b[arc]:
                degree[node] += plans.flows[pair, arc] > 0
                link[node] ^= arc * (plans.flows[pair, arc] > 0)
        for node in range(nodes):
            while degree[node] == 1:
                above = a[link[node]] + n + b[link[node]] - node
                degree[node], degree[above], peeled[done] = -1, degree[above] - 1, node
                start[node], size[above] = size[above] + 1, size[above] + size[node] + 1
                link[above] ^= link[node]
                node, done = above, done + 1
        for node in range(nodes):
            if degree[node] >= 0:
                start[node], order[pair, end], end = end, node, end + size[node] + 1
        for at in range(done - 1, -1, -1):
            node = peeled[at]
            arc, is_b = link[node], int(node >= n)
            start[node] += start[a[arc] + n + b[arc] - node]
            order[pair, start[node]] = node
            places[pair, is_b, arc] = start[node]
            places[pair, 1 - is_b, arc] = start[node] + size[node] + 1
    return order, places
