"""Pricing by a tree search that skips the cells that cannot hold a low price."""
