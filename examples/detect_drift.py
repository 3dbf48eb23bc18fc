"""Detect a drift in how two measurements depend on each other, which their margins do not show."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import ks_2samp

from dchungarian import wasserstein_test

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=500, help="measurements in each batch")
parser.add_argument("--output", default="detect_drift.png")
options = parser.parse_args()
rng = np.random.default_rng(0)


def batch(correlation: float) -> np.ndarray:
    """Draw measurements whose margins are always standard normal."""
    return rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], options.points)


baseline = batch(0.0)
correlations = np.r_[np.zeros(5), np.linspace(0.15, 0.75, 5)]
weeks = [batch(correlation) for correlation in correlations]
ours = [wasserstein_test(baseline, week, stop_after=20, rng=rng).pvalue for week in weeks]
by_column = [min(1, 2 * ks_2samp(baseline, week).pvalue.min()) for week in weeks]
for week, pvalue in enumerate(ours, 1):
    print(f"Week {week:2}: p-value {pvalue:.3f}")

figure, (history, last) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
history.semilogy(range(1, 11), ours, "o-", label="Wasserstein")
history.semilogy(range(1, 11), by_column, "s-", label="Kolmogorov-Smirnov, by column")
history.axhline(0.01, color="0.6", linestyle=":")
history.set(title="The correlation drifts from week 6 on", xlabel="week", ylabel="p-value")
history.legend(loc="lower left")
wasserstein_test(baseline, weeks[-1], n_resamples=299, keep_null=True, rng=rng).plot(last)
last.set_title(f"Week 10: {last.get_title()}")
figure.savefig(options.output)
