"""The one compiled path for small problems, where a line of Python costs as much as the solve.

`solve` takes a whole cost matrix and masses, and gives the plan and the potentials. `points` and
`entries` make that matrix from two clouds or from the caller's array, and `masses` makes the
masses. These kernels answer only if rounding cannot have changed the result. Otherwise the driver
takes a route for large problems. Errors for bad input are also raised there.
"""
