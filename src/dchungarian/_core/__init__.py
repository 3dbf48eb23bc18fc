"""The solvers: arrays in, arrays out, with no checks of input."""
