"""Pricing by a walk down a tree of cells, past those that cannot hold a low price."""
