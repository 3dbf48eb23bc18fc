"""The exact Wasserstein distance between point clouds."""

__version__ = "0.1.0"
