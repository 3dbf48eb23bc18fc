"""Draw the cells and walls of the paper's algorithm, at three stages."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle, Rectangle

from dchungarian._core.geometry.metrics import ground_of
from dchungarian._core.problem.types import FREE
from dchungarian._core.solvers.reference import divide_and_conquer, new_state
from dchungarian._core.solvers.shifted_quadtree import shifted_quadtree

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=40)
parser.add_argument("--output", default="cells_and_walls.png")
options = parser.parse_args()

rng, ground = np.random.default_rng(4), ground_of("euclidean", 1.0)
a, b = rng.random((2, options.points, 2))
a_order, b_order, cells = shifted_quadtree(ground, a, b, rng, leaf_points=6)
a, b = a[a_order], b[b_order]

figure, axes = plt.subplots(1, 3, figsize=(10, 4.2), layout="constrained")
stages = {
    "small cells": len(a) // 3,
    "larger cells": len(a),
    "the root, which has no wall": 2 * len(a),
}
for ax, (title, most) in zip(axes, stages.items(), strict=True):
    state = new_state(a, b)
    for cell, _ in divide_and_conquer(
        ground, state, [cell for cell in cells if cell.points <= most]
    ):
        low, high = cell.low.clip(-1, 2), cell.high.clip(-1, 2)
        # A parent is drawn over its children, and hides their walls.
        ax.add_patch(Rectangle(low, *(high - low), facecolor="white", edgecolor="black", zorder=0))
    for point, partner, potential in zip(b, state.a_for_b, state.b_potential, strict=True):
        if partner == FREE:
            ax.add_patch(Circle(point, potential, color="C1", alpha=0.2, linewidth=0))
        else:
            ax.plot(*np.transpose([point, a[partner]]), color="0.4", linewidth=1, zorder=1)
    ax.scatter(*a.T, s=14, color="C0", label="a")
    ax.scatter(*b.T, s=14, color="C1", label="b; a disc shows the potential of one left at a wall")
    ax.set(
        title=title, xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xticks=[], yticks=[], aspect="equal"
    )
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
figure.savefig(options.output, dpi=100)
