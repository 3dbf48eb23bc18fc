"""The experiments of Gattani, Raghvendra and Shirzadian, with `method="reference"` and p = 1."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Setting, ours, require_agreement, timed
from workloads import Pair, available, make

import dchungarian
from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.solvers.reference import divide_and_conquer, new_state
from dchungarian._core.solvers.shifted_quadtree import shifted_quadtree


def _plain_hungarian(pair: Pair) -> float:
    """Run the reference method's own search, with the root as the only cell."""
    ground, state = ground_of("euclidean", 1.0), new_state(pair.a, pair.b)
    cells = shifted_quadtree(ground, pair.a, pair.b, np.random.default_rng(0), 2 * len(pair.a))[2]
    list(divide_and_conquer(ground, state, cells))
    return float(np.linalg.norm(pair.a - pair.b[state.b_for_a], axis=1).mean())


def figure_5(setting: Setting) -> Iterator[dict]:
    """Time the plain Hungarian method, Algorithm 1 and the tuned solver."""
    solvers = {
        "plain Hungarian": _plain_hungarian,
        **{method: partial(ours, p=1, method=method) for method in ("reference", "hungarian")},
    }
    for solver in solvers.values():
        solver(make("uniform", 700))
    for name in available(("uniform", "unlike", "taxi"), setting.data):
        for n in 250, 500, 750, 1000:
            pair = make(name, setting.size(n), data=setting.data)
            runs = {label: timed(partial(solver, pair)) for label, solver in solvers.items()}
            require_agreement([cost for cost, _ in runs.values()], runs["hungarian"][0])
            yield {
                "workload": name,
                "points": len(pair.a),
                **{label: run[1] for label, run in runs.items()},
            }


def figure_6(setting: Setting) -> Iterator[dict]:
    """Count searches against points over the cells, and fit a power to those above the leaves."""
    for name in "uniform", "gaussian":
        stats = dchungarian.solve(*make(name, setting.size(8000))[:2], method="reference").stats
        inner = (stats["cell_points"] > 32) & (stats["cell_searches"] > 0)
        points, searches = stats["cell_points"][inner], stats["cell_searches"][inner]
        exponent, level = np.polyfit(np.log(points), np.log(searches), 1)
        cells = {"points": points.tolist(), "searches": searches.tolist()}
        large = points > setting.size(256)
        yield {
            "workload": name,
            "exponent": exponent,
            "factor": np.exp(level),
            "exponent, cells over 256 points": np.polyfit(*np.log([points, searches])[:, large], 1)[
                0
            ],
            **cells,
        }
