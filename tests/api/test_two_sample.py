import pickle

import joblib
import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import KINDS, clouds, exactly, pot_plan
from scipy import stats

from dchungarian import emd_dc, wasserstein_test
from dchungarian._core.batch import permutations
from dchungarian._core.batch.greedy_bound import greedy_cost
from dchungarian._core.geometry.metrics import ground_of


def by_scipy(x, y, p, **options):
    pooled = np.concatenate([x, y])

    def statistic(first, second):
        return pot_plan(pooled[first], pooled[second], p)[1] ** (1 / p)

    rows = np.split(np.arange(len(pooled)), [len(x)])
    return stats.permutation_test(rows, statistic, alternative="greater", **options)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("kind", ["like", "unlike", "lattice", "duplicates"])
@pytest.mark.parametrize(
    ("n", "m", "n_resamples"), [(4, 4, 70), (2, 7, np.inf), (4, 4, 69), (15, 22, 99.0)]
)
def test_agrees_with_scipy(n, m, n_resamples, kind, p):
    x, y = clouds(kind, n, m, 2)
    wanted = by_scipy(x, y, p, n_resamples=n_resamples, rng=3)
    result = wasserstein_test(x, y, p=p, n_resamples=n_resamples, rng=3, keep_null=True)
    assert result.statistic == exactly(wanted.statistic)
    assert result.pvalue == wanted.pvalue
    assert result.n_resamples == wanted.null_distribution.size
    np.testing.assert_allclose(result.null_distribution, wanted.null_distribution, rtol=1e-9)


@pytest.mark.parametrize(
    ("p", "metric"), [(1, "euclidean"), (2, "euclidean"), (1, "cityblock"), (3, "haversine")]
)
@pytest.mark.parametrize("kind", ["like", "lattice", "duplicates", "clusters"])
@pytest.mark.parametrize("m", [60, 47])
@pytest.mark.parametrize("scale", [1, 1e-100])
def test_bounds_never_change_the_pvalue(scale, m, kind, p, metric, path):
    x, y = (cloud * scale for cloud in clouds(kind, 60, m, 2))
    options = {"p": p, "metric": metric, "n_resamples": 19, "rng": 0}
    quick, full = (
        wasserstein_test(x, y, **options),
        wasserstein_test(x, y, keep_null=True, **options),
    )
    assert tuple(quick) == tuple(full)
    assert quick.null_distribution is None


@pytest.mark.parametrize("m", [700, 600])
def test_bounds_save_most_solves(m, monkeypatch):
    finished, distance = [], permutations._distance
    monkeypatch.setattr(
        permutations, "_distance", lambda *job: finished.append(distance(*job)) or finished[-1]
    )
    x, y = clouds("like", 700, m, 2)
    quick = wasserstein_test(x, y, n_resamples=39, rng=0)
    assert len(finished) < 20
    assert quick.pvalue == wasserstein_test(x, y, n_resamples=39, rng=0, keep_null=True).pvalue
    monkeypatch.delattr(permutations, "_distance")
    assert wasserstein_test(x, y + 0.3, rng=0).pvalue == 0.001


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (50, 50), (30, 71)])
def test_the_greedy_plan_is_no_cheaper_than_the_optimum(kind, n, m):
    x, y = clouds(kind, n, m, 2)
    pool = permutations.pool_of(ground_of("euclidean", 1), x, y)
    assert (
        1 - 1e-12
        <= (
            greedy_cost(
                pool.cost.ground, pool.cost.a, np.where(pool.order < n, len(pool.order) - n, -n)
            )
            / (n * (len(pool.order) - n))
            + 1e-300
        )
        / (emd_dc(x, y) + 1e-300)
        < 3
    )


def test_equal_samples():
    x = clouds("duplicates", 30, 30, 2)[0]
    assert tuple(wasserstein_test(x, x, rng=0)) == (0.0, 1.0)


@pytest.mark.parametrize("keep_null", [False, True])
def test_the_sequential_rule(keep_null):
    x, y = clouds("like", 30, 30, 2)
    full = wasserstein_test(x, y, rng=1, keep_null=True)
    draws = 1 + np.flatnonzero(full.null_distribution >= full.statistic)[9]
    early = wasserstein_test(x, y, rng=1, stop_after=10, keep_null=keep_null)
    assert (early.n_resamples, early.pvalue) == (draws, 10 / draws)
    assert not keep_null or np.array_equal(early.null_distribution, full.null_distribution[:draws])
    never = wasserstein_test(x, y + 1, rng=1, stop_after=10, keep_null=keep_null)
    assert (never.n_resamples, never.pvalue) == (999, 0.001)


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize("options", [{"keep_null": True}, {"stop_after": 20}])
def test_one_rng_gives_one_result(backend, options):
    x, y = clouds("like", 50, 50, 2)
    first, second = np.random.default_rng(5), np.random.default_rng(5)
    wanted = wasserstein_test(x, y, rng=first, **options)
    with joblib.parallel_config(backend=backend):
        np.testing.assert_equal(
            vars(wasserstein_test(x, y, rng=second, n_jobs=2, **options)), vars(wanted)
        )
    assert first.random() == second.random() != np.random.default_rng(5).random()


def rejections(draw, trials):
    rng = np.random.default_rng(0)
    return sum(
        wasserstein_test(*draw(rng), n_resamples=19, rng=rng).pvalue <= 0.05 for _ in range(trials)
    )


@pytest.mark.parametrize(
    ("draw", "fewest"),
    [
        (lambda rng: rng.normal(size=(2, 20, 2)), 8),
        (lambda rng: rng.integers(0, 2, (2, 20, 2)), 1),
        (lambda rng: (rng.normal(size=(8, 2)), rng.normal(size=(31, 2))), 8),
    ],
    ids=["continuous", "tied", "unequal"],
)
def test_level(draw, fewest):
    """400 trials at 5% give 8 to 35 rejections, 999 times in 1,000. Ties can only give fewer."""
    assert fewest <= rejections(draw, 400) <= 35


@pytest.mark.parametrize(("shift", "scale"), [(0.8, 1), (0, 2.2)])
def test_power(shift, scale):
    assert (
        rejections(lambda rng: (rng.normal(size=(50, 2)), rng.normal(shift, scale, (50, 2))), 50)
        >= 45
    )


def test_result_progress_and_plot(capsys):
    x, y = clouds("like", 20, 20, 2)
    result = wasserstein_test(x, y, n_resamples=50, keep_null=True, progress=True, rng=0)
    assert "50/50" in capsys.readouterr().err
    assert b"dchungarian._" not in pickle.dumps(result)
    np.testing.assert_equal(vars(pickle.loads(pickle.dumps(result))), vars(result))
    ax = result.plot(Figure().subplots())
    assert sum(bar.get_height() for bar in ax.patches) == 50
    assert ax.lines[0].get_xdata()[0] == result[0]
    with pytest.raises(ValueError, match="keep_null=True"):
        wasserstein_test(x, y, n_resamples=5).plot()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"y": [[np.nan, 0]]}, ValueError, "y contains NaN"),
        ({"y": [1, 2]}, ValueError, "x and y must have the same dimension"),
        ({"n_resamples": 0}, ValueError, "n_resamples"),
        ({"n_resamples": 9.5}, TypeError, "n_resamples"),
        ({"n_resamples": np.inf}, ValueError, "too many"),
        ({"stop_after": 0}, ValueError, "stop_after"),
        ({"rng": "x"}, TypeError, "rng must be"),
    ],
)
def test_errors(options, error, message):
    with pytest.raises(error, match=message):
        wasserstein_test(**{"x": np.ones((50, 2)), "y": np.ones((50, 2)), **options})
