"""The public interfaces. Each reads its input, calls the core, and wraps the result."""
