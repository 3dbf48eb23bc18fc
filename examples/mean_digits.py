"""Draw the mean of each handwritten digit, and a map of all the digits from their embedding."""

import argparse

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.manifold import TSNE

from dchungarian import WassersteinEmbedding, wasserstein_barycenter

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--images", type=int, default=1797, help="how many images to use")
parser.add_argument("--output", default="mean_digits.png")
options = parser.parse_args()

digits = load_digits()
images, labels = digits.images[: options.images], digits.target[: options.images]

# Each image is a cloud of ink. Its mean is a cloud too, whose points lie between the pixels.
means = [wasserstein_barycenter(images[labels == digit], support="grid") for digit in range(10)]
vectors = WassersteinEmbedding(support="grid").fit_transform(images)
places = TSNE(max_iter=500, random_state=0).fit_transform(vectors)

figure = plt.figure(figsize=(10, 4.6), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=(5, 4))
for digit, ax in enumerate(left.subplots(2, 5).flat):
    ax.scatter(means[digit][:, 1], means[digit][:, 0], s=28, alpha=0.6, color=f"C{digit}")
    ax.set(xlim=(0.5, 6.5), ylim=(7.7, -0.7), xticks=[], yticks=[], aspect="equal")
left.suptitle("The barycentre of each digit")
ax = right.subplots()
ax.scatter(*places.T, s=6, c=[f"C{label}" for label in labels])
ax.set(xticks=[], yticks=[])
right.suptitle("All images, by t-SNE of their embedding")
figure.savefig(options.output)
