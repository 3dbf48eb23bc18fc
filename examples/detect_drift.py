"""Find what changed between two months of a raw table with text, numbers and missing values."""

import argparse

import numpy as np
import pandas as pd

from dchungarian import drift_test

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=1000, help="orders in each month")
parser.add_argument("--output", default="detect_drift.png")
options = parser.parse_args()
rng = np.random.default_rng(0)


def orders(app_share: float, unrated_share: float) -> pd.DataFrame:
    """Draw one month of a shop's orders."""
    size, others = options.points, (1 - app_share) / 2
    return pd.DataFrame(
        {
            "price": rng.lognormal(3.5, 0.6, size).round(2),
            "items": 1 + rng.poisson(1.5, size),
            "days to deliver": rng.gamma(4, 0.8, size),
            "rating": np.where(rng.random(size) < unrated_share, np.nan, rng.integers(1, 6, size)),
            "channel": rng.choice(["app", "web", "phone"], size, p=[app_share, others, others]),
            "country": rng.choice(["DE", "FR", "PL", "MT"], size, p=[0.5, 0.3, 0.198, 0.002]),
            "gift": rng.random(size) < 0.1,
        }
    )


# In June, more orders come from the app, and more have no rating.
may, june = orders(app_share=0.3, unrated_share=0.1), orders(app_share=0.6, unrated_share=0.3)
result = drift_test(may, june, rng=rng)
print(result)
print("\nThe orders that are most typical of June:")
print(june.assign(surplus=result.by_row[1]).nlargest(3, "surplus").round(2))
result.plot().savefig(options.output)
