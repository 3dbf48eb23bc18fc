"""Problems of 16 to 2,000 points with unequal sizes or masses, as loops and collections have."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from batches import in_turns
from measure import NO_CAP, Setting, require_agreement
from workloads import MIDDLE, Pair, available, collection, colours, middle_pair

import dchungarian

METRICS = {1: "euclidean", 2: "sqeuclidean"}


def _masses(pair: Pair) -> list[np.ndarray]:
    sides = zip(pair[:2], pair[2:4], strict=True)
    return [np.full(len(x), 1 / len(x)) if given is None else given for x, given in sides]


def _by(library: Any, pair: Pair, p: int = 1, call: str = "emd2") -> Any:
    costs = library.dist(pair.a, pair.b, METRICS[p])
    return getattr(library, call)(*_masses(pair), costs, numItermax=NO_CAP)


def _seconds(ours: Callable, theirs: Callable, problems: list, setting: Setting) -> list[float]:
    """Return their time and ours. They take turns on several problems, so no branch is learnt."""
    calls = (lambda call=call: [call(problem) for problem in problems] for call in (ours, theirs))
    results, (own, other) = in_turns(*calls, seconds=0.5 * setting.scale)
    require_agreement(*results)
    return [other / len(problems), own / len(problems)]


def _gain(ours: Callable, theirs: Callable, problems: list, setting: Setting) -> float:
    other, own = _seconds(ours, theirs, problems, setting)
    return other / own


def _pairs(name: str, setting: Setting) -> list[Pair]:
    first = middle_pair(name, 0, setting.data)
    count = min(max(setting.size(1_000_000) // len(first.a) // len(first.b), 2), 16)
    return [middle_pair(name, seed, setting.data) for seed in range(count)]


def middle(setting: Setting) -> Iterator[dict]:
    """How many times faster `emd_dc` is than `ot.dist` and `ot.emd2`; and on ready matrices."""
    import ot

    import dchungarian.pot

    rows = []
    for name in available(MIDDLE, setting.data):
        pairs = _pairs(name, setting)
        row = {"workload": name, "points": " and ".join(f"{len(x):,}" for x in pairs[0][:2])}
        for p in 1, 2:
            row["seconds"] = other, own = _seconds(
                lambda pair, p=p: dchungarian.emd_dc(**pair.keywords, p=p) ** p,
                partial(_by, ot, p=p),
                pairs,
                setting,
            )
            row[f"p = {p}"] = other / own
        ready = [(*_masses(pair), ot.dist(pair.a, pair.b)) for pair in pairs]
        calls = (lambda job, lib=lib: lib.emd2(*job) for lib in (dchungarian.pot, ot))
        row["ready matrix"] = _gain(*calls, ready, setting)
        row["with the plan"] = _gain(
            lambda pair: dchungarian.solve(**pair.keywords, p=2).plan.shape,
            lambda pair: _by(ot, pair, 2, "emd").shape,
            pairs,
            setting,
        )
        rows.append(row)
    yield from rows
    means = {key: math.prod(x[key] for x in rows) ** (1 / len(rows)) for key in list(row)[3:]}
    yield {"workload": "geometric mean", "points": "", **means}


def _patched(pair: Pair) -> float:
    import ot

    with dchungarian.patch_pot():
        return _by(ot, pair)


def _partly_by_pot(pair: Pair) -> float:
    import ot

    costs = ot.dist(pair.a, pair.b, "euclidean")
    return ot.partial.partial_wasserstein2(*_masses(pair), costs, m=0.8, numItermax=NO_CAP)


def _loss(pair: Pair, by_pot: bool) -> float:
    import ot
    import torch

    from dchungarian.torch import wasserstein_loss

    x, y, u, v = (torch.tensor(part, requires_grad=True) for part in (*pair[:2], *_masses(pair)))
    if by_pot:
        value = ot.emd2(u, v, ot.dist(x, y), numItermax=NO_CAP)
    else:
        value = wasserstein_loss(x, y, x_weights=u, y_weights=v)
    value.backward()
    return value.item()


def _callers() -> dict[str, tuple[Callable, Callable]]:
    """For each interface, our call and POT's. Collections and tests solve four problems a call."""
    import ot

    import dchungarian.pot

    def four(pair: Pair) -> float:
        return max(_by(ot, pair) for _ in range(4))

    one, dc = partial(_by, ot), dchungarian
    callers = {
        "`solve`": (lambda x: dc.solve(x.a, x.b).cost, one),
        "`pairwise_wasserstein`": (
            lambda x: dc.pairwise_wasserstein([x.a] * 2, [x.b] * 2)[0, 0],
            four,
        ),
        "`paired_wasserstein`": (lambda x: dc.paired_wasserstein([x.a] * 4, [x.b] * 4)[0], four),
        "the estimator": (
            lambda x: dc.DCHungarianWasserstein().fit([x.b] * 2).transform([x.a] * 2)[0, 0],
            four,
        ),
        "`wasserstein_test`": (
            lambda x: dc.wasserstein_test(x.a, x.b, n_resamples=3, rng=0).statistic,
            four,
        ),
        "`mass=0.8`": (lambda x: dc.emd_dc(x.a, x.b, mass=0.8), _partly_by_pot),
        "`dchungarian.pot`": (partial(_by, dchungarian.pot), one),
        "`patch_pot`": (_patched, one),
    }
    if find_spec("torch"):
        callers["the loss, with weights"] = tuple(partial(_loss, by_pot=x) for x in (False, True))
    return callers


def interfaces(setting: Setting) -> Iterator[dict]:
    """How many times faster than POT each interface is, on the colours of two photographs."""
    for name, calls in _callers().items():
        row = {"call": name}
        for n, m in (40, 100), (100, 40), (150, 400), (400, 150), (600, 1500), (1500, 600):
            sizes = setting.size(n), setting.size(m)
            pairs = [colours(*sizes, seed) for seed in range(1 + 600 // (n + m))]
            row[f"{n:,} and {m:,}"] = _gain(*calls, pairs, setting)
        yield row


def collection_threads(setting: Setting) -> Iterator[dict]:
    """`pairwise_wasserstein` on two threads against one."""
    for name in available(("digits", "patients"), setting.data):
        clouds = collection(name, setting.size(120 if name == "digits" else 40), setting.data)[0]
        work = partial(dchungarian.pairwise_wasserstein, clouds, p=2, weighted=True)
        results, (one, two) = in_turns(work, partial(work, n_jobs=2), seconds=6 * setting.scale)
        np.testing.assert_array_equal(*results)
        yield {"collection": name, "clouds": len(clouds), "seconds": one, "times faster": one / two}
