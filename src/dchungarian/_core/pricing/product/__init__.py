"""Pricing in many dimensions, where a matrix product filters all pairs."""
