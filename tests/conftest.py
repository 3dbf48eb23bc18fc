import gc
import os

import pytest
from forcing import dense_limit, table_up_to
from hypothesis import HealthCheck, settings

from dchungarian._core.problem import size as small

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run in two processes, whose BLAS threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=100, **_COMMON)
settings.register_profile("long", max_examples=20_000, print_blob=True, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """Keep the garbage collector from walking all that was imported, again and again."""
    gc.freeze()


@pytest.fixture
def quick_start(monkeypatch):
    """New processes import POT without PyTorch, which would take most of their time."""
    monkeypatch.setenv("POT_BACKEND_DISABLE_PYTORCH", "1")


@pytest.fixture(autouse=True, scope="session")
def early_levels():
    """Let clouds of a few hundred points take the paths of large ones, where oracles are slow."""
    usual = small.TABLE
    with dense_limit(640):
        yield usual


@pytest.fixture
def usual_sizes(early_levels, monkeypatch):
    """Undo `early_levels`."""
    monkeypatch.setattr(small, "TABLE", early_levels)


@pytest.fixture(params=["dense", "levels"])
def path(request, monkeypatch):
    """Run once as usual, and once with the path for large problems taking all but the tiniest."""
    if request.param == "levels":
        monkeypatch.setattr(small, "TABLE", table_up_to(6))
    return request.param
