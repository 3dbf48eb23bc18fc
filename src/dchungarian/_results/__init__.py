"""The result classes of the public API, their plots, and pickle compatibility."""
