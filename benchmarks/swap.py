"""The swap against POT on the small problems that people solve in a loop."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from measure import NO_CAP, Setting

SIZES = 8, 32, 128, 256, 1024
# Each side is timed at least twice, and for about this long.
SECONDS = 0.15


def best_times(call: Callable[[Any], Any]) -> list[float]:
    """Make a call with POT and with the swap in turn, and return their best times."""
    import ot

    import dchungarian.pot

    modules, best = (ot, dchungarian.pot), [np.inf, np.inf]
    call(dchungarian.pot)
    rounds, end = 0, time.process_time() + 2 * SECONDS
    while rounds < 2 or time.process_time() < end:
        rounds += 1
        for side, module in enumerate(modules):
            start = time.process_time()
            call(module)
            best[side] = min(best[side], time.process_time() - start)
    return best


def _gain(times: list[float]) -> float:
    return times[0] / times[1]


def _backends() -> dict[str, Callable[[np.ndarray], Any]]:
    backends: dict[str, Callable] = {"NumPy float64": np.asarray}
    if find_spec("torch"):
        import torch

        backends["PyTorch float32"] = partial(torch.tensor, dtype=torch.float32)
    return backends


def _solve(name: str, x: Any, y: Any, masses: Any, ot: Any) -> Any:
    return getattr(ot, name)(masses, masses, ot.dist(x, y), numItermax=NO_CAP)


def swap(setting: Setting) -> Iterator[dict]:
    """`dist` and then `emd` or `emd2`, whichever gains less, on two normal samples."""
    rng = np.random.default_rng(0)
    for columns in 2, 512, 3072:
        for backend, convert in _backends().items():
            row: dict[str, Any] = {"columns": columns, "arrays": backend}
            for size in SIZES:
                n = setting.size(size)
                x, y = rng.normal(size=(2, n, columns))
                data = convert(x), convert(y + 0.5), convert(np.full(n, 1 / n))
                calls = (partial(_solve, name, *data) for name in ("emd", "emd2"))
                times = min(map(best_times, calls), key=_gain)
                row[f"{size:,} points"], row[f"seconds, {size}"] = _gain(times), times
            yield row


def _histograms(rng: np.random.Generator, count: int, size: int, filled: int) -> np.ndarray:
    histograms = np.zeros((count, size))
    for histogram in histograms:
        histogram[rng.choice(size, filled, replace=False)] = rng.dirichlet(np.ones(filled))
    return histograms


def _pairs(costs: dict, histograms: np.ndarray, ot: Any) -> list:
    return [ot.emd2(histograms[0], other, costs[ot]) for other in histograms[1:]]


def _columns(costs: dict, histograms: np.ndarray, ot: Any) -> list:
    return ot.emd2(histograms[0], histograms[1:].T, costs[ot])


def swap_reuse(setting: Setting) -> Iterator[dict]:
    """One cost, made beforehand, between many histograms."""
    import ot

    import dchungarian.pot

    rng = np.random.default_rng(0)
    for name, use, size, columns, filled in (
        ("pairs of 30-word histograms, 2,000 words", _pairs, 2000, 300, 30),
        ("the same, 5,000 words (a lazy cost)", _pairs, 5000, 300, 30),
        ("histograms in the columns of `b`, 16 bins", _columns, 16, 2, 16),
        ("the same, 100 bins", _columns, 100, 2, 100),
    ):
        support = rng.normal(size=(setting.size(size), columns))
        costs = {module: module.dist(support) for module in (ot, dchungarian.pot)}
        histograms = _histograms(rng, 41, len(support), min(filled, len(support)))
        np.testing.assert_allclose(*(use(costs, histograms, module) for module in costs), 1e-9)
        yield {"use": name, "times faster": _gain(best_times(partial(use, costs, histograms)))}
