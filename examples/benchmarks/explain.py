"""The two-sample test on raw tables: its level, and how often it names the column that changed."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from measure import Setting

from dchungarian import wasserstein_test

# With 99 resamples, a test that reaches the observed distance 6 times cannot reject at 5%.
_test = partial(wasserstein_test, preprocess="auto", n_resamples=99, stop_after=6)

# The column that changes, and the arguments of `mixed_table` that change it.
CHANGES = {
    "shift by 0.75 standard deviations": ("normal 0", {"shift": 0.75}),
    "a category's share, from 50% to 80%": ("category 0", {"share": 0.8}),
    "missing values, from 5% to 35%": ("gaps 0", {"missing": 0.35}),
}


def mixed_table(
    rng: np.random.Generator, rows: int, shift: float = 0, share: float = 0.5, missing: float = 0.05
) -> dict[str, np.ndarray]:
    """Draw 20 independent columns in different units, with missing values and rare levels."""

    def with_gaps(values: np.ndarray, rate: float) -> np.ndarray:
        return np.where(rng.random(rows) < rate, None, values)

    table = {}
    for k in range(6):
        table[f"normal {k}"] = rng.normal(0 if k else shift, 1, rows) * 10.0**k
    for k in range(3):
        table[f"gaps {k}"] = with_gaps(rng.normal(50, 10, rows), 0.05 if k else missing)
        first = 0.5 if k else share
        shares = [first, 0.6 * (1 - first), 0.4 * (1 - first)]
        table[f"category {k}"] = rng.choice(["a", "b", "c"], rows, p=shares)
    for k in range(2):
        table[f"skewed {k}"] = rng.lognormal(0, 0.75, rows)
        table[f"count {k}"] = rng.poisson(3 if k else 0.2, rows)
        table[f"boolean {k}"] = with_gaps(rng.random(rows) < 0.3, 0.05)
        table[f"rare levels {k}"] = with_gaps(rng.zipf(2, rows).astype(str), 0.05)
    return table


def raw_level(setting: Setting) -> Iterator[dict]:
    """How often the test rejects at the 5% level, when both tables have one distribution."""
    rng, trials = np.random.default_rng(0), setting.size(400)
    for n, m, ranks in (100, 100, False), (30, 150, False), (50, 50, True):
        pvalues = [
            _test(mixed_table(rng, n), mixed_table(rng, m), ranks=ranks, rng=rng).pvalue
            for _ in range(trials)
        ]
        yield {
            "rows": f"{n} and {m}" + ", with `ranks=True`" * ranks,
            "trials": trials,
            "rejected (%)": 100 * float(np.mean(np.array(pvalues) <= 0.05)),
        }


def changed_column(setting: Setting) -> Iterator[dict]:
    """How often `by_column` starts with the changed column, in the trials that reject at 5%."""
    rng, trials = np.random.default_rng(0), setting.size(100)
    for (change, (column, options)), rows in product(CHANGES.items(), (200, 400)):
        firsts = []
        for _ in range(trials):
            x, y = mixed_table(rng, rows), mixed_table(rng, rows, **options)
            if (result := _test(x, y, explain=True, rng=rng)).pvalue <= 0.05:
                firsts.append(next(iter(result.by_column)))
        yield {
            "change": change,
            "rows a side": rows,
            "trials": trials,
            "rejected": len(firsts),
            "changed column first (% of those)": 100 * firsts.count(column) / max(len(firsts), 1),
        }
