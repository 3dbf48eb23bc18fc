"""The exact Wasserstein distance between point clouds, fast and in linear memory."""

from ._certificate import Certificate
from ._solve import emd_dc, solve
from ._transport import Transport

__all__ = ["Certificate", "Transport", "emd_dc", "solve"]
__version__ = "0.1.0"
