"""Slow, independent answers, and clouds to try them on."""

import functools
import math
import os
from fractions import Fraction
from pathlib import Path

import joblib
import numpy as np
import ot
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import haversine_distances
from sklearn.preprocessing import normalize

from dchungarian import solve

EXACT = 1e-9


def exactly(value):
    return pytest.approx(value, rel=EXACT, abs=0)


def costs_of(a, b, p=1, metric="euclidean"):
    a, b = (np.asarray(cloud, float).reshape(len(cloud), -1) for cloud in (a, b))
    if metric == "cosine":  # SciPy's formula loses digits between vectors that are nearly parallel.
        return (cdist(normalize(a), normalize(b), "sqeuclidean") / 2) ** p
    return (haversine_distances(a, b) if metric == "haversine" else cdist(a, b, metric)) ** p


def shares_of(weights, count):
    weights = np.ones(count) if weights is None else np.asarray(weights, float)
    return weights / weights.sum()


def remembered(oracle):
    """Ask an oracle once for each problem, since many tests put the same one to several methods."""
    answers = {}

    @functools.wraps(oracle)
    def ask(*problem, **options):
        if (key := joblib.hash((problem, options))) not in answers:
            answers[key] = oracle(*problem, **options)
        return answers[key]

    return ask


@remembered
def _by_pot(a, b, p, metric, a_weights, b_weights):
    """POT has an absolute tolerance, so it gets costs that are not small."""
    costs = costs_of(a, b, p, metric)
    masses = shares_of(a_weights, len(a)), shares_of(b_weights, len(b))
    plan, log = ot.emd(*masses, costs / (costs.max() or 1.0), numItermax=10**9, log=True)
    assert log["result_code"] == 1
    return coo_array(plan), float((plan * costs).sum())


def pot_plan(a, b, p=1, metric="euclidean", a_weights=None, b_weights=None):
    """POT's plan and cost."""
    plan, cost = _by_pot(a, b, p, metric, a_weights, b_weights)
    return plan.toarray(), cost


@remembered
def assignment_cost(a, b, p=1, metric="euclidean"):
    costs = costs_of(a, b, p, metric)
    return costs[linear_sum_assignment(costs)].mean()


def rational_cost(costs, a_weights, b_weights):
    """The optimum in exact arithmetic, by shortest augmenting paths (Bellman and Ford)."""
    unit = math.lcm(*(Fraction(cost).denominator for cost in costs.flat))
    costs = [[int(Fraction(cost) * unit) for cost in row] for row in costs.tolist()]
    supply, demand = ([Fraction(w) for w in side] for side in (a_weights, b_weights))
    supply, demand = ([w / sum(side) for w in side] for side in (supply, demand))
    pairs = [(i, j) for i in range(len(supply)) for j in range(len(demand))]
    flow = dict.fromkeys(pairs, 0)
    while any(supply):
        a_reach = {i: (0, None) for i, left in enumerate(supply) if left}
        b_reach, changed = {}, True
        while changed:
            changed = False
            for i, j in pairs:
                if i in a_reach and (
                    j not in b_reach or a_reach[i][0] + costs[i][j] < b_reach[j][0]
                ):
                    b_reach[j], changed = (a_reach[i][0] + costs[i][j], i), True
                if (
                    flow[i, j]
                    and j in b_reach
                    and (i not in a_reach or b_reach[j][0] - costs[i][j] < a_reach[i][0])
                ):
                    a_reach[i], changed = (b_reach[j][0] - costs[i][j], j), True
        j = last = min((j for j, left in enumerate(demand) if left), key=lambda j: b_reach[j][0])
        forward, backward = [], []
        while j is not None:
            i = b_reach[j][1]
            forward.append((i, j))
            if (j := a_reach[i][1]) is not None:
                backward.append((i, j))
        amount = min(supply[i], demand[last], *(flow[edge] for edge in backward))
        supply[i] -= amount
        demand[last] -= amount
        for edges, sign in (forward, 1), (backward, -1):
            for edge in edges:
                flow[edge] += sign * amount
    return float(sum(flow[i, j] * costs[i][j] for i, j in pairs) / unit)


def solved(a, b, **options):
    """Solve, and check what holds for every result without another solver."""
    transport = solve(a, b, **options)
    assert transport.certify(), transport.certify()
    n, m = transport.plan.shape
    assert transport.plan.nnz <= n + m - 1
    assert (transport.plan.data > 0).all()
    if "support" not in options:
        for axis, side, count in (1, "a", n), (0, "b", m):
            wanted = shares_of(options.get(f"{side}_weights"), count)
            np.testing.assert_allclose(transport.plan.sum(axis), wanted, rtol=1e-11, atol=0)
    return transport


def assert_optimal_for_its_marginals(transport, costs):
    """Weights may move by their own rounding, so the claim is about the plan's own marginals."""
    plan = np.vectorize(Fraction)(transport.plan.toarray())
    assert transport.cost == exactly(rational_cost(costs, plan.sum(1), plan.sum(0)))


def assert_potentials_prove(transport, costs):
    """Check the potentials as the user sees them, against the whole cost matrix."""
    u, v = transport.potentials
    slack = costs - u[:, None] - v
    rounding = 1e-12 * (costs + np.abs(u)[:, None] + np.abs(v) + transport.cost)
    assert (slack >= -rounding).all()
    used = transport.plan.toarray() > 0
    assert (slack[used] <= rounding[used]).all()


def clouds(kind, n, m, d, seed=0):
    rng = np.random.default_rng(seed)
    match kind:
        case "like":
            return rng.random((n, d)), rng.random((m, d))
        case "unlike":
            return rng.random((n, d)), rng.normal(0.7, 0.3, (m, d))
        case "apart":
            return rng.normal(size=(n, d)), rng.normal(size=(m, d)) + 10 * np.eye(d)[0]
        case "clusters":
            centres = rng.random((7, d))
            return tuple(rng.normal(rng.choice(centres, size), 0.004) for size in (n, m))
        case "lattice":
            side = math.ceil((2 * max(n, m)) ** (1 / d))
            cells = (rng.choice(side**d, size, replace=False) for size in (n, m))
            return tuple(np.column_stack(np.unravel_index(at, (side,) * d)) * 0.1 for at in cells)
        case "duplicates":
            sites = rng.random((1 + n // 6, d))
            return rng.choice(sites, n), rng.choice(sites, m)
    raise ValueError(kind)


KINDS = "like", "unlike", "apart", "clusters", "lattice", "duplicates"


def real_data(name):
    """Load a file from the folder that DCHUNGARIAN_DATA names, or skip the test."""
    folder = os.environ.get("DCHUNGARIAN_DATA")
    if not folder or not (Path(folder) / name).is_file():
        pytest.skip(f"set DCHUNGARIAN_DATA to a folder that holds {name}")
    return np.load(Path(folder) / name)


def ragged(count, d, seed=0):
    rng = np.random.default_rng(seed)
    return [
        rng.random((rng.integers(1, 30), d)) * rng.random() + rng.random(d) / 2
        for _ in range(count)
    ]


def digits(count):
    images, labels = load_digits(return_X_y=True)
    return images[:count], labels[:count], np.indices((8, 8)).reshape(2, -1).T
