"""The exact Wasserstein distance between point clouds, fast and in linear memory."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._api.assignment import linear_sum_assignment
from ._api.barycenter import wasserstein_barycenter
from ._api.drift import drift_test
from ._api.emd_dc import emd_dc
from ._api.match import match
from ._api.paired import paired_wasserstein
from ._api.pairwise import pairwise_wasserstein
from ._api.patch import patch_pot, unpatch_pot
from ._api.solve import solve
from ._api.two_sample import wasserstein_test
from ._input.periodic import Periodic
from ._results.certificate import Certificate
from ._results.drift import DriftTestResult
from ._results.transport import Transport
from ._results.two_sample import WassersteinTestResult

if _TYPE_CHECKING:
    from ._api.embedding import WassersteinEmbedding
    from ._api.estimator import DCHungarianWasserstein
    from ._api.kmeans import WassersteinKMeans

__all__ = [
    "Certificate",
    "DCHungarianWasserstein",
    "DriftTestResult",
    "Periodic",
    "Transport",
    "WassersteinEmbedding",
    "WassersteinKMeans",
    "WassersteinTestResult",
    "drift_test",
    "emd_dc",
    "linear_sum_assignment",
    "match",
    "paired_wasserstein",
    "pairwise_wasserstein",
    "patch_pot",
    "solve",
    "unpatch_pot",
    "wasserstein_barycenter",
    "wasserstein_test",
]
__version__ = "0.1.0"
_ESTIMATORS = {
    "DCHungarianWasserstein": "estimator",
    "WassersteinEmbedding": "embedding",
    "WassersteinKMeans": "kmeans",
}


def __getattr__(name: str) -> type:
    """Import an estimator on first use, since scikit-learn takes a second to load."""
    from importlib import import_module

    if name not in _ESTIMATORS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"._api.{_ESTIMATORS[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
