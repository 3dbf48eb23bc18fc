"""Classify handwritten digits by their nearest neighbours in Wasserstein distance."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from dchungarian import DCHungarianWasserstein

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--images", type=int, default=1797, help="how many images to use")
parser.add_argument("--output", default="classify_digits.png")
options = parser.parse_args()

images, labels = (part[: options.images] for part in load_digits(return_X_y=True))
train, test, train_labels, test_labels = train_test_split(images, labels, random_state=0)

# Each image is a histogram of ink over the 8 x 8 grid of pixels.
grid = np.indices((8, 8)).reshape(2, -1).T
distance = DCHungarianWasserstein(support=grid, n_neighbors=5)
model = make_pipeline(distance, KNeighborsClassifier(5, metric="precomputed"))
accuracy = model.fit(train, train_labels).score(test, test_labels)
print(f"Accuracy on {len(test)} held-out images: {accuracy:.1%}")

distances, neighbours = distance.kneighbors(test[:4], 5)
figure, rows = plt.subplots(4, 6, figsize=(7, 5.4), layout="constrained")
for axes, query, near, far in zip(rows, test, neighbours, distances, strict=False):
    titles = ["query", *(f"{value:.2f}" for value in far)]
    for ax, image, title in zip(axes, [query, *train[near]], titles, strict=True):
        ax.imshow(image.reshape(8, 8), cmap="Greys")
        ax.set(title=title, xticks=[], yticks=[])
figure.suptitle("The five nearest training images, and their distances in pixels")
figure.savefig(options.output)
