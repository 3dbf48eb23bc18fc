"""Average three shapes with POT alone. To speed it up, run it with `python -m dchungarian.pot`."""

import argparse
import time

import matplotlib.pyplot as plt
import numpy as np
import ot

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=1000, help="points in each shape")
parser.add_argument("--output", default="plain_pot_script.png")
options = parser.parse_args()
rng = np.random.default_rng(0)


def outline(petals: int) -> np.ndarray:
    """Draw noisy points on the outline of a flower."""
    angles = rng.uniform(0, 2 * np.pi, options.points)
    radii = 1 + 0.3 * np.cos(petals * angles)
    return rng.normal(radii * [np.cos(angles), np.sin(angles)], 0.02).T


shapes = [outline(petals) for petals in (2, 3, 5)]
masses = [ot.unif(options.points)] * len(shapes)
guess = shapes[0]

start = time.perf_counter()
average = ot.lp.free_support_barycenter(shapes, masses, guess, numItermax=8)
seconds = time.perf_counter() - start
print(f"The barycentre took {seconds:.2f} s")

figure, axes = plt.subplots(1, 4, figsize=(12, 4), sharex=True, sharey=True, layout="constrained")
for ax, points, colour in zip(axes, [*shapes, average], ["C0", "C0", "C0", "C1"], strict=True):
    ax.scatter(*points.T, s=3, color=colour)
    ax.set_aspect("equal")
axes[-1].set_title(f"Their barycentre, in {seconds:.2f} s")
figure.savefig(options.output)
