"""Assignment problems, batches of small clouds, the PyTorch loss, and matching on the line."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from matrices import problem
from measure import NO_CAP, Setting, require_agreement
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import dchungarian

NAMES = "moons", "random", "fifty-dim"
# Calls take turns for at least this long in all.
SECONDS = 0.4


def in_turns(*calls: Callable[[], Any], seconds: float = SECONDS) -> tuple[list[Any], list[float]]:
    """Make calls in turn, at least twice. Returns their results and their best times."""
    best, rounds, end = [math.inf] * len(calls), 0, time.perf_counter() + seconds
    while rounds < 2 or time.perf_counter() < end:
        results, rounds = [], rounds + 1
        for at, call in enumerate(calls):
            start = time.perf_counter()
            results.append(call())
            best[at] = min(best[at], time.perf_counter() - start)
    return results, best


def _loop(solver: Callable[[np.ndarray], Any], stack: np.ndarray) -> list[Any]:
    return [solver(costs) for costs in stack]


def _total(stack: np.ndarray, columns: Any) -> float:
    return np.take_along_axis(stack, np.asarray(columns)[..., None], axis=2).sum()


def _by_lapcpp(stack: np.ndarray, is_batch: bool) -> Any:
    from lapcpp import lapjv, lapjv_batch

    if is_batch:
        return lapjv_batch(stack, return_cost=False, n_threads=1)
    return [lapjv(costs, return_cost=False) for costs in stack]


def _gains(stack: np.ndarray, is_batch: bool, seconds: float) -> dict[str, float]:
    """Compare with SciPy and with lapcpp, which is left out if it is missing or needs a square."""
    ours = dchungarian.linear_sum_assignment
    calls = {
        "ours": (lambda: ours(stack)[1]) if is_batch else partial(_loop, ours, stack),
        "SciPy": partial(_loop, linear_sum_assignment, stack),
    }
    if find_spec("lapcpp") and stack.shape[1] == stack.shape[2]:
        calls["lapcpp"] = partial(_by_lapcpp, stack, is_batch)
    (own, theirs, *_), times = in_turns(*calls.values(), seconds=seconds)
    own = own if is_batch else [pairs[1] for pairs in own]
    require_agreement(_total(stack, own), _total(stack, [pairs[1] for pairs in theirs]))
    gains = dict(zip(calls, np.divide(times, times[0]).tolist(), strict=True))
    return {peer: gains.get(peer, math.nan) for peer in ("SciPy", "lapcpp")}


def assignment_calls(setting: Setting) -> Iterator[dict]:
    """How many times faster `linear_sum_assignment` is than SciPy's and than lapcpp's."""
    for label, size, rows, count, is_batch in (
        ("16 by 16", 16, 16, 100, False),
        ("64 by 64", 64, 64, 20, False),
        ("1,000 by 1,000", 1000, 1000, 1, False),
        ("1,000 by 1,500", 1500, 1000, 1, False),
        ("a stack of 1,000, each 16 by 16", 16, 16, 1000, True),
    ):
        row = {"matrices": label}
        for name in NAMES:
            matrices = (
                problem(name, setting.size(size), seed)[2] for seed in range(setting.size(count))
            )
            stack = np.array([costs[: setting.size(rows)] for costs in matrices])
            gains = _gains(stack, is_batch, SECONDS * setting.scale)
            row |= {f"{name}: {peer}": gain for peer, gain in gains.items()}
        yield row


def _mean_matched(x: np.ndarray, y: np.ndarray) -> float:
    costs = cdist(x, y)
    return costs[linear_sum_assignment(costs)].mean()


def _backward(loss_of: Callable[..., Any], x: Any, y: Any) -> float:
    (loss := loss_of(x, y)).backward()
    return loss.item()


def _loss_by_pot(x: Any, y: Any) -> Any:
    import ot

    masses = x.new_full(x.shape[1:2], 1 / x.shape[1])
    pairs = zip(x, y, strict=True)
    return sum(ot.emd2(masses, masses, ot.dist(*pair), numItermax=NO_CAP) for pair in pairs) / len(
        x
    )


def batches(setting: Setting) -> Iterator[dict]:
    """Pairs of normal clouds in 3 columns, beside a loop over SciPy or over POT."""
    rng, seconds = np.random.default_rng(0), SECONDS * setting.scale
    x, y = rng.normal(size=(2, setting.size(1000), 16, 3))
    calls = partial(dchungarian.paired_wasserstein, x, y), lambda: list(map(_mean_matched, x, y))
    values, (own, theirs) = in_turns(*calls, seconds=seconds)
    require_agreement(*values)

    def row(work: str, against: str, own: float, theirs: float) -> dict:
        times = {"ours (s)": own, "theirs (s)": theirs, "times faster": theirs / own}
        return {"work": work, "against": against, **times}

    yield row("`paired_wasserstein`, 1,000 pairs of 16", "`cdist` and SciPy", own, theirs)
    if not find_spec("torch"):
        return
    import torch

    from dchungarian.torch import wasserstein_loss

    for count, size in (256, 64), (32, 1024):
        clouds = rng.normal(size=(2, setting.size(count), setting.size(size), 3))
        x, y = (torch.tensor(side, dtype=torch.float32, requires_grad=True) for side in clouds)
        losses = wasserstein_loss, partial(wasserstein_loss, n_jobs=2), _loss_by_pot
        calls = (partial(_backward, loss_of, x, y) for loss_of in losses)
        values, (own, threaded, theirs) = in_turns(*calls, seconds=seconds)
        np.testing.assert_allclose(values, values[0], rtol=1e-4)  # POT's costs are float32.
        work = f"the loss and its gradients, {count} pairs of {size:,}"
        yield row(work, "`ot.dist` and `ot.emd2`", own, theirs)
    yield row("the same with `n_jobs=2`", "one thread", threaded, own)


def line_matching(setting: Setting) -> Iterator[dict]:
    """`match` of propensity scores, in units of the time that `np.argsort` takes for both."""
    rng = np.random.default_rng(0)
    for size in 80_000, 800_000:
        a, b = rng.beta(4, 3, setting.size(size)), rng.beta(2, 5, setting.size(3 * size))
        row = {"points": f"{a.size:,} and {b.size:,}"}
        for p, reach in (1, None), (2, None), (1.7, None), (1, 0.01), (1.7, 0.01):
            calls = partial(dchungarian.match, a, b, p=p, max_distance=reach), a.argsort, b.argsort
            own, *sorts = in_turns(*calls, seconds=0)[1]
            row[f"p = {p}" + f", within {reach}" * bool(reach)] = own / sum(sorts)
        yield row
