"""From a problem to a proved optimum. Start to read at `solve`, and then `routes`."""
