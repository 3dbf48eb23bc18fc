"""The records and interfaces that the other parts share."""
