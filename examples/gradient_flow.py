"""Move a blob of points onto a spiral by gradient descent on the squared Wasserstein distance.

With PyTorch installed, autograd differentiates `ot.emd2`. Without it, the same gradient is read
off the sparse plan. Neither way makes an n x n matrix.
"""

import argparse
from importlib.util import find_spec

import numpy as np
from matplotlib.figure import Figure

import dchungarian.pot as ot

STEPS = 12
SHOWN = (0, 2, 5, STEPS)
RATE = 0.15


def by_autograd(points: np.ndarray, target: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the loss and its gradient for the points, as a training loop would get them."""
    import torch

    x = torch.tensor(points, requires_grad=True)
    loss = ot.emd2([], [], ot.dist(x, torch.tensor(target)))
    (gradient,) = torch.autograd.grad(loss, x)
    return loss.item(), gradient.numpy()


def by_plan(points: np.ndarray, target: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the same from the plan G: the gradient at x_i is 2 sum_j G_ij (x_i - y_j)."""
    result = ot.solve_sample(points, target)
    return result.value, 2 * (result.marginal_a[:, None] * points - result.sparse_plan @ target)


def main() -> None:
    """Run the descent and draw four of its steps."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=5_000, help="points in each cloud")
    parser.add_argument("--output", default="gradient_flow.png", help="picture to write")
    options = parser.parse_args()
    n = options.points
    if n < 1:
        parser.error("--points must be at least 1")

    rng = np.random.default_rng(0)
    turn = 4 * np.pi * np.sqrt(rng.random(n))
    target = np.c_[turn * np.cos(turn), turn * np.sin(turn)] / 12 + rng.normal(0, 0.025, (n, 2))
    points = rng.normal(0, 0.2, (n, 2))
    hue = np.arctan2(points[:, 1], points[:, 0])

    figure = Figure(figsize=(13, 3.6), layout="constrained")
    panels = dict(zip(SHOWN, figure.subplots(1, len(SHOWN)), strict=True))
    loss_and_gradient = by_autograd if find_spec("torch") else by_plan
    for step in range(STEPS + 1):
        loss, gradient = loss_and_gradient(points, target)
        print(f"step {step:2}: W2 = {np.sqrt(loss):.4f}")
        if ax := panels.get(step):
            ax.scatter(*target.T, s=3, c="0.85", linewidths=0)
            ax.scatter(*points.T, s=3, c=hue, cmap="hsv", linewidths=0)
            ax.set(title=f"Step {step}: $W_2$ = {np.sqrt(loss):.3f}", aspect="equal")
            ax.set_axis_off()
        points = points - RATE * n * gradient  # A point's gradient carries its mass, 1 / n.
    figure.savefig(options.output)
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
