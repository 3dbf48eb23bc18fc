"""Cost matrices as the caller stores them: reading their entries, and pricing by scans."""
