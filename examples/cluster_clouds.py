"""Cluster clouds of different sizes by their shape."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from dchungarian import pairwise_wasserstein

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=300, help="the most points in a cloud")
parser.add_argument("--output", default="cluster_clouds.png")
options = parser.parse_args()
rng = np.random.default_rng(0)


def draw(shape: str) -> np.ndarray:
    """Draw a noisy cloud. All three shapes have the same mean and covariance."""
    size = rng.integers(options.points // 3, options.points)
    corners = {
        "ring": rng.random(size),
        "three": rng.integers(0, 3, size) / 3,
        "four": rng.integers(0, 4, size) / 4,
    }
    angles = 2 * np.pi * corners[shape]
    return rng.normal(np.column_stack([np.cos(angles), np.sin(angles)]), 0.1)


shapes = rng.permutation(["ring", "three", "four"] * 8)
clouds = [draw(shape) for shape in shapes]

distances = pairwise_wasserstein(clouds, n_jobs=-1)
labels = AgglomerativeClustering(3, metric="precomputed", linkage="average").fit_predict(distances)
print(f"Adjusted Rand index against the true shapes: {adjusted_rand_score(shapes, labels):.2f}")

figure, axes = plt.subplots(3, 8, figsize=(10, 4.3), layout="constrained")
for ax, cloud, label in zip(axes.flat, clouds, labels, strict=True):
    ax.scatter(*cloud.T, s=3, color=f"C{label}")
    ax.set(xticks=[], yticks=[], xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
figure.suptitle("24 clouds, coloured by the cluster that was found")
figure.savefig(options.output)
