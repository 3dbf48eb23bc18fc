"""Finding the arcs of least reduced cost: by a tree, by a matrix product, or in a stored matrix."""
