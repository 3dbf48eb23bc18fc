"""Checks of the arguments that are not data."""

import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.driver.routes import ROUTES, refusal
from .._core.geometry.measured import AnyGround, Measured, is_known_to_scipy
from .._core.geometry.metrics import NAMES, ground_of
from .._core.problem.problem import Problem, Share
from .._core.runtime.run import Run, Seed
from .doubts import warn
from .periodic import Periodic

MetricLike = str | Callable[[Any, Any], float]

MAX_P = 64
_RANGE_OF_P = f"a real number from 1 to {MAX_P}"
# The plan's entries are fractions of `mass`, and must not underflow.
_LEAST_MASS = 1e-300
# Smaller problems gain nothing from threads, and reading joblib's configuration would slow them.
_THREADED_POINTS = 256
# With this many points per cloud, the reference method takes minutes.
_SLOW_REFERENCE = 20_000


def check_ground(metric: Any, p: Any) -> AnyGround:
    _require_real(p, "p", _RANGE_OF_P)
    if not 1 <= p <= MAX_P:
        why = "under 1 it gives no metric" if p < 1 else "float64 cannot hold larger powers"
        raise ValueError(f"p must be at least 1 and at most {MAX_P} ({why}), but it is {p}")
    if isinstance(metric, str) and metric == "sqeuclidean":
        raise ValueError(
            "metric='sqeuclidean' is not a distance; pass p=2 with metric='euclidean', and "
            "square the result or read solve(...).cost for the mean squared distance"
        )
    if isinstance(metric, str) and metric in NAMES:
        return ground_of(metric, p)
    if isinstance(metric, Periodic):
        return ground_of(metric.metric, p, wraps=True)
    if not (is_known_to_scipy(metric) if isinstance(metric, str) else callable(metric)):
        raise ValueError(
            f"metric must be one of {', '.join(map(repr, NAMES))}, another name that "
            f"scipy.spatial.distance.cdist knows, or a function of two points, not {metric!r}"
        )
    return Measured(metric, float(p))


def _require_real(value: Any, name: str, what: str) -> Any:
    if type(value) not in (int, float) and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be {what}, not {value!r}")
    return value


def check_mass(mass: Any) -> float:
    if not 0 < (share := float(_require_real(mass, "mass", "a number above 0 and at most 1"))) <= 1:
        raise ValueError(
            f"mass is the share of each cloud that moves, so it must be above 0 and at most 1, but "
            f"it is {mass}; for 80% pass mass=0.8"
        )
    if share < _LEAST_MASS:
        raise ValueError(
            f"mass={mass} is too small to share among points; pass at least {_LEAST_MASS:g}"
        )
    return share


def check_reach(max_distance: Any) -> float:
    """Check `max_distance`. None becomes infinity."""
    if max_distance is None:
        return np.inf
    if not (reach := float(_require_real(max_distance, "max_distance", "a number or None"))) >= 0:
        raise ValueError(
            f"max_distance must be a distance, so neither negative nor NaN, but it is "
            f"{max_distance}; for no limit pass None"
        )
    return reach


def check_method(method: Any, problem: Problem) -> str:
    """Check that a method exists and can solve the problem."""
    if not isinstance(method, str) or method not in ROUTES:
        raise ValueError(f"method must be one of {', '.join(map(repr, ROUTES))}, not {method!r}")
    if isinstance(problem.partial, Share) and method not in ("auto", "simplex"):
        why: str | None = f"moves all the mass, but mass={problem.partial.a}"
    else:
        why = refusal(method, problem)
    if why is not None:
        raise ValueError(f"method={method!r} {why}; use method='auto' or 'simplex'")
    if method == "reference" and (size := problem.cost.shape[0]) >= _SLOW_REFERENCE:
        warn(
            f"method='reference' is the paper's algorithm as published, and its time grows faster "
            f"than the square of the {size:,} points: minutes for 20,000, and days for some "
            "hundred thousand. method='auto' gives the same distance far sooner"
        )
    return method


def check_count(value: Any, name: str) -> int:
    """Check an argument that must be a positive integer."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a positive integer, not {value!r}")
    if int(value) < 1:
        raise ValueError(f"{name} must be a positive integer, not {value}")
    return int(value)


def check_size(value: Any, name: str, *, may_be_zero: bool) -> float:
    """Check an argument that must be a positive number."""
    what = "a number of at least 0" if may_be_zero else "a number above 0"
    if not (_require_real(value, name, what) > 0 or (may_be_zero and value == 0)):
        raise ValueError(f"{name} must be {what}, not {value}")
    return float(value)


def check_stop(max_iter: Any, tol: Any) -> tuple[int, float]:
    return check_count(max_iter, "max_iter"), check_size(tol, "tol", may_be_zero=True)


def check_transformer(preprocess: Any, others: str = "None") -> None:
    """Refuse what is no transformer. `others` names what else the argument may be."""
    if isinstance(preprocess, type) or not hasattr(preprocess, "fit_transform"):
        raise (ValueError if isinstance(preprocess, str) else TypeError)(
            f"preprocess must be {others} or a scikit-learn transformer, like StandardScaler(), "
            f"not {preprocess!r}"
        )


def check_flag(value: Any, name: str) -> bool:
    if value is not False and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_jobs(n_jobs: Any) -> int:
    """Return the number of threads that `n_jobs` stands for."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral):
        raise TypeError(f"n_jobs must be an integer or None, not {n_jobs!r}")
    jobs = int(n_jobs)
    if jobs == 0:
        raise ValueError("n_jobs must not be 0; pass None for one thread, or -1 for all cores")
    if jobs > 0:
        return jobs
    from joblib import cpu_count

    return max(cpu_count() + 1 + jobs, 1)


def configured_jobs() -> int | None:
    """Return the `n_jobs` of an enclosing `joblib.parallel_config`, if there is one."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    return get_active_backend(prefer=None)[1]  # With prefer="threads", joblib would answer 1.


def threads_for(n_jobs: Any) -> int:
    """Return the number of threads. None leaves it to joblib's configuration."""
    return check_jobs(configured_jobs() if n_jobs is None else n_jobs)


def check_threads(n_jobs: Any, problem: Problem) -> int:
    """Do the same for one problem. A small one does not ask joblib."""
    is_large = sum(problem.cost.shape) >= _THREADED_POINTS
    return threads_for(n_jobs) if is_large else check_jobs(n_jobs)


def check_seed(random_state: Any) -> Seed:
    """Check a seed, which may also be a NumPy `Generator` or `RandomState`."""
    if random_state is None or (type(random_state) is int and random_state >= 0):
        return random_state
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    message = (
        f"random_state must be a non-negative integer, a generator or None, not {random_state!r}"
    )
    if not isinstance(random_state, numbers.Integral):
        raise TypeError(message)
    if int(random_state) < 0:
        raise ValueError(message)
    return int(random_state)


def refuse_positional(extra: tuple[Any, ...]) -> None:
    """Refuse a third positional argument, which is probably POT's cost matrix."""
    if extra:
        raise TypeError(
            "only the two clouds are positional here. For POT's emd(a, b, M), with histograms and "
            "a cost matrix, use dchungarian.pot.emd or dchungarian.pot.emd2; otherwise pass "
            "keywords, such as p=2"
        )


def run_for(problem: Problem, n_jobs: int | None, random_state: Any, progress: bool) -> Run:
    """Check the options of one solve, and start its threads and its progress bar."""
    threads, seed, bar = check_threads(n_jobs, problem), check_seed(random_state), None
    if progress:
        from tqdm.auto import tqdm

        bar = tqdm(total=1, desc="Wasserstein", unit="point", unit_scale=True)
    return Run(threads, bar, None, seed)
