"""The exact distance between the colours of two photographs that scikit-learn ships."""

import argparse
import time

import numpy as np
from sklearn.datasets import load_sample_image

from dchungarian import solve

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=10_000, help="pixels drawn from each photograph")
points = parser.parse_args().points

rng = np.random.default_rng(0)
temple, flower = (
    rng.choice(load_sample_image(name).reshape(-1, 3), points, replace=False)
    for name in ("china.jpg", "flower.jpg")
)

solve(temple, flower, p=2)  # The first call also loads the solver, so the second one is timed.

start = time.perf_counter()
transport = solve(temple, flower, p=2)
seconds = time.perf_counter() - start

print(f"Pixels:      {points:,} from each photograph, as points in RGB space")
print(f"Distance:    W_2 = {transport.distance:.6f}")
print(f"Time:        {seconds:.2f} s")
print(f"Proof:       {transport.certify()}")
