"""From a problem to a proved optimum. Read `solve` first, and then `routes`."""
