"""Finding the arcs of least reduced cost: in a tree, by a scan of points, or in a stored matrix."""
